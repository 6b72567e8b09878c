"""The rank of a box by listing vertices, with no code in common with the search."""

from itertools import combinations, pairwise, permutations

import numpy as np
import scipy.linalg
from scipy.optimize import linprog

from streamsketch import Model


def grid_paths(side, costs):
    """The shortest path across a grid, and all its vertices."""
    node = np.arange(side * side).reshape(side, side)
    arcs = list(zip(np.r_[node[:, :-1].flat, node[:-1].flat], np.r_[node[:, 1:].flat, node[1:].flat], strict=True))
    matrix = np.array([[int(n == tail) - int(n == head) for tail, head in arcs] for n in node.flat])
    vertices = []
    for downs in combinations(range(2 * side - 2), side - 1):
        way = np.cumsum([0, *(side if step in downs else 1 for step in range(2 * side - 2))])
        vertices.append([arc in set(pairwise(way)) for arc in arcs])
    vertices = np.array(vertices, float)
    return Model.from_arrays(costs(len(arcs)), A_eq=matrix, b_eq=matrix @ vertices[0]), vertices


def assignments(size, costs):
    matrix = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    vertices = np.array([np.eye(size)[list(order)].ravel() for order in permutations(range(size))])
    return Model.from_arrays(costs(size * size), A_eq=matrix, b_eq=np.ones(2 * size)), vertices


def best_cases(vertices, lower, upper):
    """A 0/1 vertex is optimal for some cost in a box just if it is for this one."""
    return np.where(vertices, lower, upper)


def reachable_among(vertices, lower, upper):
    objectives = best_cases(vertices, lower, upper) @ vertices.T
    return vertices[objectives.diagonal() <= objectives.min(axis=1) + 1e-12]


def rank_of(points):
    return int(np.linalg.matrix_rank(points - points[0], tol=1e-6)) if len(points) else 0


def optima_by_bases(model, lower, upper):
    """Points that span all optima of the box, from every choice of d tight rows. The region must have a vertex."""
    d = model.num_columns
    requests = [np.zeros(len(lower)), *np.eye(len(lower))]
    sides = np.vstack([np.eye(d), model.matrix.toarray()])
    entries = [model.entries_at(request) for request in requests]
    limits = np.array([np.r_[e["lower"], e["row_lower"], -e["upper"], -e["row_upper"]] for e in entries]).T
    finite = np.isfinite(limits[:, 0])
    rows = np.vstack([sides, -sides])[finite]
    limits = _as_affine(limits[finite])
    costs = _as_affine(np.array([e["cost"] for e in entries]).T) * (1 if model.sense == "min" else -1)
    box = np.c_[lower, upper]
    points = []
    for tight in map(list, combinations(range(len(rows)), d)):
        if abs(np.linalg.det(rows[tight])) < 1e-9:
            continue
        edges = np.linalg.inv(rows[tight])
        x, duals = edges @ limits[tight], edges.T @ costs
        guards = np.vstack([rows @ x - limits, duals]).round(11)
        if not (found := _spanning_points(x, guards, box)):
            continue
        points += found
        for edge, dual in zip(edges.T, duals, strict=True):
            if (rows @ edge > -1e-9).all() and _least(dual, guards, box) @ dual < 1e-9:  # a ray that ties
                points.append(found[0] + edge)
    return np.array(points).reshape(-1, d)


def _as_affine(values):
    """From the values at 0 and at the unit vectors to a matrix on (1, request)."""
    return np.c_[values[:, 0], values[:, 1:] - values[:, :1]]


def _least(function, guards, box):
    if (np.maximum(guards[:, 1:] * box[:, 0], guards[:, 1:] * box[:, 1]).sum(axis=1) + guards[:, 0] < -1e-9).any():
        return None
    result = linprog(function[1:], A_ub=-guards[:, 1:], b_ub=guards[:, 0], bounds=box)
    return np.r_[1, result.x] if result.status == 0 else None


def _spanning_points(x, guards, box):
    if (first := _least(0 * x[0], guards, box)) is None:
        return []
    points = [x @ first]
    while np.abs(x[:, 1:]).max() > 1e-9:
        normals = scipy.linalg.null_space(np.array(points) - points[0], rcond=1e-9).T
        ends = (x @ _least(sign * normal @ x, guards, box) for normal in normals for sign in (1, -1))
        if (further := next((end for end in ends if rank_of(np.array([*points, end])) == len(points)), None)) is None:
            break
        points.append(further)
    return points

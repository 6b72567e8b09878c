"""Linear programs that the tests make themselves."""

import numpy as np
import scipy.sparse as sp

from streamsketch import Model, Route, Solver

INF = np.inf


def degenerate_lp(rng, bounded=True):
    """Small integer data, with many rows tight at one point, redundant rows, ranges, and fixed and free columns."""
    d, m = rng.integers(2, 8), rng.integers(0, 7)
    matrix = rng.integers(-2, 3, (m, d)) * (rng.random((m, d)) < 0.7)
    if m > 2:
        matrix[-1] = matrix[0] + matrix[1]
    point = rng.integers(0, 3, d)
    gaps = [0, 0, 1, 2] if bounded else [0, 0, 1, INF, INF]
    lower, upper = point - rng.choice(gaps, d), point + rng.choice([*gaps, 1, 3], d)
    activity = matrix @ point
    row_lower, row_upper = activity - rng.choice([0, 1, INF, INF], m), activity + rng.choice([0, 0, 1, INF], m)
    sense, offset = rng.choice(["min", "max"]), rng.integers(-3, 4)
    return Model(matrix, row_lower, row_upper, lower, upper, np.zeros(d), str(sense), offset)


def tied_costs(rng, model, count):
    """Small integers with many zeros, so that optimal faces are often more than a point."""
    base = rng.integers(-2, 3, model.num_columns)
    changes = rng.integers(-2, 3, (count, model.num_columns)) * (rng.random((count, model.num_columns)) < 0.3)
    return (base + changes).astype(float)


def grid_flow(side, units=3):
    """Integer flow across a grid, on arcs of capacity 2."""
    node = np.arange(side * side).reshape(side, side)
    tails, heads = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    arcs = np.arange(len(tails))
    matrix = sp.csc_array((np.repeat([1.0, -1.0], len(arcs)), (np.r_[tails, heads], np.r_[arcs, arcs])))
    supply = np.zeros(side * side)
    supply[[0, -1]] = units, -units
    costs = np.random.default_rng(side).uniform(1, 10, len(arcs))
    return Model.from_arrays(costs, A_eq=matrix, b_eq=supply, bounds=(0, 2))


def dense_lp(columns, seed=0):
    rng = np.random.default_rng(seed)
    matrix, limits = rng.normal(size=(2 * columns, columns)), rng.uniform(1, 2, 2 * columns)
    return Model.from_arrays(rng.normal(size=columns), A_ub=matrix, b_ub=limits, bounds=(-2, 2))


def noisy(model, count, sigma, seed=0):
    return model.costs * np.exp(sigma * np.random.default_rng(seed).normal(size=(count, model.num_columns)))


def solver_on(route, model, **settings):
    """A solver that keeps to one route, whatever the clock says."""
    solver = Solver(model, **({"containment_budget": None} if route == "full" else {}) | settings)
    solver._router.chooser.route = Route(route)
    solver._router.chooser.is_settled = route == "reduced"
    solver._router.chooser.record = lambda seconds, costs: None
    if route == "full":  # faces too are searched by HiGHS
        solver._router.start_from = lambda basis, working_set: None
    return solver

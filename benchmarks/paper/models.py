"""The paper's synthetic LPs, built from the sizes and cost ranges in its table."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import brentq

from streamsketch import Model
from streamsketch.arrays import FloatArray, IntArray


def packing(rng: np.random.Generator) -> Model:
    """36 independent blocks of 10 items and 3 resources, each of which suffices for a third of its items."""
    usage = sp.block_diag([rng.uniform(size=(3, 10)) for _ in range(36)], format="csr")
    costs = -_profits(rng, 360, least=0, most=4.069, norm=42.344)
    return Model.from_arrays(costs, A_ub=usage, b_ub=usage.sum(axis=1) / 3, bounds=(0, 1))


def max_flow(rng: np.random.Generator) -> Model:
    """Layers of 75, 30 and 15 nodes between source and sink. Only the arcs out of the source earn anything."""
    first, second, third = np.arange(75), 75 + np.arange(30), 105 + np.arange(15)
    source, sink = 120, 121
    tails = np.r_[np.full(75, source), first, first, second, second, third]
    heads = np.r_[first, _two_heads(rng, 75, second), _two_heads(rng, 30, third), np.full(15, sink)]
    capacity = rng.integers(1, 6, 300) * np.repeat([1, 1, 2, 5], [75, 150, 60, 15])
    costs = np.r_[-_profits(rng, 75, least=0, most=3.239, norm=22.212), np.zeros(225)]
    balance = _incidence(tails, heads)[:source]
    return Model.from_arrays(costs, A_eq=balance, b_eq=np.zeros(source), bounds=np.c_[np.zeros(300), capacity])


def min_cost_flow(rng: np.random.Generator) -> Model:
    """One unit through 20 layers of 6 nodes; each node has arcs to 3 of the next layer, and 6 arcs skip a layer."""
    node = 1 + np.arange(120).reshape(20, 6)
    onward = [np.roll(node[1:], shift, axis=1).ravel() for shift in (-1, 0, 1)]
    skipping = rng.choice(node[:-2].ravel(), 6, replace=False)
    tails = np.r_[np.zeros(6, dtype=int), np.tile(node[:-1].ravel(), 3), skipping, node[-1]]
    heads = np.r_[node[0], *onward, skipping + 12, np.full(6, 121)]
    return unit_flow(tails, heads, -_profits(rng, 360, least=4.96, most=464.8, norm=3228.138))


def shortest_path(rng: np.random.Generator) -> Model:
    """From corner to corner of a 16 by 16 grid, by steps to the right and down."""
    node = np.arange(256).reshape(16, 16)
    tails, heads = np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    return unit_flow(tails, heads, -_profits(rng, 480, least=3, most=95, norm=1449.364))


def random_lp(rng: np.random.Generator, columns: int, norm: float) -> Model:
    """The cube [-1, 1]^d, cut by d/2 Gaussian half-spaces that each leave the origin inside."""
    normals = rng.normal(size=(columns // 2, columns)) / np.sqrt(columns)
    costs = rng.normal(size=columns)
    costs *= norm / np.linalg.norm(costs)
    return Model.from_arrays(costs, A_ub=normals, b_ub=rng.uniform(0.1, 0.5, len(normals)), bounds=(-1, 1))


def _profits(rng: np.random.Generator, count: int, least: float, most: float, norm: float) -> FloatArray:
    """Uniform draws, raised to the power that gives the table's norm, and stretched over the table's range."""
    draws = rng.uniform(size=count)
    power = brentq(lambda power: np.linalg.norm(least + (most - least) * draws**power) - norm, 0.01, 100)
    return least + (most - least) * draws ** float(power)


def _two_heads(rng: np.random.Generator, tail_count: int, layer: IntArray) -> IntArray:
    """Two different nodes of `layer` for each tail: all the first choices, then all the second."""
    choice = rng.permutation(tail_count)
    other = choice + rng.integers(1, len(layer), tail_count)
    return layer.take(np.concatenate([choice, other]), mode="wrap")


def _incidence(tails: IntArray, heads: IntArray) -> sp.csr_array:
    nodes = sp.eye_array(int(heads.max()) + 1, format="csr")
    return (nodes[tails] - nodes[heads]).T.tocsr()


def unit_flow(tails: IntArray, heads: IntArray, costs: FloatArray) -> Model:
    """From the first node to the last, whose balance follows from the others."""
    balance = _incidence(tails, heads)[:-1]
    return Model.from_arrays(costs, A_eq=balance, b_eq=np.eye(balance.shape[0])[0], bounds=(0, np.inf))

"""Independent draws around one problem: of its costs, or of its right-hand sides too."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.generated import Workload
from benchmarks.headline.building import INF, LENGTH, entries, incidence, numbered, with_maps
from streamsketch import Model

_COST_FACTORS = 20
_SCENARIO_FACTORS = 5
_MOST_SIDES = 300


def factor_noise(model: Model) -> Workload:
    """Each cost moves by about 1%, driven by common factors of decaying weight."""
    rng = np.random.default_rng(1)
    weights = 0.82 ** np.arange(_COST_FACTORS)
    factors = rng.normal(size=(LENGTH, _COST_FACTORS)) * weights / np.linalg.norm(weights)
    return model, model.costs * np.exp(0.01 * factors @ rng.normal(size=(_COST_FACTORS, model.num_columns)))


def independent_noise(model: Model) -> Workload:
    """Each cost moves by about 5% on its own."""
    return model, model.costs * np.exp(0.05 * np.random.default_rng(1).normal(size=(LENGTH, model.num_columns)))


def scenarios(model: Model, costs_move: bool = True) -> Workload:
    """Some of the nonzero right-hand sides move by 2%, and common factors may move all costs by 1%."""
    rng = np.random.default_rng(1)
    sides = np.where(np.isfinite(model.row_lower), model.row_lower, model.row_upper)
    rows = np.sort(rng.permutation(np.flatnonzero(np.isfinite(sides) & (sides != 0)))[:_MOST_SIDES])
    count, factors = len(rows), _SCENARIO_FACTORS if costs_move else 0
    maps: dict[str, Any] = {"rhs": entries(rows, np.arange(count), 1, (model.num_rows, count + factors))}
    if costs_move:
        loadings = model.costs[:, None] * 0.01 * rng.normal(size=(model.num_columns, factors)) / np.sqrt(factors)
        maps["cost"] = sp.hstack([sp.csc_array((model.num_columns, count)), sp.csc_array(loadings)])
    requests = rng.normal(size=(LENGTH, count + factors))
    requests[:, :count] = sides[rows] * (1 + 0.02 * requests[:, :count])
    names = [f"rhs{row}" for row in rows] + numbered("factor", factors)
    return with_maps(model, names, np.r_[sides[rows], np.zeros(factors)], **maps), requests


def grid_path(side: int = 16) -> Model:
    node = np.arange(side * side).reshape(side, side)
    tails = np.r_[node[:, :-1].ravel(), node[:-1].ravel()]
    heads = np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    supply = np.zeros(side * side)
    supply[[0, -1]] = 1, -1
    costs = np.random.default_rng(0).uniform(3, 95, len(tails))
    return Model.from_arrays(costs, A_eq=incidence(tails, heads, side * side), b_eq=supply, bounds=(0, 1))


def dense(columns: int = 140) -> Model:
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(2 * columns, columns))
    limits = rng.uniform(1, 2, 2 * columns) * np.sqrt(columns) / 3
    return Model.from_arrays(rng.normal(size=columns), matrix, limits, bounds=(-2, 2))


def packing(blocks: int = 30) -> Model:
    rng = np.random.default_rng(0)
    matrix = sp.block_diag([sp.csc_array(rng.uniform(size=(4, 12))) for _ in range(blocks)])
    return Model.from_arrays(-rng.uniform(0.5, 4, 12 * blocks), matrix, np.full(4 * blocks, 2.0), bounds=(0, 1))


def transport(depots: int = 40, shops: int = 250) -> Model:
    rng = np.random.default_rng(0)
    ships = sp.kron(sp.eye_array(depots), np.ones((1, shops)))
    receives = sp.kron(np.ones((1, depots)), sp.eye_array(shops))
    demand = rng.integers(5, 30, shops).astype(float)
    stock = np.full(depots, np.ceil(1.15 * demand.sum() / depots))
    distance = np.linalg.norm(rng.uniform(size=(depots, 1, 2)) - rng.uniform(size=(shops, 2)), axis=2)
    return Model.from_arrays(1 + 10 * distance.ravel(), ships, stock, receives, demand, bounds=(0, INF))

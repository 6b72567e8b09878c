"""Workloads that the project makes itself, so that `make bench` needs no data."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import scipy.sparse as sp
from scipy.signal import lfilter

from benchmarks.paper import models
from streamsketch.arrays import FloatArray
from streamsketch.model.model import Model

Workload = tuple[Model, FloatArray]

LENGTH = 2000


def around(nominal: FloatArray, spread: float, seed: int = 0, factors: int = 12) -> Iterator[FloatArray]:
    """Independent draws in which a few market factors move each cost by about `spread`."""
    rng = np.random.default_rng(seed)
    exposure = rng.normal(size=(factors, len(nominal))) * spread / np.sqrt(factors)
    while True:
        yield nominal * np.exp(rng.normal(size=factors) @ exposure)


def take(costs: Iterator[FloatArray], count: int) -> FloatArray:
    return np.array(list(islice(costs, count)))


def supply(stores: int, lanes: int = 20, seed: int = 0) -> Model:
    """Each store is served over `lanes` lanes from the depots near it, so there are `stores * lanes` columns."""
    rng = np.random.default_rng(seed)
    depots, columns = max(stores // 10, lanes), np.arange(stores * lanes)
    store = columns // lanes
    depot = (store * depots // stores + columns % lanes) % depots
    demand = rng.integers(5, 40, stores)
    ships, receives = (sp.csr_array((np.ones(len(columns)), (rows, columns))) for rows in (depot, store))
    stock = np.full(depots, np.ceil(1.2 * demand.sum() / depots))
    return Model.from_arrays(rng.uniform(5, 50, len(columns)), ships, stock, receives, demand)


def reservoir(hours: int = 72) -> Workload:
    """A hydro plant plans its releases over a moving window of prices with daily cycles and slow swings."""
    rng = np.random.default_rng(0)
    balance = sp.hstack([sp.eye_array(hours), sp.eye_array(hours) - sp.eye_array(hours, k=-1)])
    inflow = 0.4 + 3.0 * (np.arange(hours) == 0)
    bounds = [(0, 1)] * hours + [(0, 6)] * (hours - 1) + [(3, 6)]
    clock = np.arange(24 * LENGTH + hours)
    prices = 50 + 15 * np.sin(2 * np.pi * clock / 24) + lfilter([1], [1, -0.97], rng.normal(0, 2, len(clock)))
    windows = np.lib.stride_tricks.sliding_window_view(prices, hours)[::24][:LENGTH]
    costs = np.hstack([windows, np.zeros_like(windows)])
    return Model.from_arrays(costs[0], A_eq=balance, b_eq=inflow, bounds=bounds, sense="max"), costs


def _drawn(model: Model, spread: float, count: int = LENGTH, factors: int = 12) -> Workload:
    return model, take(around(model.costs, spread, factors=factors), count)


def _wandering(model: Model, step: float) -> Workload:
    shocks = np.random.default_rng(0).normal(0, step, (LENGTH, model.num_columns))
    return model, model.costs * np.exp(lfilter([1], [1, -0.99], shocks, axis=0))


def _unrelated(model: Model, count: int) -> Workload:
    return model, np.random.default_rng(0).normal(size=(count, model.num_columns))


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)


SUITE: dict[str, dict[str, Callable[[], Workload]]] = {
    "generated, independent": {
        "packing-360": lambda: _drawn(models.packing(_rng()), 0.02),
        "path-480": lambda: _drawn(models.shortest_path(_rng()), 0.05),
        "random-140": lambda: _drawn(models.random_lp(_rng(), 140, 10.0), 0.01),
        "supply-6000": lambda: _drawn(supply(300), 0.01),
    },
    "generated, time series": {
        "hydro-144": reservoir,
        "wandering-2000": lambda: _wandering(supply(100), 0.01),
    },
    "generated, hostile": {
        "unrelated-140": lambda: _unrelated(models.random_lp(_rng(), 140, 10.0), 200),
        "unrelated-2000": lambda: _unrelated(supply(100), 400),
    },
}

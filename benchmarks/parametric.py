"""Generated workloads in which demands and limits change too, and CVXPY's own re-solve of one of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.signal import lfilter

from benchmarks.generated import LENGTH, Workload, supply
from streamsketch.arrays import FloatArray
from streamsketch.model.model import Model

HOURS = 48


def uncertain_demand(stores: int = 200) -> Workload:
    """Independent draws: each store's demand moves by 2%, and five market factors move the costs by 1%."""
    rng = np.random.default_rng(0)
    plain = supply(stores)
    exposures = plain.costs * rng.normal(0, 0.01 / np.sqrt(5), (5, plain.num_columns))
    factors = {
        f"factor{k}": {"default": 0, "cost": dict(zip(plain.column_names, exposure, strict=True))}
        for k, exposure in enumerate(exposures)
    }
    model = plain.with_parameters(factors, vary=[f"rhs:{name}" for name in plain.row_names[-stores:]])
    demands = model.parameter_defaults[5:] * rng.normal(1, 0.02, (LENGTH, stores))
    return model, np.hstack([rng.normal(size=(LENGTH, 5)), demands])


CAPACITY = 12


def _site(level_change: Any) -> tuple[Any, list[Any]]:
    """A site with a battery buys power for the next two days, and pays for its peak too."""
    buy = cp.Variable(HOURS, bounds=[0, 15], name="buy")
    charge = cp.Variable(HOURS, bounds=[0, 5], name="charge")
    draw = cp.Variable(HOURS, bounds=[0, 5], name="draw")
    price = cp.Parameter(HOURS, name="price")
    demand = cp.Parameter(HOURS, name="demand")
    limits = [buy + draw - charge == demand, level_change == 0.95 * charge - draw / 0.95]
    return cp.Minimize(price @ buy + 0.4 * cp.max(buy)), limits


def storage_problem() -> Any:
    level = cp.Variable(HOURS + 1, bounds=[0, CAPACITY], name="level")
    goal, limits = _site(cp.diff(level))
    return cp.Problem(goal, [*limits, level[0] == cp.Parameter(name="start")])


def _storage_requests() -> dict[str, FloatArray]:
    """The window moves on by an hour with each request."""
    rng = np.random.default_rng(0)
    clock = 2 * np.pi * np.arange(LENGTH + HOURS - 1) / 24
    swings = lfilter([1], [1, -0.9], rng.normal(size=(2, len(clock))))
    series = 0.25 + 0.08 * np.sin(clock) + 0.01 * swings[0], np.abs(3 + 2 * np.sin(clock - 1) + 0.3 * swings[1])
    price, demand = (np.lib.stride_tricks.sliding_window_view(each, HOURS) for each in series)
    return {"price": price, "demand": demand, "start": 6 + 5 * np.cos(clock[:LENGTH])}


def storage() -> Workload:
    model = Model.from_cvxpy(storage_problem())
    return model, model.check_costs(_storage_requests(), ndim=2)


def storage_ring() -> Workload:
    """`storage` with hour t in place t mod 48, as docs/parameters.md describes it."""
    level, rest = cp.Variable(HOURS, name="level"), cp.Variable(HOURS, name="rest")
    low, high, least, most = (cp.Parameter(HOURS, name=name) for name in ("low", "high", "least", "most"))
    goal, limits = _site(level + rest - level[np.arange(HOURS) - 1])
    model = Model.from_cvxpy(cp.Problem(goal, [*limits, level >= low, level <= high, rest >= least, rest <= most]))

    plain = _storage_requests()
    start = plain.pop("start")[:, None]
    is_last = np.arange(HOURS) == HOURS - 1
    plain |= {"low": is_last * start, "high": np.where(is_last, start, CAPACITY)}
    plain |= {"least": is_last * -start, "most": is_last * (CAPACITY - start)}
    turned = {name: [np.roll(hours, now) for now, hours in enumerate(values)] for name, values in plain.items()}
    return model, model.check_costs(turned, ndim=2)


class CvxpyResolve:
    """What a CVXPY user does: set the parameters and call `solve`, which reuses its compilation and warm-starts."""

    def __init__(self, model: Model) -> None:
        """The problem is the model's own LP, with its parameters as one vector."""
        assert model.parameters is not None
        self._values = cp.Parameter(len(model.parameter_names))
        moves = self._values - model.parameter_defaults
        x = cp.Variable(model.num_columns)
        maps = {target: factors.tocsr() for target, factors in model.parameters.maps.items()}

        def entries(target: str, chosen: Any = slice(None)) -> Any:
            factors = maps[target][chosen]
            return model.entries[target][chosen] + factors @ moves if factors.nnz else model.entries[target][chosen]

        equal = (model.row_lower == model.row_upper) & ((maps["row_lower"] != maps["row_upper"]).sum(axis=1) == 0)
        limits = [(model.matrix @ x)[equal] == entries("row_lower", equal)] if equal.any() else []
        for prefix, values, unequal in ("row_", model.matrix @ x, ~equal), ("", x, True):
            for side, sign in ("lower", 1), ("upper", -1):
                if (finite := np.isfinite(model.entries[prefix + side]) & unequal).any():
                    limits.append(sign * values[finite] >= sign * entries(prefix + side, finite))
        goal = cp.Minimize if model.sense == "min" else cp.Maximize
        self._problem = cp.Problem(goal(entries("cost") @ x + cp.sum(entries("offset"))), limits)

    def __call__(self, requests: FloatArray) -> FloatArray:
        objectives = np.empty(len(requests))
        for index, values in enumerate(requests):
            self._values.value = values
            objectives[index] = self._problem.solve(cp.HIGHS, warm_start=True)
        return objectives


SUITE: dict[str, dict[str, Callable[[], Workload]]] = {
    "generated, parameters": {"demand-4000": uncertain_demand, "storage-194": storage, "storage-ring": storage_ring},
}

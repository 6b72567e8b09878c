"""One seed of one case: its costs, their optima, and each method's score on the unseen ones."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from benchmarks.paper.case import Case
from benchmarks.paper.network import Network
from benchmarks.paper.plan import PILOT, TRAINING, Plan
from benchmarks.paper.projections import pca_projection, random_projection
from benchmarks.paper.region import inequalities
from streamsketch.arrays import FloatArray

Method = Callable[[FloatArray], FloatArray]
"""From costs to the method's points for them."""


class Trial:
    def __init__(self, case: Case, plan: Plan, seed: int, stream_length: int, unseen_count: int) -> None:
        self.case, self.plan, self._seed = case, plan, seed
        self.unseen, self.stream = np.split(case.costs(seed, unseen_count + PILOT + stream_length), [unseen_count])
        optima = case.solver().solve_many(np.vstack([self.unseen, self.stream[: PILOT + TRAINING]])).x
        if np.isnan(optima).any():
            raise RuntimeError(f"a cost of {case.instance.name} has no proved optimum")
        self.unseen_optima, self._stream_optima = np.split(optima, [unseen_count])
        self._normals, self._limits = inequalities(case.model)
        self._baseline_shortfalls: dict[tuple[int, int], dict[str, float]] = {}

    def shortfall(self, method: Method) -> float:
        """1 - the mean objective ratio on unseen costs, with objectives measured from the region's centre."""
        costs, optima = self.unseen[: self.plan.test_costs], self.unseen_optima[: self.plan.test_costs]
        points = method(costs)
        if (self._normals @ points.T - self._limits[:, None]).max() > 1e-7 * max(1.0, np.abs(points).max()):
            raise RuntimeError(f"{type(method).__name__} left the feasible region of {self.case.instance.name}")
        return float(np.mean(np.vecdot(costs, points - optima) / np.vecdot(costs, self.case.region.centre - optima)))

    def baselines(self, size: int, samples: int) -> dict[str, Method]:
        """The three projections to `size` variables, trained on the first `samples` costs of the stream."""
        region, rng = self.case.region, np.random.default_rng([self._seed, size, samples])
        size = min(max(size, 1), region.dimension)
        return {
            "random": random_projection(region, size, rng),
            "PCA": pca_projection(region, size, self._stream_optima[:samples], rng),
            "network": Network(region, size, self.stream[:samples], self.plan.network_steps, rng),
        }

    def baseline_shortfalls(self, size: int, samples: int) -> dict[str, float]:
        if (size, samples) not in self._baseline_shortfalls:
            methods = self.baselines(size, samples)
            self._baseline_shortfalls[size, samples] = {name: self.shortfall(methods[name]) for name in methods}
        return self._baseline_shortfalls[size, samples]

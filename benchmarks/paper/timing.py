"""CPU time per cost for each method, as a multiple of that of hot-started HiGHS in the same run."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean

from benchmarks.paper import highs
from benchmarks.paper.case import Case
from benchmarks.paper.frozen import FrozenSlice
from benchmarks.paper.plan import SIZE, TRAINING, Plan
from benchmarks.paper.results import Point, Results
from benchmarks.paper.trial import Trial
from streamsketch import Model
from streamsketch.arrays import FloatArray
from streamsketch.full.highs import DUAL, PRIMAL

LEARNING = 1000
BATCH = 250
COLD_COSTS = 2


def timings(case: Case, plan: Plan, seed: int) -> Iterator[Point]:
    """Training and set-up are left out. The solver's own time includes its proofs and the batch's hard costs."""
    trial, solver = Trial(case, plan, seed, LEARNING, BATCH), case.solver()
    solver.solve_many(trial.stream[:LEARNING])
    frozen, costs = FrozenSlice(solver), trial.unseen[: plan.test_costs]
    hot = _hot_started(case.model, costs)
    seconds = {
        "cold HiGHS": _per_cost(partial(highs.solve_each, highs.load(case.model), hot=False), costs[:COLD_COSTS]),
        **{name: _per_cost(method, costs) for name, method in trial.baselines(SIZE, TRAINING).items()},
        "streamsketch": _per_cost(solver.solve_many, trial.unseen),
    }
    if frozen.rank:
        seconds["exact"] = _hot_started(frozen.lp(), costs @ frozen.directions)
    yield Point("microseconds", "hot HiGHS", 0, 1e6 * hot)
    yield from (Point("time", name, 0, value / hot) for name, value in seconds.items())


def time_summary(results: Results) -> str:
    ratios: dict[str, list[float]] = {}
    for curve, estimates in results.curves().items():
        if curve.experiment == "time":
            ratios.setdefault(curve.series, []).append(estimates[0].mean)
    lines = [
        f"  {name}: {geometric_mean(some):.2g} ({min(some):.2g} to {max(some):.2g})" for name, some in ratios.items()
    ]
    return "\n".join(["CPU time / hot-started HiGHS, as geometric mean (and range) over the instances:", *lines])


def _hot_started(model: Model, costs: FloatArray) -> float:
    """The better of primal and dual simplex, on one reused instance that has already solved a cost."""
    seconds = []
    for strategy in PRIMAL, DUAL:
        solve = partial(highs.solve_each, highs.load(model, simplex_strategy=strategy))
        solve(costs[:1])
        seconds.append(_per_cost(solve, costs[1:]))
    return min(seconds)


def _per_cost(solve: Callable[[FloatArray], object], costs: FloatArray) -> float:
    start = time.process_time()
    solve(costs)
    return (time.process_time() - start) / len(costs)

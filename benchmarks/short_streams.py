"""Streams on which a sketch is of little help: short ones, those with wide faces, and costs that come back."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from benchmarks.from_empty import Timed, quickest, time_best_highs
from benchmarks.generated import Workload, supply
from streamsketch import Model, Solver, read_model
from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.timing import checked_gaps

LENGTH = 200
EPOCH = 1000
WITH_RANGES = ("ship04s", "25fv47")
_HIGHS_SAMPLE = 100


class Table(NamedTuple):
    name: str
    headings: tuple[str, ...]
    streams: dict[str, Callable[[], Workload]]
    measure: Callable[[Model, FloatArray], tuple[list[str], float]]
    """Gives a cell for each heading, and the ratio to HiGHS."""


def noisy(model: Model) -> Workload:
    """Each cost moves by 2% on its own."""
    return model, model.costs * np.exp(0.02 * np.random.default_rng(0).normal(size=(LENGTH, model.num_columns)))


def ranges(model: Model) -> Workload:
    """The least and the largest value of one column after another."""
    return model, np.kron(np.eye(LENGTH // 2, model.num_columns), [[1], [-1]]).astype(float)


def frank_wolfe(model: Model) -> Workload:
    """The gradients that the method meets on the model's cost plus |x|^2 / 4."""
    solver = Solver(model, learning=False)
    x = solver.solve(model.costs).x
    gradients = []
    for step in range(LENGTH):
        gradients.append(model.costs + x / 2)
        x = x + 2 / (step + 3) * (solver.solve(gradients[-1]).x - x)
    return model, np.array(gradients)


def assignment(size: int = 30) -> Workload:
    """Costs of 1, 2 or 3, so that nearly every optimum ties."""
    sums = sp.vstack([sp.kron(sp.eye(size), np.ones((1, size))), sp.kron(np.ones((1, size)), sp.eye(size))])
    costs = np.random.default_rng(0).integers(1, 4, (LENGTH, size * size)).astype(float)
    return Model.from_arrays(costs[0], A_eq=sums, b_eq=np.ones(2 * size)), costs


def epochs(noise: float, side: int = 30, count: int = 5) -> Workload:
    """Shortest paths on a grid whose costs follow five features. Each epoch shuffles them, and adds some noise."""
    rng = np.random.default_rng(0)
    node = np.arange(side * side).reshape(side, side)
    nodes = sp.eye_array(side * side, format="csr")
    balance = (nodes[np.r_[node[:, :-1].flat, node[:-1].flat]] - nodes[np.r_[node[:, 1:].flat, node[1:].flat]]).T
    features = rng.normal(size=(EPOCH, 5)) @ rng.binomial(1, 0.5, (5, balance.shape[1])) / np.sqrt(5)
    costs = ((features + 3) ** 4 + 1) * rng.uniform(0.5, 1.5, features.shape)
    passes = [rng.permutation(costs) * np.exp(noise * rng.normal(size=costs.shape)) for _ in range(count)]
    supplies = (nodes[[0]] - nodes[[-1]]).toarray()[0]
    return Model.from_arrays(costs[0], A_eq=balance, b_eq=supplies, bounds=(0, 1)), np.vstack(passes)


def _time_batch(model: Model, costs: FloatArray) -> Timed:
    model = replace(model)  # a model that has been solved keeps its scaling
    began = time.perf_counter()
    solver = Solver(model)
    objectives = solver.solve_many(costs).objective
    return Timed(time.perf_counter() - began, objectives, np.nan, solver.searches_cut_short)


def _time_calls(solver: Solver, costs: FloatArray) -> Timed:
    objectives, seconds = np.empty((2, len(costs)))
    for index, cost in enumerate(costs):
        began = time.perf_counter()
        objectives[index] = solver.solve(cost).objective
        seconds[index] = time.perf_counter() - began
    return Timed(seconds.sum(), objectives, seconds.max())


def _gap(model: Model, costs: FloatArray, ours: FloatArray, theirs: FloatArray) -> str:
    return "failed" if np.isnan(ours).any() else f"{checked_gaps(model, costs, ours, theirs)[0].max(initial=0):.0e}"


def from_empty(model: Model, costs: FloatArray) -> tuple[list[str], float]:
    """Both times include building the solver and its first, cold solve."""
    with threadpool_limits(1):
        highs = time_best_highs(model, costs)
        ours = quickest(partial(_time_batch, model, costs))
        single = _time_calls(Solver(model), costs)
    times = [f"{1e3 * seconds:.1f}" for seconds in (highs.seconds, ours.seconds, highs.longest, single.longest)]
    gap = _gap(model, costs, ours.objectives, highs.objectives)
    size = f"{model.num_rows} x {model.num_columns}"
    return [size, *times, str(ours.searches_cut_short), gap], highs.seconds / ours.seconds


def revisited(model: Model, costs: FloatArray) -> tuple[list[str], float]:
    """One cost at a time. HiGHS remembers nothing, so it is timed on the start of the second epoch alone."""
    sample = costs[EPOCH : EPOCH + _HIGHS_SAMPLE]
    with threadpool_limits(1):
        highs = time_best_highs(model, sample)
        solver = Solver(model)
        first = _time_calls(solver, costs[:EPOCH])
        later = _time_calls(solver, costs[EPOCH:])
    theirs = (highs.seconds - highs.longest) / (len(sample) - 1)
    ours = later.seconds / len(later.objectives)
    times = [f"{1e6 * seconds:.0f}" for seconds in (theirs, first.seconds / EPOCH, ours)]
    return [*times, _gap(model, sample, later.objectives[: len(sample)], highs.objectives)], theirs / ours


def _from_file(stream: Callable[[Model], Workload], path: Path) -> Workload:
    return stream(read_model(path))


def tables(model_files: Iterable[Path]) -> list[Table]:
    short: dict[str, Callable[[], Workload]] = {"ranges-4000": lambda: ranges(supply(200))}
    for path in model_files:
        name = path.name.split(".")[0]
        short[f"noisy-{name}"] = partial(_from_file, noisy, path)
        if name in WITH_RANGES:
            short[f"ranges-{name}"] = partial(_from_file, ranges, path)
    headings = "Rows x columns", "HiGHS, ms", "Ours, ms", "Cold HiGHS, ms", "Slowest answer, ms", "Cut short", "Gap"
    unrelated: dict[str, Callable[[], Workload]] = {
        "frank-wolfe": lambda: frank_wolfe(supply(100)),
        "assignment": assignment,
    }
    repeats: dict[str, Callable[[], Workload]] = {"same-costs": partial(epochs, 0), "moved-1%": partial(epochs, 0.01)}
    return [
        Table("from empty", headings, short, from_empty),
        Table("inside algorithms", headings, unrelated, from_empty),
        Table("revisited", ("HiGHS, µs", "First epoch, µs", "Later epochs, µs", "Gap"), repeats, revisited),
    ]

"""The drop-ins beside what they replace, end to end: python -m benchmarks.drop_ins linprog|cvxpy"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import click
import cvxpy as cp
import numpy as np
import scipy.optimize
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from benchmarks import parametric
from benchmarks.generated import supply
from benchmarks.workload_files import read_requests, read_workload_model
from streamsketch import Solver, linprog, register_cvxpy
from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.timing import objective_gaps

Calls = Iterator[dict[str, Any]]
Solve = Callable[[Any], float]

CALLS = 1000
NEW_MATRICES = 200
_TURN = 100
"""The two take turns, so that a change in the machine's speed strikes both. Short turns would time cold caches."""


def diet(rng: np.random.Generator) -> Calls:
    """Tiny, and written as Python lists, with a pair of bounds for each column."""
    nutrients, prices = (-rng.uniform(0, 1, (6, 12))).tolist(), rng.uniform(1, 3, 12)
    while True:
        costs, needs = prices * rng.normal(1, 0.1, 12), -rng.uniform(2, 3, 6)
        yield {"c": costs.tolist(), "A_ub": nutrients, "b_ub": needs.tolist(), "bounds": [(0, None)] * 12}


def efficiency(rng: np.random.Generator) -> Calls:
    """Data envelopment analysis, in the additive form: each of 300 branches in turn is the right-hand side."""
    branches = rng.lognormal(size=(7, 300)) * np.repeat([1, -1], [4, 3])[:, None]
    while True:
        for branch in branches.T:
            yield {"c": branches.sum(axis=0), "A_ub": branches, "b_ub": branch, "A_eq": np.ones((1, 300)), "b_eq": [1]}


def quantiles(rng: np.random.Generator) -> Calls:
    """A quantile regression on 150 points, for one level after another."""
    inputs = rng.normal(size=(150, 5))
    targets = inputs.sum(axis=1) + rng.standard_t(3, 150)
    matrix = sp.hstack([sp.csr_array(inputs), sp.eye_array(150), -sp.eye_array(150)], format="csr")
    bounds = [(None, None)] * 5 + [(0, None)] * 300
    for level in np.linspace(0.02, 0.98, CALLS):
        yield {"c": np.repeat([0, level, 1 - level], [5, 150, 150]), "A_eq": matrix, "b_eq": targets, "bounds": bounds}


def shipping(rng: np.random.Generator) -> Calls:
    """Sparse, with 1,000 columns. The costs, the demands and the lanes' limits all move, and some limits are lifted."""
    model = supply(50)
    is_store = model.row_lower == model.row_upper
    depots, stores = model.matrix.tocsr()[~is_store], model.matrix.tocsr()[is_store]
    while True:
        demands = model.row_upper[is_store] * rng.normal(1, 0.02, is_store.sum())
        limits = np.where(rng.random(model.num_columns) < 0.02, 0.5 * demands.min(), np.inf)
        yield {
            "c": model.costs * rng.normal(1, 0.02, model.num_columns),
            "A_ub": depots,
            "b_ub": model.row_upper[~is_store],
            "A_eq": stores,
            "b_eq": demands,
            "bounds": np.column_stack([np.zeros(model.num_columns), limits]),
        }


def unrelated(rng: np.random.Generator) -> Calls:
    """Dense, 40 by 60, with costs that have nothing in common."""
    matrix, limits = rng.normal(size=(40, 60)), rng.uniform(1, 2, 40)
    while True:
        yield {"c": rng.normal(size=60), "A_ub": matrix, "b_ub": limits, "bounds": (-1, 1)}


def _compare(theirs: Solve, ours: Solve, inputs: Iterable[Any]) -> tuple[float, float, float]:
    """Their and our microseconds for an input, and the largest relative difference between the objectives."""
    inputs = iter(inputs)
    seconds = [0.0, 0.0]
    objectives: tuple[list[float], list[float]] = [], []
    while turn := list(islice(inputs, _TURN)):
        for side, solve in enumerate((theirs, ours)):
            began = time.perf_counter()
            objectives[side].extend(map(solve, turn))
            seconds[side] += time.perf_counter() - began
    gap = objective_gaps(np.array(objectives[1], float), np.array(objectives[0], float)).max()
    return 1e6 * seconds[0] / len(objectives[0]), 1e6 * seconds[1] / len(objectives[0]), gap


def _compare_linprog(calls: Iterable[dict[str, Any]]) -> tuple[float, float, float]:
    return _compare(lambda call: scipy.optimize.linprog(**call).fun, lambda call: linprog(**call).fun, calls)


def _print_row(*cells: str) -> None:
    click.echo(f"| {' | '.join(cells)} |")


@click.group()
def main() -> None:
    Solver.compile()
    threadpool_limits(1)


@main.command("linprog")
def beside_scipy() -> None:
    """1,000 calls with one matrix, the first included; and calls in which each matrix comes once, or twice."""
    _print_row("Loop", "scipy, µs", "Ours, µs", "One matrix", "A new matrix each call", "Each matrix twice", "Gap")
    _print_row(*["---"] * 7)
    for stream in diet, efficiency, quantiles, shipping, unrelated:
        theirs, ours, gap = _compare_linprog(islice(stream(np.random.default_rng(0)), CALLS))
        ratios = [f"**{theirs / ours:.1f}x**"]
        for repeats in 1, 2:
            seeds = range(repeats * CALLS, repeats * CALLS + NEW_MATRICES // repeats)
            calls = (call for seed in seeds for call in _with_new_matrix(stream, seed, repeats))
            their_time, our_time, _ = _compare_linprog(calls)
            ratios.append(f"{their_time / our_time:.2f}x")
        _print_row(stream.__name__, f"{theirs:,.0f}", f"{ours:,.0f}", *ratios, f"{gap:.0e}")


def _with_new_matrix(stream: Callable[[np.random.Generator], Calls], seed: int, count: int) -> Calls:
    """Some streams have the same matrix for every seed, so it is also scaled a little."""
    for call in islice(stream(np.random.default_rng(seed)), count):
        key = "A_ub" if "A_ub" in call else "A_eq"
        factor = 1 + 1e-6 * seed
        scaled = (factor * np.array(call[key])).tolist() if isinstance(call[key], list) else factor * call[key]
        yield call | {key: scaled}


@main.command("cvxpy")
@click.argument("models", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def beside_cvxpy(models: tuple[Path, ...]) -> None:
    """1,000 solves, the first included. Each of MODELS needs its parameter file and NAME.npy beside it."""
    register_cvxpy()
    _print_row("Problem", "CVXPY with HiGHS, µs", "Ours, µs", "Gain", "Gap")
    _print_row(*["---"] * 5)
    results = {"storage-194": _compare_storage()}
    for path in models:
        model = read_workload_model(path)
        requests = read_requests(path.with_suffix(".npy"), model)[:CALLS, None]
        theirs, ours = parametric.CvxpyResolve(model), parametric.CvxpyResolve(model, method="streamsketch")
        results[path.stem] = _compare(_of_one(theirs), _of_one(ours), requests)
    for name, (their_time, our_time, gap) in results.items():
        _print_row(name, f"{their_time:,.0f}", f"{our_time:,.0f}", f"**{their_time / our_time:.1f}x**", f"{gap:.0e}")


def _of_one(resolve: parametric.CvxpyResolve) -> Solve:
    return lambda requests: resolve(requests).item()


def _compare_storage() -> tuple[float, float, float]:
    """The problem as its user wrote it, with three parameters to set for each solve."""
    model, requests = parametric.storage()

    def solving(**how: Any) -> Solve:
        problem = parametric.storage_problem()

        def solve(values: dict[str, FloatArray]) -> float:
            for parameter in problem.parameters():
                parameter.value = values[parameter.name()]
            return float(problem.solve(**how))

        return solve

    arrays = model.parameter_arrays
    inputs = ({"start": each[-1]} | {name: arrays[name].gather(each) for name in arrays} for each in requests[:CALLS])
    return _compare(solving(solver=cp.HIGHS), solving(method="streamsketch"), inputs)


if __name__ == "__main__":
    main()

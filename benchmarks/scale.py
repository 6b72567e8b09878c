"""Time and memory against the size of the model and the length of the stream; forgetting; the time to start.

    python -m benchmarks.scale size --stores 500         10,000 columns; --stores 5000 for 100,000, or --model FILE
    python -m benchmarks.scale parameters                10,000 parameters on 100,000 columns
    python -m benchmarks.scale long
    python -m benchmarks.scale regimes
    python -m benchmarks.scale start

Each runs in a process of its own, because peak memory never falls.
"""

from __future__ import annotations

import logging
import resource
import subprocess
import sys
import time
from statistics import median

import click
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from benchmarks.generated import around, supply, take
from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.baseline import HotHighs
from streamsketch.cli.comparison.timing import objective_gaps
from streamsketch.files.model_file import read_model
from streamsketch.solver import Solver

_MIB = 2**20


@click.group()
def main() -> None:
    logging.disable(logging.WARNING)
    threadpool_limits(1)


def _timed(solver: Solver, costs: FloatArray, batch: int = 250) -> tuple[float, FloatArray]:
    began = time.process_time()
    objectives = [solver.solve_many(costs[i : i + batch]).objective for i in range(0, len(costs), batch)]
    return time.process_time() - began, np.concatenate(objectives)


@main.command()
@click.option("--stores", default=5000, help="The generated model has 20 columns for each.")
@click.option("--model", "path", type=click.Path(exists=True), help="Use this model instead.")
@click.option("--costs", "count", default=4000)
@click.option("--spread", default=0.01)
def size(stores: int, path: str | None, count: int, spread: float) -> None:
    """One large model. HiGHS is timed on the last 50 costs."""
    model = read_model(path) if path else supply(stores)
    solver, stream, seconds = Solver(model), around(model.costs, spread), []
    for _ in range(count // 100):
        costs = take(stream, 100)
        elapsed, objectives = _timed(solver, costs)
        seconds.append(elapsed / len(costs))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    highs = HotHighs(model, "primal")
    highs(costs[-51:-50])
    began = time.process_time()
    gap = objective_gaps(objectives[-50:], highs(costs[-50:])).max()
    theirs, ours = (time.process_time() - began) / 50, np.mean(seconds[len(seconds) // 2 :])
    click.echo(
        f"{model}: rank {solver.sketch.rank}, working set {solver.working_set_size}, {1e3 * ours:.2f} ms a cost in the "
        f"second half and {1e3 * np.mean(seconds):.2f} over all, HiGHS {1e3 * theirs:.1f} ms ({theirs / ours:.0f}x), "
        f"peak {peak:.0f} MiB, learned {solver.memory_bytes / _MIB:.0f} MiB, objective gap {gap:.0e}"
    )


@main.command()
@click.option("--stores", default=5000, help="The generated model has 20 columns and 2 parameters for each.")
@click.option("--requests", "count", default=1000)
def parameters(stores: int, count: int) -> None:
    """Each store's demand, and an index of its freight rates, move by 1%. HiGHS checks the last 3 requests."""
    plain = supply(stores)
    lanes = np.arange(plain.num_columns).reshape(stores, -1).tolist()
    indices = {
        f"index{store}": {"default": 1, "cost": {plain.column_names[j]: plain.costs[j] for j in columns}}
        for store, columns in enumerate(lanes)
    }
    model = plain.with_parameters(indices, vary=[f"rhs:{name}" for name in plain.row_names[-stores:]])
    solver = Solver(model)
    rng = np.random.default_rng(0)
    seconds = 0.0
    for _ in range(count // 100):
        requests = model.parameter_defaults * rng.normal(1, 0.01, (100, 2 * stores))
        elapsed, objectives = _timed(solver, requests)
        seconds += elapsed
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    gap = np.abs(objectives[-3:] / HotHighs(model, "dual")(requests[-3:]) - 1).max()
    click.echo(
        f"{model}: rank {solver.sketch.rank}, {1e3 * seconds / count:.1f} ms a request, peak {peak:.0f} MiB, "
        f"learned {solver.memory_bytes / _MIB:.0f} MiB, objective gap {gap:.0e}"
    )


@main.command()
@click.option("--costs", "count", default=1_000_000)
def long(count: int) -> None:
    """Resident memory along one long stream."""
    model = supply(25)
    solver, stream = Solver(model), around(model.costs, 0.05)
    for done in range(250, count + 1, 250):
        solver.solve_many(take(stream, 250))
        if done % (count // 10) == 0:
            click.echo(
                f"{done:>9,} costs: {psutil.Process().memory_info().rss / _MIB:.1f} MiB, rank {solver.sketch.rank}"
            )


@main.command()
@click.option("--length", default=2000, help="Costs in each regime.")
def regimes(length: int) -> None:
    """The tenth of ten regimes, for a solver that saw all of them and for one that saw only it."""
    model, rng = supply(100), np.random.default_rng(1)
    streams = [take(around(rng.permutation(model.costs), 0.02, seed), length) for seed in range(10)]
    for name, earlier, forgetting in (
        ("tenth only", [], True),
        ("all ten", streams[:9], True),
        ("no forgetting", streams[:9], False),
    ):
        wholes, lates = [], []
        for _ in range(3):
            solver = Solver(model, forgetting=forgetting)
            for costs in earlier:
                _timed(solver, costs)
            early, late = (_timed(solver, half)[0] for half in np.array_split(streams[9], 2))
            wholes.append(1e6 * (early + late) / length)
            lates.append(2e6 * late / length)
        click.echo(
            f"{name}: {median(wholes):.1f} µs a cost, second half {median(lates):.1f}; rank {solver.sketch.rank}, "
            f"working set {solver.working_set_size}, generation {solver.generation}"
        )


@main.command()
def start() -> None:
    """From a new process to its first reduced answer, with the compiled code cached."""
    Solver.compile()
    script = "from streamsketch import *; Solver(Model.from_arrays([1, 1], bounds=(0, 1))).solve_many([[1, 2], [2, 1]])"
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", script], check=True)
    click.echo(f"{time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    main()

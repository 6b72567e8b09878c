"""`python -m benchmarks.threads FOLDER`: the wall time of one thread divided by that of several."""

from __future__ import annotations

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.workload_files import in_folder
from streamsketch import Model, Solver
from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.timing import BATCH

_GROUPS = "local", "scenarios", "real", "operations"
_TURNS = 7


def seconds(solver: Solver, costs: FloatArray) -> float:
    began = time.perf_counter()
    for start in range(0, len(costs), BATCH):
        solver.solve_many(costs[start : start + BATCH])
    return time.perf_counter() - began


def side_by_side(model: Model, costs: FloatArray, threads: int) -> float:
    """What solvers that share nothing gain on the second half by running at once, each on a thread of its own."""
    first_half, second_half = np.array_split(costs, 2)
    alone, *solvers = (Solver(model) for _ in range(1 + threads))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(seconds, solvers, [first_half] * threads))
        began = time.perf_counter()
        list(pool.map(seconds, solvers, [second_half] * threads))
        together = time.perf_counter() - began
    seconds(alone, first_half)
    return threads * seconds(alone, second_half) / together


def gains(model: Model, costs: FloatArray, threads: int) -> list[float]:
    """On the whole stream, on its second half, and the machine's own limit there. New solvers take turns."""
    turns = []
    for _ in range(_TURNS):
        solvers = Solver(model), Solver(model, threads=threads)
        one, several = ([seconds(solver, half) for half in np.array_split(costs, 2)] for solver in solvers)
        turns.append([sum(one) / sum(several), one[1] / several[1], side_by_side(model, costs, threads)])
    return [median(ratios) for ratios in zip(*turns, strict=True)]


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--threads", default=2, show_default=True)
def main(folder: Path, threads: int) -> None:
    """FOLDER is as for `make bench`."""
    logging.disable(logging.WARNING)  # drift alarms on the time series
    click.echo("| Workloads | Whole stream | Second half | Separate solvers |\n| --- | --- | --- | --- |")
    for group in _GROUPS:
        with threadpool_limits(1):
            rows = [gains(*load(), threads) for its_group, _, load in in_folder(folder) if its_group == group]
        cells = [f"{geometric_mean(column):.2f}x (least {min(column):.2f}x)" for column in zip(*rows, strict=True)]
        click.echo(f"| {group} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()

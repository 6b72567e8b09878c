"""`make bench`: streamsketch beside hot-started HiGHS and Clp, as Markdown tables."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import click
import numpy as np

from benchmarks import parametric, short_streams
from benchmarks.clp import clp_rivals
from benchmarks.generated import SUITE, Workload
from benchmarks.workload_files import in_folder, without_costs
from streamsketch.cli.comparison.timing import checked_gaps, objective_gaps, time_best, time_highs, time_sketch
from streamsketch.errors import StreamsketchError
from streamsketch.solver import Solver

WITH_CVXPY = ("storage-194", "home-battery")
CVXPY_LENGTH = 400
REPEATS = 3
RATIOS = ("vs HiGHS", "vs Clp", "from empty", "one at a time")
_HEADINGS = ("Workload", "Rows x columns", "Rank", "Hard", "HiGHS, µs", "Clp, µs", "Ours, µs", *RATIOS, "Objective gap")


def measure(name: str, workload: Workload) -> tuple[list[str], list[float]]:
    model, costs = workload
    _, highs = time_highs(model, costs)
    _, clp = time_best(clp_rivals(model), costs)
    runs = [time_sketch(model, costs) for _ in range(REPEATS)]
    single = time_sketch(model, costs, one_at_a_time=True)[1]
    sketched, ours = runs[0][0], median(run.second_half for _, run in runs)
    whole = median(run.whole for _, run in runs)
    objectives = runs[0][1].objectives
    gaps, overruled = checked_gaps(model, costs, objectives, highs.objectives)
    gap = "failed" if np.isnan(objectives).any() else f"{gaps.max(initial=0):.0e}"
    gap += f" (hot HiGHS wrong on {overruled})" if overruled else ""
    ratios = [
        highs.second_half / ours,
        clp.second_half / ours,
        highs.whole / whole,
        highs.second_half / single.second_half,
    ]
    facts = [name, f"{model.num_rows} x {model.num_columns}", str(sketched.solver.sketch.rank)]
    times = [f"{1e6 * seconds:.{int(seconds < 1e-4)}f}" for seconds in (highs.second_half, clp.second_half, ours)]
    return [*facts, f"{sketched.late_shares()[0]:.1%}", *times, *map(_ratio, ratios), gap], ratios


def beside_cvxpy(name: str, workload: Workload) -> str:
    """CVXPY answers one request at a time, so ours does too. It gets only the end of the stream, being slow."""
    model, requests = workload
    _, theirs = time_best([("cvxpy", partial(parametric.CvxpyResolve, model))], requests[-CVXPY_LENGTH:])
    _, ours = time_sketch(model, requests, one_at_a_time=True)
    gap = objective_gaps(ours.objectives[-CVXPY_LENGTH:], theirs.objectives).max(initial=0)
    return (
        f"{name}: CVXPY's re-solve with HiGHS takes {1e6 * theirs.second_half:,.0f} µs, and `solve` "
        f"{1e6 * ours.second_half:.1f} µs ({_ratio(theirs.second_half / ours.second_half)}); objective gap {gap:.0e}."
    )


def _ratio(ratio: float) -> str:
    return f"{ratio:.{int(ratio < 10)}f}x"


def _row(cells: list[str] | tuple[str, ...]) -> None:
    click.echo(f"| {' | '.join(cells)} |")


@click.command()
@click.argument("folders", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", multiple=True, metavar="NAME", help="Run only this workload or group; may be repeated.")
def main(folders: tuple[Path, ...], only: tuple[str, ...]) -> None:
    """Run the generated suite, and every pair of NAME.mps and NAME.npy (or other formats) in FOLDERS.

    NAME.parameters.json or NAME.parameters.yaml beside them gives the model parameters. A model with no cost file
    joins the group `from empty`.
    """
    logging.disable(logging.WARNING)  # drift alarms on the time series
    groups = defaultdict(dict, {group: dict(workloads) for group, workloads in (SUITE | parametric.SUITE).items()})
    for folder in folders:
        for group, name, load in in_folder(folder):
            groups[group][name] = load
    Solver.compile()
    for group, workloads in groups.items():
        chosen = {name: load for name, load in workloads.items() if not only or name in only or group in only}
        if chosen:
            _print_group(group, chosen)
    for table in short_streams.tables(path for folder in folders for path in without_costs(folder)):
        chosen = {name: load for name, load in table.streams.items() if not only or {name, table.name} & set(only)}
        if chosen:
            _print_table(table, chosen)


def _print_table(table: short_streams.Table, streams: dict[str, Callable[[], Workload]]) -> None:
    click.echo(f"\n### {table.name.capitalize()}\n")
    _row(["Stream", *table.headings, "vs HiGHS"])
    _row(["---"] * (len(table.headings) + 2))
    ratios = []
    for name, load in streams.items():
        cells, ratio = table.measure(*load())
        _row([name, *cells, _ratio(ratio)])
        ratios.append(ratio)
    _row(["Geometric mean", *[""] * len(table.headings), f"**{_ratio(geometric_mean(ratios))}**"])


def _print_group(group: str, workloads: dict[str, Callable[[], Workload]]) -> None:
    click.echo(f"\n### {group.capitalize()}\n")
    _row(_HEADINGS)
    _row(["---"] * len(_HEADINGS))
    ratios = []
    for name, load in workloads.items():
        try:
            cells, measured = measure(name, load())
        except StreamsketchError as error:
            raise click.ClickException(f"{name}: {error}") from error
        _row(cells)
        ratios.append(measured)
    means = [f"**{_ratio(geometric_mean(column))}**" for column in zip(*ratios, strict=True)]
    _row(["Geometric mean", *[""] * 6, *means, ""])
    for name in WITH_CVXPY:
        if name in workloads:
            click.echo(f"\n{beside_cvxpy(name, workloads[name]())}")


if __name__ == "__main__":
    main()

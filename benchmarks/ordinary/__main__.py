"""`make ordinary`: each family from an empty solver beside hot-started HiGHS, with every answer judged."""

from __future__ import annotations

import logging
import time
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.from_empty import Clock, quickest, time_best_highs
from benchmarks.ordinary.folder import model_files, read_problem
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.reference import cold_results
from benchmarks.ordinary.registry import FAMILIES, generate
from benchmarks.ordinary.run import GIVE_UP_SECONDS, Faults, failed, outside, run_solver, wrong
from streamsketch import Solver

_FAULTS = ("Failed", "Wrong", "Outside")
_HEADINGS = ("Family", "Rows x columns", "HiGHS, ms", "Ours, ms", "Full", "Hard", "Infeasible", "Unbounded", *_FAULTS)


class Measured(NamedTuple):
    cells: list[str]
    ratio: float
    faults: dict[str, Faults]


def measure(problem: Problem, tolerance: float, check: bool, clock: Clock, give_up: float) -> Measured:
    model, requests = problem.model(), problem.requests
    highs = time_best_highs(model, requests, clock)
    run = quickest(partial(run_solver, model, requests, tolerance, clock, give_up))
    faults = {"Failed": failed(run, len(requests))}
    if check:
        faults["Wrong"] = wrong(run, problem, cold_results(problem), tolerance)
        faults["Outside"] = outside(run)
    answers = run.answers
    cells = [
        f"{model.num_rows} x {model.num_columns}",
        f"{1e3 * highs.seconds:.1f}",
        f"{1e3 * run.seconds:.1f}",
        f"{np.mean(answers.route == 'full'):.1%}",
        f"{answers.hard.mean():.1%}",
        str(np.sum(answers.status == "infeasible")),
        str(np.sum(answers.status == "unbounded")),
        *(str(len(faults[kind])) if kind in faults else "-" for kind in _FAULTS),
    ]
    share_answered = len(answers) / len(requests)  # a run that was given up is compared on what it got through
    return Measured(cells, share_answered * highs.seconds / run.seconds, faults)


@click.command()
@click.argument("names", nargs=-1, metavar="")
@click.option("--only", multiple=True, metavar="NAME ...", help="Run only these families or files.")
@click.option("--length", default=400, type=click.IntRange(1), show_default=True, help="Requests in each stream.")
@click.option("--seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--tolerance", default=0.0, show_default=True, help="The solver's setting, which the judge allows for.")
@click.option(
    "--folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Add each NAME.mps with its NAME.npy and maybe NAME.parameters.json, as file:NAME.",
)
@click.option("--check/--no-check", default=True, help="Judge the answers, which takes a cold solve for each.")
@click.option("--cpu-time/--wall-time", default=True, help="CPU time, the default, suits a loaded machine.")
@click.option("--give-up", default=GIVE_UP_SECONDS, show_default=True, help="Seconds until the rest count as failed.")
def main(
    names: tuple[str, ...],
    only: tuple[str, ...],
    length: int,
    seed: int,
    tolerance: float,
    folder: Path | None,
    check: bool,
    cpu_time: bool,
    give_up: float,
) -> None:
    """Time and judge ordinary LPs. The exit status is 1 if any answer is failed, wrong or outside the slice."""
    logging.disable(logging.WARNING)  # drift alarms on the time series
    problems = _choose({*only, *names}, folder, length, seed)
    clock = time.process_time if cpu_time else time.perf_counter
    Solver.compile()
    _row([*_HEADINGS, "vs HiGHS"])
    _row(["---"] * (len(_HEADINGS) + 1))
    ratios: dict[str, float] = {}
    complaints: list[str] = []
    for name, load in problems.items():
        try:
            with threadpool_limits(1):
                measured = measure(load(), tolerance, check, clock, give_up)
        except Exception:  # one family's crash should not hide the others' results
            _row([name, "crashed", *[""] * (len(_HEADINGS) - 1)])
            complaints.append(f"{name}: {traceback.format_exc()}")
            continue
        _row([name, *measured.cells, f"{measured.ratio:.3g}x"])
        ratios[name] = measured.ratio
        complaints += [_complaint(name, kind, faults) for kind, faults in measured.faults.items() if faults]
    _print_summary(ratios, complaints)
    raise SystemExit(1 if complaints else 0)


def _choose(only: set[str], folder: Path | None, length: int, seed: int) -> dict[str, Callable[[], Problem]]:
    """A file may have the name of a family. That name then selects both, and `file:NAME` the file alone."""
    problems: dict[str, Callable[[], Problem]] = {name: partial(generate, name, length, seed) for name in FAMILIES}
    for path in model_files(folder) if folder else []:
        problems[f"file:{path.stem}"] = partial(read_problem, path, length)
    spellings = {name: {name, name.removeprefix("file:")} for name in problems}
    if unknown := only.difference(*spellings.values()):
        raise click.UsageError(f"unknown: {', '.join(sorted(unknown))}. The names are: {', '.join(problems)}")
    return {name: load for name, load in problems.items() if not only or spellings[name] & only}


def _complaint(name: str, kind: str, faults: Faults) -> str:
    first = min(faults)
    return f"{name}: {len(faults)} {kind.lower()}, first request {first}: {faults[first]}"


def _print_summary(ratios: dict[str, float], complaints: list[str]) -> None:
    if ratios:
        lowest = min(ratios, key=lambda name: ratios[name])
        click.echo(f"\nGeometric mean {geometric_mean(ratios.values()):.3g}x; lowest {ratios[lowest]:.3g}x ({lowest}).")
    for complaint in complaints:
        click.echo(f"- {complaint}")


def _row(cells: Sequence[str]) -> None:
    click.echo(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()

"""`streamsketch cover`: build the sketch for a whole range of requests, without samples."""

from __future__ import annotations

import json
import logging
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from streamsketch.cli.options import DECIMAL_MARKS, Command, ModelOptions, log_options, model_options, solver_options
from streamsketch.cli.progress import compilation_progress, search_progress
from streamsketch.cli.report_text import counted, laid_out

if TYPE_CHECKING:
    from streamsketch.covering.box import Box
    from streamsketch.covering.coverage import Coverage
    from streamsketch.model.model import Model

log = logging.getLogger(__name__)

NOT_FINISHED = 3
"""The exit status of a search that has saved what it found, but has not covered the range."""


def _other_solver_options(command: Command) -> Command:
    return solver_options(command, without=["time_limit"])  # here that is the limit of the whole search


def _share(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise click.BadParameter(f"{text!r} is not a percentage or a fraction; write it as 10% or as 0.1")
    is_ambiguous = "%" not in text and number >= 1
    if is_ambiguous:
        raise click.BadParameter(f"write {number:g}% or {100 * number:g}%, whichever you mean")
    return number / 100 if "%" in text else number


def _seconds(_context: click.Context, _option: click.Parameter, text: str) -> float:
    try:
        seconds = math.inf if text.lower() == "none" else float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise click.BadParameter(f"{text!r} is neither a number of seconds nor none")
    return seconds


@click.command("cover", short_help="Build the sketch for a whole range, with no samples.")
@click.argument("model_path", metavar="MODEL")
@click.option(
    "--state",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Go on from the checkpoint in this folder, and save what is found there.",
)
@click.option(
    "--within", metavar="SHARE", callback=_share, help="Let each cost or parameter vary by this much, such as 10%."
)
@click.option("--ranges", metavar="FILE", help="A table with the columns name, lower and upper. It overrides --within.")
@click.option("--decimal", type=click.Choice(list(DECIMAL_MARKS)), help="The table's decimal mark.")
@click.option(
    "--time-limit",
    metavar="SECONDS",
    default="60",
    show_default=True,
    callback=_seconds,
    help="How long to search in this run; none for no limit.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every column listed.")
@model_options
@_other_solver_options
@log_options
def command(
    model_path: str,
    state: Path,
    within: float | None,
    ranges: str | None,
    decimal: str | None,
    time_limit: float,
    as_json: bool,
    reading: ModelOptions,
    settings: dict[str, Any],
) -> None:
    """Find every direction in which the optimum of MODEL moves while its costs, or parameters, stay in a range.

    What is found is saved at the time limit and on Ctrl-C too, and the same command goes on from there. The exit status
    is 0 if the range is covered, and 3 if the search was not finished.
    """
    from streamsketch.cli.coverage_report import coverage_facts, coverage_lines
    from streamsketch.files.checkpoint.state_folder import kept_solver

    if within is None and ranges is None:
        raise click.UsageError("give the range, with --within 10% or --ranges FILE")
    model = reading.read(model_path)
    box = _box(model, within or 0.0, ranges, decimal)
    with (
        compilation_progress(),
        kept_solver(state, model, settings) as (solver, save_if_due),
        _noting_signals() as interrupted,
        search_progress() as show,
    ):

        def progress(coverage: Coverage) -> bool:
            show(_so_far(coverage))
            save_if_due()
            return interrupted.is_set()

        coverage = solver.cover(box.lower, box.upper, time_limit, progress=progress)
    if as_json:
        click.echo(json.dumps(coverage_facts(coverage, model), indent=2))
    else:
        click.echo(laid_out(coverage_lines(coverage, model)))
    if not coverage.complete:
        raise click.exceptions.Exit(NOT_FINISHED)


def _box(model: Model, share: float, ranges: str | None, decimal: str | None) -> Box:
    from streamsketch.covering.box import Box
    from streamsketch.files.costs.range_file import read_ranges

    box = Box.around(model, share)
    if ranges is not None:
        mark = DECIMAL_MARKS.get(decimal or "")
        return Box.between(model, *read_ranges(ranges, model, box.lower, box.upper, mark))
    zeros = int((model.parameter_defaults == 0).sum())
    if share and zeros:
        noun = "cost" if model.parameters is None else "parameter"
        log.info("--within leaves %s at 0; --ranges can give them a range", counted(zeros, noun))
    return box


@contextmanager
def _noting_signals() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM lets the search end between two steps, and save. A second acts as usual."""
    received = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if in_main_thread}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def note(*_: object) -> None:
        received.set()
        restore()

    for number in usual:
        signal.signal(number, note)
    try:
        yield received
    finally:
        restore()


def _so_far(coverage: Coverage) -> str:
    fixed = counted(len(coverage.fixed_columns), "column")
    return (
        f"searching: rank {coverage.rank:,}, {fixed} proved fixed, {coverage.steps:,} steps in {coverage.seconds:.0f} s"
    )

"""`streamsketch solve`: the worker's job on a file, with no broker."""

from __future__ import annotations

import itertools
import logging
import os
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from streamsketch.cli.options import (
    SOME_ROWS_UNANSWERED,
    ModelOptions,
    log_options,
    model_options,
    solver_options,
    table_options,
)
from streamsketch.cli.progress import compilation_progress, is_typed_in, reading_progress

if TYPE_CHECKING:
    from streamsketch.files.costs.cost_file import BadRow, CostRow, TableOptions
    from streamsketch.files.costs.rows import Answered
    from streamsketch.model.model import Model
    from streamsketch.model.outputs import Outputs
    from streamsketch.solver import Solver

    Rows = list[CostRow | BadRow]

log = logging.getLogger(__name__)

_BATCH_ROWS = 250
_BATCH_BYTES = 16 << 20
"""A large model gets fewer rows a batch, so that their answers take no more than this."""


@click.command("solve", short_help="Answer a file of costs, with no broker.")
@click.argument("model_path", metavar="MODEL")
@click.argument("costs", metavar="COSTS", default="-")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="Write .jsonl, .csv, .tsv, .xlsx, .parquet or .npy instead of JSON lines on standard output.",
)
@click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    help="Resume from the checkpoint in this folder, and save what is learned there.",
)
@click.option("--duals", is_flag=True, help="Add the duals to each answer.")
@click.option("--reduced-costs", is_flag=True, help="Add the reduced costs to each answer.")
@click.option("--ray", is_flag=True, help="Add the ray that proves a request infeasible or unbounded.")
@click.option(
    "--outputs",
    "patterns",
    metavar="NAMES",
    multiple=True,
    help="Write only these columns, with commas between them; * is any text, and dual:NAME picks a row's dual.",
)
@model_options
@table_options
@solver_options
@log_options
def command(
    model_path: str,
    costs: str,
    output: Path | None,
    state: Path | None,
    duals: bool,
    reduced_costs: bool,
    ray: bool,
    patterns: tuple[str, ...],
    reading: ModelOptions,
    table: TableOptions,
    settings: dict[str, Any],
) -> None:
    """Solve MODEL (MPS or LP) for each cost in COSTS.

    COSTS is CSV, TSV, .xlsx, Parquet, .npy or JSON lines, gzipped or not; - or nothing reads standard input. The exit
    status is 3 if a row was bad or a solve failed; all the other rows are answered.
    """
    from streamsketch.files.checkpoint.state_folder import kept_solver
    from streamsketch.files.costs.answer_file import goes_by_position, open_answers
    from streamsketch.files.costs.cost_file import read_costs
    from streamsketch.model.answer_columns import Extras

    output = None if output == Path("-") else output
    if output:
        _check_output(output, model_path, costs, *filter(None, [reading.parameters]))
    model = reading.read(model_path)
    outputs, names_duals = _outputs(model, patterns)
    table = replace(table, keep_empty_rows=goes_by_position(output))
    outcomes: Counter[str] = Counter()
    prints_to_terminal = not output and sys.stdout.isatty()  # a progress bar would garble the answers
    with compilation_progress(), reading_progress(costs, wanted=not prints_to_terminal) as on_read:
        batches = _batches(read_costs(costs, model, table, on_read=on_read), costs, model)
        with kept_solver(state, model, settings) as (solver, save_if_due):
            batches = _begun(batches)  # before the output file is opened, which empties it
            with open_answers(output, outputs, duals or names_duals, Extras(reduced_costs, ray)) as write:
                for batch in batches:
                    write(_answer(batch, solver, outputs, outcomes))
                    save_if_due()
    _summarise(outcomes, solver)
    if outcomes["bad"] or outcomes["failed"]:
        raise click.exceptions.Exit(SOME_ROWS_UNANSWERED)


def _check_output(output: Path, *inputs: str) -> None:
    from streamsketch.files.costs.answer_file import check_answer_path

    check_answer_path(output)
    if output.is_file() and any(_is_same_file(output, name) for name in inputs):
        raise click.UsageError(f"the output {output} would overwrite an input")


def _is_same_file(output: Path, name: str) -> bool:
    try:
        source = os.fstat(0) if name == "-" else Path(name).stat()
    except OSError:  # reading it will say what is wrong
        return False
    return os.path.samestat(output.stat(), source)


def _outputs(model: Model, given: tuple[str, ...]) -> tuple[Outputs, bool]:
    """What --outputs asks for, and whether that includes any duals."""
    from streamsketch.model.names import split_patterns
    from streamsketch.model.outputs import Outputs

    names = set(model.column_names)
    patterns: list[str] = []
    for text in given:
        patterns += [text] if text in names else split_patterns(text)  # a column's own name may hold a comma
    if given and not patterns:
        raise click.UsageError("--outputs needs at least one name")
    duals = [pattern for pattern in patterns if pattern.startswith("dual:") and pattern not in names]
    columns = [pattern for pattern in patterns if pattern not in duals]
    rows = [pattern.removeprefix("dual:") for pattern in duals]
    return Outputs(model, columns if given else None, rows or None), bool(rows)


def _batches(rows: Iterator[CostRow | BadRow], source: str, model: Model) -> Iterator[Rows]:
    from streamsketch.files.costs.batches import as_they_come, in_batches
    from streamsketch.messages.batch_size import rows_within

    size = min(_BATCH_ROWS, rows_within(_BATCH_BYTES, model))
    is_pipe = source == "-" or (Path(source).exists() and not Path(source).is_file())
    if not is_pipe:
        return _begun(in_batches(rows, size))  # so that a wrong file is refused before the solver is set up
    if is_typed_in(source):
        log.info("reading costs from the terminal; end with Ctrl-D")
    return as_they_come(rows, size)


def _begun(batches: Iterator[Rows]) -> Iterator[Rows]:
    """The same batches, with the first one read already, so that a file that is refused raises here."""
    return itertools.chain([next(batches)], batches)


def _answer(batch: Rows, solver: Solver, outputs: Outputs, outcomes: Counter[str]) -> list[Answered]:
    from streamsketch.files.costs.cost_file import BadRow, CostRow
    from streamsketch.model.answer import Status

    answers = iter(solver.solve_many([row.costs for row in batch if isinstance(row, CostRow)]).restricted(outputs))
    answered: list[Answered] = []
    for row in batch:
        if isinstance(row, BadRow):
            log.error("%s", row)
            outcomes["bad"] += 1
            answered.append(None)
            continue
        answer = next(answers)
        if answer.status is Status.FAILED:
            log.error("the cost on line %d failed: %s", row.line, answer.reason)
        outcomes[answer.status] += 1
        outcomes["hard"] += answer.hard
        answered.append((row, answer))
    return answered


def _summarise(outcomes: Counter[str], solver: Solver) -> None:
    from streamsketch.model.answer import Status

    counts = [f"{outcomes[status]:,} {status}" for status in Status if outcomes[status]]
    if counts:
        rank = solver.sketch.rank
        columns = solver.model.num_columns
        log.info("%s; %s hard; rank %d of %d", ", ".join(counts), f"{outcomes['hard']:,}", rank, columns)
    if outcomes["bad"]:
        log.warning("bad rows, not answered: %s", f"{outcomes['bad']:,}")

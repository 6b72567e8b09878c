"""`streamsketch export`: take the learned r-variable LP to another solver."""

from __future__ import annotations

import logging
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import ModelOptions, log_options, model_options
from streamsketch.cli.report_text import counted, laid_out
from streamsketch.errors import CostError, StreamsketchError

if TYPE_CHECKING:
    from streamsketch.arrays import FloatArray
    from streamsketch.files.models.mps_writer import BareLp
    from streamsketch.model.model import Model

log = logging.getLogger(__name__)

_DEFAULT_NAME = "reduced.mps"


@click.command("export", short_help="Write the small LP that a checkpoint has learned, as MPS.")
@click.argument("paths", metavar="[MODEL] DIR", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--state", type=click.Path(path_type=Path), help="The state folder, in place of DIR.")
@click.option("--model", "model_path", type=click.Path(path_type=Path), help="The model file, in place of MODEL.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=_DEFAULT_NAME,
    show_default=True,
    help="The .mps file to write, or a folder for it.",
)
@click.option(
    "--lift",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The .npz or .csv file for x0 and U.  [default: the output's name with .npz]",
)
@click.option("--at", "at_path", metavar="FILE", help="Write the LP for the one request in this file.")
@click.option("--set", "assignments", metavar="NAME=VALUE", multiple=True, help="Set one parameter; may be repeated.")
@model_options
@log_options
def command(
    paths: tuple[Path, ...],
    state: Path | None,
    model_path: Path | None,
    output: Path,
    lift: Path | None,
    at_path: str | None,
    assignments: tuple[str, ...],
    reading: ModelOptions,
) -> None:
    """Write the small LP that the checkpoint in DIR has learned, and the point x0 and the matrix U that go with it.

    The LP has one variable z for each column of U. Solve it with the cost U'c; then x = x0 + U z is optimal for every
    cost c that is not hard, that is, whose optima all have this form. The checkpoint holds the model, so MODEL is
    needed only to check it or to take the objective from it. With parameters, the LP holds for one request: the
    defaults, or what --at and --set give.
    """
    from streamsketch.cli.coverage_report import coverage_lines
    from streamsketch.files.checkpoint import Checkpoint, open_checkpoint
    from streamsketch.files.models.lift_file import write_lift
    from streamsketch.files.models.mps_writer import write_mps
    from streamsketch.files.models.slice_lp import restrict_to_slice
    from streamsketch.files.output import writing

    state, model_path = _sort_inputs(paths, state, model_path)
    if reading.parameters and not model_path:
        raise click.UsageError("--parameters needs MODEL; the checkpoint holds both, so you may leave both out")
    output, lift = _name_outputs(output, lift)
    _refuse_to_overwrite(output, model_path, "the model")
    _refuse_to_overwrite(lift, at_path, "the request of --at")
    given = reading.read(model_path) if model_path else None
    checkpoint, (learner, covering) = open_checkpoint(state, given, Checkpoint.learned, set_aside=False)
    model = given or replace(checkpoint.model, sense=reading.sense or checkpoint.model.sense)
    sketch = learner.sketch
    if sketch.anchor is None:
        raise StreamsketchError(f"the checkpoint in {state} has learned nothing yet, so there is no LP to export")
    directions = sketch.directions
    request = _request(model, at_path, assignments)
    lp = restrict_to_slice(model, sketch.anchor, directions, request)
    covered = covering.covered
    if model.sense != checkpoint.model.sense:
        log.warning("the sketch was learned with the sense %s, so the LP may miss the optima", checkpoint.model.sense)
        covered = None
    with writing(output):
        output.parent.mkdir(parents=True, exist_ok=True)
    write_mps(lp, output, "The model on the slice x = x0 + U z. For a cost c, give z the cost U'c.")
    write_lift(model, sketch.anchor, directions, lift, covered.box if covered else None)
    _say_what_was_written(model, lp, output, lift)
    if covered is not None:
        click.echo(laid_out(coverage_lines(covered, model, whole="inspect --json")))
        if not covered.box.holds(request):
            log.warning("the LP is written for a %s outside that range", model.request_words[0])


def _say_what_was_written(model: Model, lp: BareLp, output: Path, lift: Path) -> None:
    rank = len(lp.column_names)
    rows = counted(len(lp.row_names), "row")
    click.echo(f"{output}: {counted(rank, 'variable')} in place of {model.num_columns:,}, and {rows}")
    how = "with the cost U'c" if model.parameters is None else "it as it is"
    click.echo(f"{lift}: x0 and U. Solve {how}; then x = x0 + U z")
    if not rank:
        click.echo("The rank is 0: x0 was optimal for every cost so far, and the LP is empty.")


def _request(model: Model, path: str | None, assignments: tuple[str, ...]) -> FloatArray:
    """The defaults or the request of --at, with the values of --set in their places."""
    from streamsketch.model.names import suggestion
    from streamsketch.model.request_names import RequestNames

    values = model.parameter_defaults.copy()
    if path is not None:
        values[:] = _only_request_in(path, model)
    names = RequestNames.of(model)
    for assignment in assignments:
        name, _, number = assignment.rpartition("=")
        if not name:
            raise click.UsageError(f"--set needs NAME=VALUE, not {assignment!r}")
        if not names.candidates(name):
            raise CostError(f"--set: the model has no {names.entry} {name!r}{suggestion(name, names.names)}")
        [position] = names.positions_of([name])
        try:
            values[position] = float(number)
        except ValueError:
            raise click.UsageError(f"--set needs a number for {name!r}, not {number!r}") from None
    return values


def _only_request_in(path: str, model: Model) -> FloatArray:
    from streamsketch.files.costs.cost_file import BadRow, read_costs

    row, *more = islice(read_costs(path, model), 2)
    if more:
        raise CostError(f"--at needs a file with one {model.request_words[0]}, but {path} has more")
    if isinstance(row, BadRow):
        raise CostError(str(row))
    return row.costs


def _sort_inputs(paths: tuple[Path, ...], state: Path | None, model: Path | None) -> tuple[Path, Path | None]:
    folders = [path for path in paths if path.is_dir()] + ([state] if state else [])
    models = [path for path in paths if not path.is_dir()] + ([model] if model else [])
    if len(folders) != 1 or len(models) > 1:
        raise click.UsageError("give one state folder, and at most one model file")
    return folders[0], models[0] if models else None


def _name_outputs(output: Path, lift: Path | None) -> tuple[Path, Path]:
    if output.is_dir() or not output.suffix:
        output /= _DEFAULT_NAME
    if output.suffix.lower() != ".mps":
        raise click.UsageError(f"the output must be an .mps file or a folder, not {output}")
    if lift and lift.suffix.lower() not in (".npz", ".csv"):
        raise click.UsageError(f"--lift must be an .npz or a .csv file, not {lift}")
    return output, lift or output.with_suffix(".npz")


def _refuse_to_overwrite(output: Path, source: Path | str | None, description: str) -> None:
    both_exist = source is not None and Path(source).exists() and output.exists()
    if both_exist and output.samefile(str(source)):
        raise click.UsageError(f"the output {output} would overwrite {description}")

"""`streamsketch export`: take the learned r-variable LP to another solver."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import counted, log_options, model_options
from streamsketch.errors import StreamsketchError

if TYPE_CHECKING:
    from streamsketch.lp.model import Sense

_DEFAULT_NAME = "reduced.mps"


@click.command("export", short_help="Write the learned r-variable LP as MPS, with x0 and U.")
@click.argument("paths", metavar="[MODEL] DIR", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--state", type=click.Path(path_type=Path), help="Another way to give DIR.")
@click.option("--model", "model_path", type=click.Path(path_type=Path), help="Another way to give MODEL.")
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
@model_options
@log_options
def command(
    paths: tuple[Path, ...],
    state: Path | None,
    model_path: Path | None,
    output: Path,
    lift: Path | None,
    sense: Sense | None,
    relax_integrality: bool,
) -> None:
    """Write the LP in r variables z that the checkpoint in DIR has learned.

    Solve it with the cost U'c; then x = x0 + U z is optimal for every cost c that is not hard. The checkpoint holds the
    model, so MODEL is needed only to check it or to take the objective from it.
    """
    from streamsketch.files.checkpoint import Checkpoint, open_checkpoint
    from streamsketch.files.model_file import read_model
    from streamsketch.files.models.slice_lp import restrict_to_slice, write_lift, write_mps
    from streamsketch.files.output import writing

    state, model_path = _sort_inputs(paths, state, model_path)
    output, lift = _name_outputs(output, lift, model_path)
    given = read_model(model_path, sense=sense, relax_integrality=relax_integrality) if model_path else None
    checkpoint, learner = open_checkpoint(state, given, Checkpoint.learner, set_aside=False)
    model = given or replace(checkpoint.model, sense=sense or checkpoint.model.sense)
    sketch = learner.sketch
    if sketch.anchor is None:
        raise StreamsketchError(f"the checkpoint in {state} has learned nothing yet, so there is no LP to export")
    directions = sketch.directions
    lp = restrict_to_slice(model, sketch.anchor, directions)
    with writing(output):
        output.parent.mkdir(parents=True, exist_ok=True)
    write_mps(lp, output)
    write_lift(model, sketch.anchor, directions, lift)
    variables = counted(sketch.rank, "variable")
    rows = counted(len(lp.row_names), "row")
    click.echo(f"{output}: {variables} in place of {model.num_columns:,}, and {rows}")
    click.echo(f"{lift}: x0 and U. Solve with the cost U'c; then x = x0 + U z")
    if not sketch.rank:
        click.echo("The rank is 0: x0 was optimal for every cost so far, and the LP is empty.")


def _sort_inputs(paths: tuple[Path, ...], state: Path | None, model: Path | None) -> tuple[Path, Path | None]:
    folders = [path for path in paths if path.is_dir()] + ([state] if state else [])
    models = [path for path in paths if not path.is_dir()] + ([model] if model else [])
    if len(folders) != 1 or len(models) > 1:
        raise click.UsageError("give one state folder, and at most one model file")
    return folders[0], models[0] if models else None


def _name_outputs(output: Path, lift: Path | None, model: Path | None) -> tuple[Path, Path]:
    if output.is_dir() or not output.suffix:
        output /= _DEFAULT_NAME
    if output.suffix.lower() != ".mps":
        raise click.UsageError(f"the output must be an .mps file or a folder, not {output}")
    if lift and lift.suffix.lower() not in (".npz", ".csv"):
        raise click.UsageError(f"--lift must be an .npz or a .csv file, not {lift}")
    if model and model.exists() and output.exists() and output.samefile(model):
        raise click.UsageError(f"the output {output} would overwrite the model")
    return output, lift or output.with_suffix(".npz")

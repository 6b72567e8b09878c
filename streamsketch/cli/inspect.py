"""`streamsketch inspect`: what a checkpoint holds."""

import json
from pathlib import Path

import click

from streamsketch.cli.options import log_options
from streamsketch.errors import optional_import


@click.command("inspect", short_help="Say what a checkpoint holds.")
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every column listed.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw rank growth, and the hard rate against both bounds, to a .png, .svg or .pdf file.",
)
@log_options
def command(directory: Path, as_json: bool, plot: Path | None) -> None:
    """Say what the checkpoint in DIR has learned, and what its bounds mean. It is safe beside a running worker."""
    from streamsketch.cli.inspect_report import describe, gather_facts
    from streamsketch.files.checkpoint import Checkpoint, open_checkpoint

    checkpoint, (learner, covering) = open_checkpoint(directory, None, Checkpoint.learned, set_aside=False)
    if plot:
        optional_import("matplotlib.axes", extra="plot", purpose="--plot")
        from streamsketch.cli.inspect_plot import save_plot

        save_plot(learner, checkpoint.settings(), checkpoint.model.num_columns, plot)
    facts = gather_facts(checkpoint, learner, covering)
    click.echo(json.dumps(facts, indent=2) if as_json else describe(facts, covering, checkpoint.model))

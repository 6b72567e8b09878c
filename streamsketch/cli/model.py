"""`streamsketch model`: what a producer needs to know about a model."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import ModelOptions, log_options, model_options
from streamsketch.cli.report_text import counted, printable

if TYPE_CHECKING:
    from streamsketch.model.model import Model
    from streamsketch.model.ranges import Ranges


@click.command("model", short_help="Print a model's size, sense, fingerprint and request order.")
@click.argument("model_path", metavar="MODEL")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with the row names too.")
@model_options
@log_options
def command(model_path: str, as_json: bool, reading: ModelOptions) -> None:
    """Print the size, sense and fingerprints of MODEL, and the order of the columns or parameters in a request."""
    from streamsketch.model.ranges import describe_ranges

    model = reading.read(model_path)
    ranges = describe_ranges(model)
    click.echo(json.dumps(_facts(model, ranges), indent=2) if as_json else "\n".join(_lines(model, ranges)))


def _facts(model: Model, ranges: Ranges) -> dict[str, object]:
    parameters = {
        "parameter_names": list(model.parameter_names),
        "parameter_defaults": model.check_costs(model.parameter_defaults).tolist(),
    }
    return {
        "name": model.name,
        "sense": model.sense,
        "rows": model.num_rows,
        "columns": model.num_columns,
        "nonzeros": model.matrix.nnz,
        "fingerprint": model.fingerprint,
        "names_fingerprint": model.names_fingerprint,
        "offset": model.offset,
        "ranges": ranges.sizes,
        "extreme_entries": [entry._asdict() for entry in ranges.worst],
        "column_names": list(model.column_names),
        "costs": model.costs.tolist(),
        "row_names": list(model.row_names),
        **({} if model.parameters is None else parameters),
    }


def _lines(model: Model, ranges: Ranges) -> list[str]:
    names = [printable(name) for name in model.parameter_names]
    size = counted(model.num_rows, "row"), counted(model.num_columns, "column"), counted(model.matrix.nnz, "nonzero")
    request, entry = model.request_words
    heading = "the model's cost" if model.parameters is None else "default"
    width = min(max(map(len, [*names, entry])), 40)
    defaults = model.parameter_defaults.tolist()
    return [
        *([f"Name:         {printable(model.name)}"] if model.name else []),
        f"Size:         {', '.join(size)}",
        *([] if model.parameters is None else [f"Parameters:   {len(names):,}"]),
        f"Sense:        {model.sense}imize",
        *([f"Constant:     {model.offset:.12g}"] if model.offset else []),
        f"Ranges:       {ranges.summary}",
        *([f"Warning:      {printable(ranges.warning)}"] if ranges.warning else []),
        f"Fingerprint:  {model.fingerprint}",
        f"Names only:   {model.names_fingerprint}",
        "",
        f"A {request} without names lists its values in this order:",
        f"{'index':>7}  {entry:<{width}}  {heading}",
        *(f"{index:>7}  {name:<{width}}  {defaults[index]:.12g}" for index, name in enumerate(names)),
    ]

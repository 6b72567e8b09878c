"""`streamsketch model`: what a producer needs to know about a model."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import ModelOptions, log_options, model_options
from streamsketch.cli.report_text import counted, printable

if TYPE_CHECKING:
    from streamsketch.model.model import Model
    from streamsketch.model.ranges import Ranges

_WIDEST_NAME_COLUMN = 40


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
    if as_json:
        click.echo(json.dumps(_facts(model, ranges), indent=2))
    else:
        click.echo("\n".join([*_summary(model, ranges), "", *_request_order(model)]))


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


def _summary(model: Model, ranges: Ranges) -> Iterator[str]:
    size = counted(model.num_rows, "row"), counted(model.num_columns, "column"), counted(model.matrix.nnz, "nonzero")
    if model.name:
        yield f"Name:         {printable(model.name)}"
    yield f"Size:         {', '.join(size)}"
    if model.parameters is not None:
        yield f"Parameters:   {len(model.parameter_names):,}"
    yield f"Sense:        {model.sense}imize"
    if model.offset:
        yield f"Constant:     {model.offset:.12g}"
    yield f"Ranges:       {ranges.summary}"
    if ranges.warning:
        yield f"Warning:      {printable(ranges.warning)}"
    yield f"Fingerprint:  {model.fingerprint}"
    yield f"Names only:   {model.names_fingerprint}"


def _request_order(model: Model) -> Iterator[str]:
    names = [printable(name) for name in model.parameter_names]
    request, entry = model.request_words
    heading = "the model's cost" if model.parameters is None else "default"
    width = min(max(map(len, [*names, entry])), _WIDEST_NAME_COLUMN)
    yield f"A {request} without names lists its values in this order:"
    yield f"{'index':>7}  {entry:<{width}}  {heading}"
    for index, (name, default) in enumerate(zip(names, model.parameter_defaults.tolist(), strict=True)):
        yield f"{index:>7}  {name:<{width}}  {default:.12g}"

"""`python -m benchmarks.gain_picture`: draws the README's picture from the tables of figures in docs/."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import click
from matplotlib.figure import Figure
from matplotlib.patches import Patch

DOCS = Path(__file__).resolve().parents[1] / "docs"

IN_BATCHES = "in batches, after warming up"
ONE_AT_A_TIME = "one request at a time, after warming up"
COLD_START = "from a cold start"
_COLOURS = {IN_BATCHES: "#0072b2", ONE_AT_A_TIME: "#8cc8ee", COLD_START: "#e69f00"}
_BAR_HEIGHT = 0.38

# A label, a page, and a workload by which to find the table there, since the pages' headings may be reworded.
_LONG_STREAMS = (
    ("Costs vary slightly,\nat random", "performance.md", "packing"),
    ("Costs follow\nreal time series", "performance.md", "battery"),
    ("Right-hand sides and costs\nvary slightly, at random", "parameters.md", "transport-demand"),
    ("Right-hand sides and more\nfollow real time series", "parameters.md", "home-battery"),
)

Table = dict[str, dict[str, str]]
"""The cells, by the first cell of their row and then by the heading of their column."""


class Group(NamedTuple):
    label: str
    gains: dict[str, float]
    """The speed-up over HiGHS, for each way of solving that was measured."""


def table_with_row(page: Path, name: str) -> Table:
    """The first table on the page that has a row of this name."""
    for text in re.findall(r"(?:^\|.*\n?)+", page.read_text("utf-8"), re.MULTILINE):
        headings, _rule, *rows = (_cells(line) for line in text.splitlines())
        table = {row[0]: dict(zip(headings, row, strict=False)) for row in rows}
        if name in table:
            return table
    raise click.ClickException(f"{page} has no table with the row {name!r}")


def _cells(line: str) -> list[str]:
    return [cell.strip(" *`") for cell in line.strip().strip("|").split("|")]


def _ratio(table: Table, row: str, column: str) -> float:
    try:
        return float(table[row][column].removesuffix("x"))
    except (KeyError, ValueError):
        rows = ", ".join(table)
        raise click.ClickException(f"the table of {rows} has no ratio in row {row!r}, column {column!r}") from None


def read_groups(docs: Path) -> list[Group]:
    groups = []
    for label, page, workload in _LONG_STREAMS:
        table = table_with_row(docs / page, workload)
        gains = {
            IN_BATCHES: _ratio(table, "Geometric mean", "vs HiGHS"),
            ONE_AT_A_TIME: _ratio(table, "Geometric mean", "one at a time"),
        }
        groups.append(Group(label, gains))
    ordinary = table_with_row(docs / "performance.md", "default")
    gains = {COLD_START: _ratio(ordinary, "default", "Geometric mean")}
    return [*groups, Group("Short streams, on LPs\nfrom many fields", gains)]


def draw(groups: list[Group]) -> Figure:
    figure = Figure(figsize=(8, 3.9), layout="constrained")
    axes = figure.subplots()
    for place, group in enumerate(groups):
        first_bar = place - _BAR_HEIGHT * (len(group.gains) - 1) / 2
        for number, (way, gain) in enumerate(group.gains.items()):
            bar = axes.barh(first_bar + number * _BAR_HEIGHT, gain, _BAR_HEIGHT, color=_COLOURS[way])
            axes.bar_label(bar, [f"{gain:g}x"], padding=4, fontweight="bold")
    axes.axvline(1, color="black", linewidth=1, linestyle="--")
    axes.set_xticks([1], ["HiGHS = 1x"])
    axes.set_yticks(range(len(groups)), [group.label for group in groups])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.tick_params(left=False)
    axes.spines[:].set_visible(False)
    keys = [Patch(color=colour, label=way) for way, colour in _COLOURS.items()]
    axes.legend(handles=keys, frameon=False, loc="lower right")
    figure.suptitle("How many times faster streamsketch is than hot-started HiGHS", fontweight="bold")
    return figure


def describe(groups: list[Group]) -> str:
    """The picture's numbers as text. It is stored in the file, so that a test can tell when to draw it again."""
    bars = (f"{group.label}, {way}: {gain:g}x" for group in groups for way, gain in group.gains.items())
    return "; ".join(bars).replace("\n", " ")


@click.command()
@click.argument("docs", default=DOCS, type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(docs: Path) -> None:
    """Write gain.png into the folder DOCS, from the geometric means in its performance.md and parameters.md."""
    groups = read_groups(docs)
    draw(groups).savefig(docs / "gain.png", dpi=130, metadata={"Description": describe(groups)})


if __name__ == "__main__":
    main()

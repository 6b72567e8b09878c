"""The page of tables: every case at the paper's radius and, where that is too small, at one that moves the optimum."""

from __future__ import annotations

from typing import NamedTuple

from benchmarks.paper.plan import SIZE, TRAINING
from benchmarks.paper.results import Curve, Results

PAGE = """\
# The paper's cases

These tables list every case of [the paper's experiments](../paper.md), which explains the methods and the terms.
Each value is the mean over {seeds} seeds, with its standard error. A value below 1e-9 is shown as 0.

A case is an instance with a known or an unknown prior. Its scale is the factor by which the paper's radius is
multiplied, so a larger scale means that the objective vectors (the costs) vary more.

## Exact compression

The rank is the number of directions that were learned from {training} costs. The shortfall is 1 minus the objective
ratio on new costs, so 0 means that the compressed LP found the true optimum.

{exact}
## Baselines

These are the shortfalls of the three baselines after the same training, each with K = {size} dimensions.

{baselines}
## Failure rate and its bounds

The failure rate is the share of new costs whose optimum needs a direction that was not learned from {samples:,} costs.
The [two bounds](../certificate.md#two-bounds) are upper bounds on it. They were measured only at the scales at which
the optimum moves.

{failures}"""


class Column(NamedTuple):
    heading: str
    experiment: str
    series: str
    x: int
    style: str


def markdown_page(results: Results, seeds: int, samples: int) -> str:
    """There are three tables, because one with all the columns would be wider than the page."""
    exact = [Column("Rank", "table", "rank", TRAINING, ".1f"), Column("Shortfall", "size", "exact", SIZE, ".2g")]
    baselines = [
        Column("PCA", "size", "PCA", SIZE, ".2g"),
        Column("Network", "size", "network", SIZE, ".2g"),
        Column("Random", "size", "random", SIZE, ".2g"),
    ]
    failures = [
        Column("Failure rate", "failure", "measured", samples, ".3g"),
        Column("Anytime bound", "failure", "anytime bound", samples, ".3g"),
        Column("Paper bound", "failure", "paper bound", samples, ".3g"),
    ]
    return PAGE.format(
        seeds=seeds,
        samples=samples,
        training=TRAINING,
        size=SIZE,
        exact=_table(results, exact),
        baselines=_table(results, baselines),
        failures=_table(results, failures),
    )


def _table(results: Results, columns: list[Column]) -> str:
    """One row for each case that has a value in any of the columns."""
    curves = results.curves()
    header = ["Instance", "Prior", "Scale", *(column.heading for column in columns)]
    rows = [header, ["---"] * len(header)]
    for name, setting, scale in dict.fromkeys(curve[:3] for curve in curves):
        cells = []
        for column in columns:
            curve = Curve(name, setting, scale, column.experiment, column.series)
            estimate = curves.get(curve, {}).get(column.x)
            cells.append(_cell(*estimate, column.style) if estimate else "")
        if any(cells):
            rows.append([name, setting, f"{scale:,}", *cells])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cell(mean: float, error: float, style: str) -> str:
    if mean < 1e-9:
        return "0"
    return f"{mean:{style}} ± {error:.1g}" if error > 1e-9 * mean else f"{mean:{style}}"

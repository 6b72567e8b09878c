"""What is known about a range, as facts for scripts and in plain words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.cli.report_text import listing, with_values
from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage, CoverStatus
from streamsketch.model.model import Model

_SHARE_ROUNDING = 1e-12
"""A range counts as one that --within gave if its ends fit within this relative difference."""
_ADVICE = {
    CoverStatus.CAPPED: "Raise --max-rank or --memory-budget-mb, and run cover again.",
    CoverStatus.UNDECIDED: "A slightly different range may be decided.",
}


def coverage_facts(coverage: Coverage, model: Model) -> dict[str, Any]:
    return {
        "complete": coverage.complete,
        "status": coverage.status.value,
        "rank": coverage.rank,
        "lower": dict(zip(model.parameter_names, coverage.box.lower.tolist(), strict=True)),
        "upper": dict(zip(model.parameter_names, coverage.box.upper.tolist(), strict=True)),
        "fixed_columns": coverage.fixed_columns,
        "met_unbounded": coverage.met_unbounded,
        "met_infeasible": coverage.met_infeasible,
        "steps": coverage.steps,
        "seconds": coverage.seconds,
    }


def coverage_lines(coverage: Coverage, model: Model, whole: str = "--json") -> Iterator[tuple[str, str]]:
    """Labels and texts for `laid_out`. `whole` is the option that the reader can give to see every name."""
    noun = "cost" if model.parameters is None else "parameter"
    yield "Range", _range(coverage.box, model, noun, whole)
    words = f"{coverage}."
    if coverage.complete:
        exact = "The sketch and its exported LP are exact for every request in the range that has an optimum."
        yield "Covered", f"{words} {exact}"
    else:
        yield "Not covered", f"{words} {_ADVICE.get(coverage.status, 'Run cover again to go on.')}"
    so_far = "" if coverage.complete else "proved so far for "
    yield "Cannot move", so_far + listing(with_values(coverage.fixed_columns), whole=whole)
    if coverage.complete:
        others = [name for name in model.column_names if name not in coverage.fixed_columns]
        yield "May move", listing(others, whole=whole)


def _range(box: Box, model: Model, noun: str, whole: str) -> str:
    names, defaults = model.parameter_names, model.check_costs(model.parameter_defaults)
    changed = np.flatnonzero((box.lower != defaults) | (box.upper != defaults)).tolist()
    spans = listing([f"{names[k]} {box.lower[k]:.10g} to {box.upper[k]:.10g}" for k in changed], noun, whole)
    own = "the model's own value" if model.parameters is None else "its default"
    if not changed:
        return f"each {noun} at {own}"
    if (share := _common_share(box, defaults, changed[0])) is not None:
        return f"each {noun} within {100 * share:.6g}% of {own}. {spans}"
    return spans + (f". Every other {noun} is at {own}" if len(changed) < len(names) else "")


def _common_share(box: Box, defaults: FloatArray, first_changed: int) -> float | None:
    """The share for which --within would give this box, if there is one."""
    default = defaults[first_changed]
    share = (box.upper[first_changed] - default) / abs(default) if default else 0.0
    radius = share * np.abs(defaults)
    fits = np.allclose([box.lower, box.upper], [defaults - radius, defaults + radius], rtol=_SHARE_ROUNDING, atol=0)
    return float(share) if fits else None

"""Free MPS with every digit kept; HiGHS's writer rounds, and drops small entries."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.files.output import OutputError, writing
from streamsketch.model.model import Model, Sense
from streamsketch.model.numbers import NO_LIMIT

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class BareLp:
    """The fields of a `Model`, unchecked, so that there may be no columns."""

    matrix: sp.csc_array
    row_lower: FloatArray
    row_upper: FloatArray
    lower: FloatArray
    upper: FloatArray
    costs: FloatArray
    sense: Sense
    offset: float
    column_names: Sequence[str]
    row_names: Sequence[str]
    name: str


def check_writable(model: Model) -> None:
    """Raises `OutputError` if MPS cannot hold the names, and warns if it cannot hold a range to the last digit."""
    for kind, names in ("column", model.column_names), ("row", model.row_names):
        for name, count in Counter(names).items():
            if count > 1:
                raise OutputError(f"MPS cannot hold {count} {kind}s that are all named {name!r}")
            if " " in name or not name.isprintable() or name in ("*", "'MARKER'"):
                raise OutputError(f"MPS cannot hold the {kind} name {name!r}; choose one without spaces")
    for name, lower, upper in zip(model.row_names, model.row_lower.tolist(), model.row_upper.tolist(), strict=True):
        width = upper - lower
        if width < 0:
            raise OutputError(f"MPS cannot hold the row {name!r}, whose sides cross")
        is_exact = lower + width == upper or upper - width == lower
        if math.isfinite(width) and not is_exact:
            log.warning("MPS rounds the range of the row %r, so the file will have another fingerprint", name)


def write_mps(lp: Model | BareLp, path: Path, comment: str = "") -> None:
    with writing(path), path.open("w", encoding="utf-8") as file:
        file.write(f"* {comment}\n" if comment else "")
        file.writelines(f"{line}\n" for line in _lines(lp))


def _row_form(lower: float, upper: float) -> tuple[str, float, float]:
    """The row's kind, its right-hand side, and its range, which is 0 for none."""
    if lower == upper:
        return "E", lower, 0.0
    width = upper - lower
    if math.isinf(width):
        return ("L", min(upper, NO_LIMIT), 0.0) if math.isinf(lower) else ("G", lower, 0.0)
    # MPS holds one side and the width. That is the side nearer to zero, which a wide range would round away,
    # unless only the other side gives both exactly.
    is_exact_from_below = lower + width == upper
    is_exact_from_above = upper - width == lower
    is_lower_nearer_zero = -lower < upper
    from_below = is_lower_nearer_zero if is_exact_from_below == is_exact_from_above else is_exact_from_below
    return ("G", lower, width) if from_below else ("L", upper, width)


def _lines(lp: Model | BareLp) -> Iterator[str]:
    rows = dict(zip(lp.row_names, map(_row_form, lp.row_lower.tolist(), lp.row_upper.tolist()), strict=True))
    objective = "COST"
    while objective in rows:
        objective += "_"
    yield f"NAME          {' '.join(lp.name.split())}".rstrip()
    if lp.sense == "max":
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {kind}  {name}" for name, (kind, _, _) in rows.items())
    yield "COLUMNS"
    matrix = lp.matrix
    for j, column in enumerate(lp.column_names):
        yield _entry(column, objective, lp.costs[j])
        for k in range(matrix.indptr[j], matrix.indptr[j + 1]):
            yield _entry(column, lp.row_names[matrix.indices[k]], matrix.data[k])
    yield from ("RHS", _entry("RHS", objective, -lp.offset))
    yield from (_entry("RHS", name, side) for name, (_, side, _) in rows.items())
    yield "RANGES"
    yield from (_entry("RANGE", name, width) for name, (_, _, width) in rows.items() if width)
    yield "BOUNDS"
    for column, lower, upper in zip(lp.column_names, lp.lower.tolist(), lp.upper.tolist(), strict=True):
        yield from _bounds(column, lower, upper)
    yield "ENDATA"


def _bounds(column: str, lower: float, upper: float) -> Iterator[str]:
    if math.isinf(lower):
        yield f" {'FR' if math.isinf(upper) else 'MI'} BOUND     {column}"
    elif lower or upper < 0:  # a negative upper bound alone would free the lower one
        yield f" LO BOUND     {column:<8}  {lower!r}"
    if math.isfinite(upper):
        yield f" UP BOUND     {column:<8}  {upper!r}"


def _entry(column: str, row: str, value: float) -> str:
    return f"    {column:<8}  {row:<8}  {float(value) + 0.0!r}"  # adding 0.0 turns -0.0 into 0.0

"""The paper's r-variable LP: the model restricted to the slice x = x0 + U z, written for other solvers."""

import csv
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.files.output import as_text, writing
from streamsketch.lp.model import Model, Sense

log = logging.getLogger(__name__)

ROUNDING = 1e-14
LEAST_NOISE, MOST_NOISE = 1e-9, 1e-6
"""The range for how much a constraint of unit length may vary on the slice, and still count as constant."""


@dataclass(frozen=True, eq=False)
class SliceLp:
    """Optimise `costs @ z + offset` over `lower <= matrix @ z <= upper`, with z free."""

    matrix: FloatArray
    lower: FloatArray
    upper: FloatArray
    row_names: list[str]
    costs: FloatArray
    offset: float
    sense: Sense


def restrict_to_slice(model: Model, anchor: FloatArray, directions: FloatArray) -> SliceLp:
    """Rows R<i> come from the model's row i, and rows B<j> from the bounds of its column j."""
    constraints = sp.vstack([model.matrix, sp.eye_array(model.num_columns)], format="csr")
    lower, upper = np.append(model.row_lower, model.lower), np.append(model.row_upper, model.upper)
    moving = constraints[:, directions.any(axis=1)]
    lengths = np.sqrt(moving.power(2).sum(axis=1))
    rows = np.flatnonzero((np.isfinite(lower) | np.isfinite(upper)) & (lengths > 0))
    unit_rows = sp.diags_array(1 / lengths[rows], shape=(len(rows),) * 2) @ constraints[rows]
    matrix = unit_rows @ directions
    at_anchor = unit_rows @ anchor
    matrix[np.abs(matrix) < ROUNDING] = 0.0
    is_equality = lower[rows] == upper[rows]
    # z = 0 is the anchor, and has to stay feasible.
    below = np.where(is_equality, 0.0, np.minimum(lower[rows] / lengths[rows] - at_anchor, 0.0))
    above = np.where(is_equality, 0.0, np.maximum(upper[rows] / lengths[rows] - at_anchor, 0.0))
    kept = ~_is_constant(matrix, np.minimum(-below, above), is_equality)
    if (kept & is_equality).any():
        log.warning("the directions leave the model's equalities by more than rounding, so the LP may not be exact")
    return SliceLp(
        matrix[kept],
        below[kept],
        above[kept],
        [f"R{row}" if row < model.num_rows else f"B{row - model.num_rows}" for row in rows[kept]],
        model.costs @ directions,
        float(model.costs @ anchor) + model.offset,
        model.sense,
    )


def _is_constant(matrix: FloatArray, slack: FloatArray, is_equality: BoolArray) -> BoolArray:
    """A row that is tight all over the slice leaves only rounding, which a solver would take for a cut.

    Equalities are such rows, so they show how large the rounding in U is.
    """
    variation = np.linalg.norm(matrix, axis=1)
    noise = np.clip(100 * variation[is_equality].max(initial=0.0), LEAST_NOISE, MOST_NOISE)
    constant: BoolArray = variation <= np.where(slack < MOST_NOISE, noise, 100 * ROUNDING)
    return constant


def write_mps(lp: SliceLp, path: Path) -> None:
    with writing(path), path.open("w") as file:
        file.writelines(f"{line}\n" for line in _mps_lines(lp))


def write_lift(model: Model, anchor: FloatArray, directions: FloatArray, path: Path) -> None:
    """x0 and U as .npz, or as .csv with one line for each of the model's columns."""
    with writing(path):
        if path.suffix.lower() == ".npz":
            with path.open("wb") as archive:
                np.savez_compressed(archive, x0=anchor, U=directions, column_names=np.array(model.column_names))
            return
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["column", "x0", *(f"z{k}" for k in range(directions.shape[1]))])
            for name, start, row in zip(model.column_names, anchor.tolist(), directions, strict=True):
                table.writerow([as_text(name), start, *row.tolist()])


def _mps_lines(lp: SliceLp) -> Iterator[str]:
    """Free MPS with every digit kept; HiGHS's writer rounds, and drops small entries."""
    rows = list(zip(lp.row_names, lp.lower.tolist(), lp.upper.tolist(), strict=True))
    yield "* The model on the slice x = x0 + U z. For a cost c, give z the cost U'c."
    yield "NAME          SLICE"
    yield from ("OBJSENSE", "    MAX") if lp.sense == "max" else ()
    yield from ("ROWS", " N  COST")
    yield from (f" {'G' if -lower < upper else 'L'}  {name}" for name, lower, upper in rows)
    yield "COLUMNS"
    for k, column in enumerate(lp.matrix.T):
        yield _entry(f"z{k}", "COST", lp.costs[k])
        yield from (_entry(f"z{k}", lp.row_names[row], column[row]) for row in np.flatnonzero(column))
    yield from ("RHS", _entry("RHS", "COST", -lp.offset))
    # The nearer bound is stated, so that a wide range does not round it away.
    yield from (_entry("RHS", name, lower if -lower < upper else upper) for name, lower, upper in rows)
    yield "RANGES"
    yield from (_entry("RANGE", name, upper - lower) for name, lower, upper in rows if math.isfinite(upper - lower))
    yield "BOUNDS"
    yield from (f" FR BOUND     z{k}" for k in range(len(lp.costs)))
    yield "ENDATA"


def _entry(column: str, row: str, value: float) -> str:
    return f"    {column:<8}  {row:<8}  {float(value) + 0.0!r}"

"""The paper's r-variable LP: the model restricted to the slice x = x0 + U z, written for other solvers."""

import logging
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.files.models.mps_writer import BareLp
from streamsketch.files.models.slice_witness import optimum_on_slice
from streamsketch.lp.tolerances import EXPORT_TOLERANCES
from streamsketch.model.model import Model

log = logging.getLogger(__name__)


class _Limits(NamedTuple):
    """`below <= matrix @ z <= above`, from constraints of unit length."""

    rows: IntArray
    """Which of the model's rows, and after them its columns, these are."""
    matrix: FloatArray
    below: FloatArray
    above: FloatArray
    rounding: FloatArray
    """How far the limits may be off through the rounding of the anchor."""
    fixed_equality: BoolArray
    """The equalities that no parameter moves."""


def restrict_to_slice(
    model: Model, anchor: FloatArray, directions: FloatArray, values: FloatArray | None = None
) -> BareLp:
    """The LP in free variables z for one request, which is the defaults unless given.

    Rows R<i> come from the model's row i, and rows B<j> from the bounds of its column j.
    """
    moved = _moved(model)
    model = model.at(model.parameter_defaults if values is None else values)
    limits = _limits_on_slice(model, anchor, directions, moved)
    rows, matrix, below, above = limits.rows, limits.matrix, limits.below, limits.above
    constant = _is_constant(matrix, np.minimum(-below, above), limits.fixed_equality)
    if (limits.fixed_equality & ~constant).any():
        log.warning("the directions leave the model's equalities by more than rounding, so the LP may not be exact")

    # Constant rows are left out, and so are the moved equalities that follow from the others.
    equalities = np.flatnonzero((below == above) & moved[rows] & ~constant)
    independent, distances, point = _independent(matrix[equalities], below[equalities])
    kept = ~constant
    kept[np.delete(equalities, independent)] = False
    _scale_to_unit_length(limits, equalities[independent])

    witness = optimum_on_slice(model, anchor, directions) if moved.any() else None
    if witness is not None:
        # A solver's presolve divides by what sets an equality apart from the others, and so magnifies its rounding.
        is_nearly_dependent = distances < EXPORT_TOLERANCES.nearly_dependent_distance
        stays_equality = below == above
        stays_equality[equalities[independent[is_nearly_dependent]]] = False
        _admit(witness, matrix, below, above, stays_equality)
    elif (broken := _broken_row(limits, kept, constant, point)) is not None:
        label = _label(model, rows[broken])
        log.warning("the LP is infeasible: at these values no point of the slice keeps to the limits of %s", label)
        # The row is written as 0 = 1, so that any solver finds the LP infeasible.
        matrix[broken] = 0.0
        below[broken] = above[broken] = 1.0
        kept[broken] = True
    rank = directions.shape[1]
    return BareLp(
        matrix=sp.csc_array(matrix[kept]),
        row_lower=below[kept],
        row_upper=above[kept],
        lower=np.full(rank, -np.inf),
        upper=np.full(rank, np.inf),
        costs=model.costs @ directions,
        sense=model.sense,
        offset=float(model.costs @ anchor) + model.offset,
        column_names=[f"z{k}" for k in range(rank)],
        row_names=[f"R{row}" if row < model.num_rows else f"B{row - model.num_rows}" for row in rows[kept]],
        name="SLICE",
    )


def _scale_to_unit_length(limits: _Limits, equalities: IntArray) -> None:
    """In place. Solvers drop tiny entries, which an equality cannot afford."""
    for row in equalities:
        scale = 1 / np.linalg.norm(limits.matrix[row])
        limits.matrix[row] *= scale
        limits.below[row] = limits.above[row] = scale * limits.below[row]


def _broken_row(limits: _Limits, kept: BoolArray, constant: BoolArray, point: FloatArray) -> int | None:
    """The first row that is left out although no point of the slice meets it.

    A row that is left out has one value wherever the kept equalities hold, so one `point` on them tells for all.
    """
    activity = np.where(constant, 0.0, limits.matrix @ point)
    miss = np.maximum(limits.below - activity, activity - limits.above)
    rounding = limits.rounding + EXPORT_TOLERANCES.least_noise * np.linalg.norm(point)
    broken = np.flatnonzero(~kept & (miss > rounding))
    return int(broken[0]) if len(broken) else None


def _admit(z: FloatArray, matrix: FloatArray, below: FloatArray, above: FloatArray, is_equality: BoolArray) -> None:
    """Move the limits, in place, by the rounding that would keep z out.

    When limits have moved, the anchor no longer meets them, and the slice may hold just one point that does. Far more
    rows are tight there than there are directions, so the least error in U, or a dropped entry, leaves no point at all.
    """
    matrix[np.abs(matrix) <= EXPORT_TOLERANCES.dropped_entry] = 0.0
    activity = matrix @ z
    room = EXPORT_TOLERANCES.room * (np.abs(matrix) @ np.abs(z))
    below[:] = np.where(is_equality, activity, np.minimum(below, activity - room))
    above[:] = np.where(is_equality, activity, np.maximum(above, activity + room))


def _limits_on_slice(model: Model, anchor: FloatArray, directions: FloatArray, moved: BoolArray) -> _Limits:
    constraints = sp.vstack([model.matrix, sp.eye_array(model.num_columns)], format="csr")
    lower = np.append(model.row_lower, model.lower)
    upper = np.append(model.row_upper, model.upper)
    lengths = np.sqrt(constraints[:, directions.any(axis=1)].power(2).sum(axis=1))
    has_limit = np.isfinite(lower) | np.isfinite(upper)
    may_bind = (lengths > 0) | moved  # either its activity changes on the slice, or its limit with the request
    rows = np.flatnonzero(has_limit & may_bind)
    lengths = np.where(lengths > 0, lengths, 1.0)[rows]
    moved = moved[rows]
    unit_rows = sp.diags_array(1 / lengths, shape=(len(rows),) * 2) @ constraints[rows]
    matrix = unit_rows @ directions
    matrix[np.abs(matrix) < EXPORT_TOLERANCES.entry_rounding] = 0.0
    at_anchor = unit_rows @ anchor
    below = lower[rows] / lengths - at_anchor
    above = upper[rows] / lengths - at_anchor
    # z = 0 is the anchor. It has to stay within the limits that no parameter moves.
    fixed_equality = (lower == upper)[rows] & ~moved
    below = np.where(moved, below, np.where(fixed_equality, 0.0, np.minimum(below, 0.0)))
    above = np.where(moved, above, np.where(fixed_equality, 0.0, np.maximum(above, 0.0)))
    rounding = EXPORT_TOLERANCES.least_noise * (abs(unit_rows) @ np.abs(anchor)) + EXPORT_TOLERANCES.row_rounding
    return _Limits(rows, matrix, below, above, rounding, fixed_equality)


def _independent(matrix: FloatArray, sides: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Equalities that imply the others, each one's distance from those before it, and a point on them.

    One parameter may move hundreds of equalities that are the same on the slice, but for rounding.
    """
    if not matrix.size:
        return np.zeros(0, np.int64), np.zeros(0), np.zeros(matrix.shape[1])
    triangle, order = scipy.linalg.qr(matrix.T, mode="r", pivoting=True)
    distances = np.abs(triangle.diagonal())
    count = max(int((distances > EXPORT_TOLERANCES.dependent_distance).sum()), 1)
    chosen = order[:count]
    return chosen, distances[:count], scipy.linalg.lstsq(matrix[chosen], sides[chosen])[0]


def _moved(model: Model) -> BoolArray:
    """For each row and then each column, whether a parameter moves one of its limits."""
    moved = np.zeros(model.num_rows + model.num_columns, np.bool_)
    if (parameters := model.parameters) is not None:
        moved[np.append(parameters.row_lower.indices, parameters.row_upper.indices)] = True
        moved[model.num_rows + np.append(parameters.lower.indices, parameters.upper.indices)] = True
    return moved


def _label(model: Model, row: int) -> str:
    rows = model.num_rows
    return f"row {model.row_names[row]!r}" if row < rows else f"column {model.column_names[row - rows]!r}"


def _is_constant(matrix: FloatArray, slack: FloatArray, is_equality: BoolArray) -> BoolArray:
    """Which rows have the same activity all over the slice, but for rounding.

    Of a row that is tight all over the slice only rounding is left, which a solver would take for a real constraint.
    Equalities are such rows, so they show how large the rounding in U is.
    """
    variation = np.linalg.norm(matrix, axis=1)
    noise = EXPORT_TOLERANCES.noise_over_equalities * variation[is_equality].max(initial=0.0)
    noise = np.clip(noise, EXPORT_TOLERANCES.least_noise, EXPORT_TOLERANCES.most_noise)
    is_tight = slack < EXPORT_TOLERANCES.tight_slack
    constant: BoolArray = variation <= np.where(is_tight, noise, EXPORT_TOLERANCES.row_rounding)
    return constant

"""The units in which the sketch measures each column.

The solver's scale may be far too large, which would hide the column's moves, or far too small, which would let them
swamp those of the others. So the unit lies between that scale and the model's own unit, and the points decide where.
It starts low and only rises. Units are powers of two, so a change of them rounds no point.
"""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.tolerances import LEARNING_TOLERANCES, TOLERANCES

_LARGEST_FIRST_UNIT = 2.0**4
"""In the model's units. However the solver scales a column, a move that is plain to the user is then seen."""
OUTGROWN = 2.0**12
"""A value of more units than this has outgrown its unit."""
_REFITTED = 2.0**8
"""It then becomes at most this many units, and at least half as many. The gap keeps changes rare."""


def fitted_units(scale: FloatArray, sizes: FloatArray) -> FloatArray:
    """For columns that have this scale in the solver, and these sizes in the model's units."""
    return raised_units(np.minimum(scale, _LARGEST_FIRST_UNIT), scale, sizes)


def raised_units(units: FloatArray, scale: FloatArray, sizes: FloatArray) -> FloatArray:
    """The units, with those raised that the sizes have outgrown.

    None rises above both the scale and 1, or one huge point would hide the moves of all the ordinary ones after it.
    """
    fitting = np.ldexp(1 / _REFITTED, np.frexp(sizes)[1])
    raised = np.maximum(units, np.minimum(fitting, np.maximum(scale, 1)))
    return np.where(sizes > OUTGROWN * units, raised, units)


def hid_plain_moves(units: FloatArray, sizes: FloatArray) -> bool:
    """Whether releases 0.1 and 0.2, measuring points of these sizes in these units, could overlook a plain move."""
    tolerance = TOLERANCES.slice_absolute + TOLERANCES.slice_relative * np.linalg.norm(sizes / units)
    return bool((tolerance * units > LEARNING_TOLERANCES.plain_share * np.maximum(sizes, 1)).any())


def rescaled(rows: FloatArray, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orthonormal rows Q and a lower triangular L with `L @ Q = rows * factors`."""
    if not len(rows) or factors.min() == factors.max():
        return rows.copy(), factors.max(initial=0) * np.eye(len(rows))
    order = np.argsort(-factors, kind="stable")  # with its largest rows first, Householder's QR spares the small ones
    orthonormal, triangle = np.linalg.qr((rows * factors).T[order])
    signs = np.where(np.diagonal(triangle) < 0, -1.0, 1.0)
    return (orthonormal * signs)[np.argsort(order)].T, triangle.T * signs

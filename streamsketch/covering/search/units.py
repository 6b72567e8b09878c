"""The units in which a box is searched.

HiGHS's tolerances are absolute, so a unit that is far too large hides a column's moves, and one that is far too small
lets them swamp the others. A parameter's default, or a bound of 1e8 that stands for no limit, says nothing of the
optima in a box. So the units start from the limits in the box, and are then held near the sizes of some optima.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.covering.box import Box
from streamsketch.lp.scaling import Scaling, scaling_of
from streamsketch.model.model import Model
from streamsketch.model.numbers import INFINITE
from streamsketch.model.parameters.maps import LIMIT_TARGETS, Parameters

_LARGEST_UNIT = 2.0**6
"""The limit for a column that is not seen to be large. A move that is plain to the user is then plain here too."""
_FEWEST_UNITS = 2.0**6
_MOST_UNITS = 2.0**12
"""The largest value seen of a column is at most `_MOST_UNITS` units. A unit above `_LARGEST_UNIT` is kept only as far
as that value is still `_FEWEST_UNITS` units."""


def scaling_in(model: Model, box: Box) -> Scaling:
    """The solver's scaling for the LP in which each limit is as far from zero as it gets in the box."""
    if model.parameters is None:
        return scaling_of(model)
    middle = model.entries_at((box.lower + box.upper) / 2)
    radius = (box.upper - box.lower) / 2
    limits = {}
    for target in LIMIT_TARGETS:
        farthest = middle[target] + np.copysign(abs(model.parameters.maps[target]) @ radius, middle[target])
        limits[target] = np.where(np.isinf(farthest), farthest, np.clip(farthest, -INFINITE / 2, INFINITE / 2))
    none = Parameters.none(*model.matrix.shape)  # with these, unlike without any, limits may cross
    return scaling_of(replace(model, **limits, parameters=none, layouts={}))


def fitted(scaling: Scaling, matrix: sp.csc_array, sizes: FloatArray) -> Scaling:
    """The scaling, adjusted to columns whose optima have these sizes. Each row keeps the size of its largest entry."""
    size = np.where(sizes > 0, power_of_two(sizes), 0.0)
    columns = np.clip(scaling.columns, size / _MOST_UNITS, np.maximum(size / _FEWEST_UNITS, _LARGEST_UNIT))
    before, after = (power_of_two(_largest_in_rows(matrix, units)) for units in (scaling.columns, columns))
    return Scaling(scaling.rows * before / after, columns)


def power_of_two(sizes: FloatArray) -> FloatArray:
    """The next power of two above each size, and 1 for 0."""
    return np.ldexp(1.0, np.frexp(sizes)[1])


def _largest_in_rows(matrix: sp.csc_array, units: FloatArray) -> FloatArray:
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, matrix.indices, np.abs(matrix.data) * np.repeat(units, np.diff(matrix.indptr)))
    return largest

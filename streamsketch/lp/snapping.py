"""Puts values that are at a bound but for rounding exactly there, before they face the proof."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import entry
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES


def snapped(form: StandardForm, values: FloatArray, share: float = 1.0) -> FloatArray:
    """The values of all variables, with those past a bound, or within rounding of one or of zero, put exactly there."""
    result = np.array(values, np.float64)
    _snap(result, form.lower, form.upper, form.column_norm, share)
    return result


@entry
def _snap(values: FloatArray, lower: FloatArray, upper: FloatArray, column_norm: FloatArray, share: float) -> None:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    rounding = share * min(TOLERANCES.snap, TOLERANCES.snap_share * largest)
    for j in range(len(values)):
        near = rounding / max(column_norm[j], 1.0)
        if abs(values[j]) <= near:
            values[j] = 0.0
        if upper[j] - values[j] <= near:
            values[j] = upper[j] + 0.0  # adding zero turns -0.0 into 0.0
        if values[j] - lower[j] <= near:
            values[j] = lower[j] + 0.0

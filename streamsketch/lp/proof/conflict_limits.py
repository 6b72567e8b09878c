"""Picks the limits of a contradiction that are worth naming. A stream may have thousands of infeasible requests."""

from __future__ import annotations

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import entry, inline

AT_MOST, AT_LEAST, EQUAL = range(3)


@entry
def pick_limits(
    weights: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    units: FloatArray,
    is_moving: BoolArray,
    first: int,
    stop: int,
    picked: IntArray,
    limits: FloatArray,
) -> tuple[int, float, float]:
    """Of the variables from `first` to `stop`, write the foremost and their relations into the two rows of `picked`.

    Their limits are in the model's units. Returns how many variables have a weight, the largest weight for each of the
    model's units, and the sum of |w_j * limit_j|.
    """
    most = picked.shape[1]
    variables = picked[0]
    count = 0
    lever = terms = 0.0
    for j in range(first, stop):
        if weights[j] == 0.0:
            continue
        lever = max(lever, abs(weights[j]) / units[j])
        terms += abs(weights[j] * (upper[j] if weights[j] > 0 else lower[j]))
        place = min(count, most)
        while place > 0 and _comes_before(weights, is_moving, j, variables[place - 1]):
            if place < most:
                variables[place] = variables[place - 1]
            place -= 1
        if place < most:
            variables[place] = j
        count += 1
    for place in range(min(count, most)):
        j = variables[place]
        are_rows = first > 0
        if are_rows and lower[j] == upper[j]:
            picked[1, place] = EQUAL
        else:
            picked[1, place] = AT_MOST if weights[j] > 0 else AT_LEAST
        limits[place] = units[j] * (upper[j] if weights[j] > 0 else lower[j])
    return count, lever, terms


@inline
def _comes_before(weights: FloatArray, is_moving: BoolArray, j: int, other: int) -> bool:
    """What the parameters move comes first, and then the larger weight."""
    if is_moving[j] != is_moving[other]:
        return bool(is_moving[j])
    return bool(abs(weights[j]) > abs(weights[other]))

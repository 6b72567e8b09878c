"""The proofs that a cost is unbounded, and that no point is feasible. Like that of an optimum, they have no units.

A computed ray has rounding where it should have zeros. It is cleaned in several ways, and any that passes is a proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, Indices
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES


class Contradiction(NamedTuple):
    weights: FloatArray
    """w, with w'v = 0 wherever the rows hold."""
    shortfall: float
    """How far below zero w'v stays all over the bounds."""
    is_beyond_tolerance: bool
    """It stays below zero even if every bound is widened by the user's tolerance."""


def is_improving_ray(form: StandardForm, cost: FloatArray, ray: FloatArray) -> bool:
    """Whether `cost @ x` falls without end along `ray` from any feasible point. All is in the form's units."""
    return _is_improving(*form.matrix, form.lower, form.upper, cost, ray, np.empty((2, form.m)))


def contradiction(form: StandardForm, y: FloatArray) -> Contradiction | None:
    """Farkas's lemma. The rows, summed with the weights y, give w'v = 0 for w = (A'y, -y).

    Returns None unless w'v is negative all over the bounds.
    """
    weights = np.empty(form.d + form.m)
    shortfall, is_beyond_tolerance = _contradict(*form.matrix, form.lower, form.upper, form.tolerance, y, weights)
    return Contradiction(weights, shortfall, is_beyond_tolerance) if shortfall else None


def direction_in_model(form: StandardForm, cost: FloatArray, ray: FloatArray) -> FloatArray:
    """A ray that `is_improving_ray`, cleaned as it was when it passed, in the model's units."""
    is_unstopped = np.isinf(np.where(ray > 0, form.upper[: form.d], form.lower[: form.d]))
    # The check cleans what it is given again, which changes nothing only if the strongest cleaning comes first.
    for share in sorted(TOLERANCES.ray_noise, reverse=True):
        cleaned = np.where(is_unstopped & (np.abs(ray) > share * np.abs(ray).max()), ray, 0.0)
        if is_improving_ray(form, cost, cleaned):
            break
    return _with_largest_one(cleaned * form.column_scale)


def weights_in_model(form: StandardForm, found: Contradiction) -> FloatArray:
    """y, in the model's units. It is positive on a row whose lower limit takes part, whatever the model's sense."""
    return _with_largest_one(-found.weights[form.d :] * np.abs(form.dual_scale[: form.m]))


def _with_largest_one(ray: FloatArray) -> FloatArray:
    scaled: FloatArray = ray / np.abs(ray).max()
    return scaled + 0.0  # the sum turns -0.0 into 0.0


# These entries take the matrix as three arrays, since a tuple would double the time of the call.
@entry
def _is_improving(
    start: Indices,
    row: Indices,
    value: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    cost: FloatArray,
    ray: FloatArray,
    space: FloatArray,
) -> bool:
    d, largest = len(ray), _largest(ray)
    changes, sizes = space[0], space[1]
    for share in TOLERANCES.ray_noise:
        changes[:] = 0.0
        sizes[:] = 0.0
        slope = terms = 0.0
        for j in range(d):
            is_unstopped = math.isinf(upper[j] if ray[j] > 0 else lower[j])
            if is_unstopped and abs(ray[j]) > share * largest:
                slope += cost[j] * ray[j]
                terms += abs(cost[j] * ray[j])
                for at in range(start[j], start[j + 1]):
                    changes[row[at]] += value[at] * ray[j]
                    sizes[row[at]] += abs(value[at] * ray[j])
        passes = slope < -TOLERANCES.ray_margin * terms
        for i in range(len(changes)):
            is_unchanged = abs(changes[i]) <= TOLERANCES.ray * sizes[i]
            passes &= is_unchanged or math.isinf(upper[d + i] if changes[i] > 0 else lower[d + i])
        if passes:
            return True
    return False


@entry
def _contradict(
    start: Indices,
    row: Indices,
    value: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    tolerance: FloatArray,
    y: FloatArray,
    weights: FloatArray,
) -> tuple[float, bool]:
    """Writes w. Returns the shortfall, which is zero if there is no proof, and whether it is beyond the tolerance."""
    d, largest = len(weights) - len(y), _largest(y)
    for share in TOLERANCES.ray_noise:
        for i in range(len(y)):
            has_limit = math.isfinite(lower[d + i] if y[i] > 0 else upper[d + i])
            weights[d + i] = -y[i] if has_limit and abs(y[i]) > share * largest else 0.0
        shortfall = terms = relief = 0.0
        for j in range(len(weights)):
            size = abs(weights[j]) if j >= d else _weigh_column(start, row, value, j, d, weights)
            if weights[j] != 0.0:
                bound = upper[j] if weights[j] > 0 else lower[j]
                shortfall -= weights[j] * bound
                terms += size * abs(bound)
                relief += abs(weights[j]) * tolerance[j]
        margin = TOLERANCES.ray_margin * terms
        if shortfall > margin:
            return shortfall, shortfall - relief > margin
    return 0.0, False


@inline
def _weigh_column(start: Indices, row: Indices, value: FloatArray, j: int, d: int, weights: FloatArray) -> float:
    """w_j = a_j'y, or zero if its terms cancel. Returns |a_j|'|y|."""
    total = size = 0.0
    for at in range(start[j], start[j + 1]):
        term = -value[at] * weights[d + row[at]]
        total += term
        size += abs(term)
    weights[j] = 0.0 if abs(total) <= TOLERANCES.ray * size else total
    return size


@inline
def _largest(ray: FloatArray) -> float:
    """|ray|_inf. It is NaN unless all entries are finite, and then no entry is kept."""
    largest = 0.0
    for number in ray:
        if not math.isfinite(number):
            return math.nan
        largest = max(largest, abs(number))
    return largest

"""The proofs that a cost is unbounded, and that no point is feasible. Like that of an optimum, they have no units."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.lp.sliced import products
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES


def is_improving_ray(form: StandardForm, cost: FloatArray, ray: FloatArray) -> bool:
    """Whether `cost @ x` falls without end along `ray` from any feasible point. All is in the form's units."""
    allowed = np.isinf(np.where(ray > 0, form.upper[: form.d], form.lower[: form.d]))
    for cleaned in _cleanings(ray, allowed):
        change, sizes = products(form.sliced_rows, cleaned, form.m)
        is_zero = np.abs(change) <= TOLERANCES.ray * sizes
        open_ended = np.isinf(np.where(change > 0, form.upper[form.d :], form.lower[form.d :]))
        improves = cost @ cleaned < -TOLERANCES.ray_margin * (np.abs(cost) @ np.abs(cleaned))
        if improves and (open_ended | is_zero).all():
            return True
    return False


class Contradiction(NamedTuple):
    weights: FloatArray
    """w, with w'v = 0 wherever the rows hold."""
    shortfall: float
    """How far below zero w'v stays all over the bounds."""
    is_beyond_tolerance: bool
    """It stays below zero even if every bound is widened by the user's tolerance."""


def contradiction(form: StandardForm, y: FloatArray) -> Contradiction | None:
    """Farkas's lemma. The rows, summed with the weights y, give w'v = 0 for w = (A'y, -y).

    Returns None unless w'v is negative all over the bounds.
    """
    allowed = np.isfinite(np.where(y > 0, form.lower[form.d :], form.upper[form.d :]))
    for cleaned in _cleanings(y, allowed):
        sums, sizes = products(form.sliced_columns, cleaned, form.d)
        weights = np.append(np.where(np.abs(sums) <= TOLERANCES.ray * sizes, 0.0, sums), -cleaned)
        used = np.flatnonzero(weights)
        bounds = np.where(weights[used] > 0, form.upper[used], form.lower[used])
        margin = TOLERANCES.ray_margin * (np.append(sizes, np.abs(cleaned))[used] @ np.abs(bounds))
        shortfall = -float(weights[used] @ bounds)
        if shortfall > margin:
            relief = np.abs(weights) @ form.tolerance
            return Contradiction(weights, shortfall, bool(shortfall - relief > margin))
    return None


def _cleanings(ray: FloatArray, allowed: BoolArray) -> Iterator[FloatArray]:
    """A computed ray has rounding where it should have zeros. Whichever cleaning passes the check is a proof."""
    size = np.abs(ray)
    if np.isfinite(size).all():
        for share in TOLERANCES.ray_noise:
            yield ray * (allowed & (size > share * size.max(initial=0)))

"""The user's `tolerance` on the full route: limits that cannot all hold are widened, no more than is needed."""

from __future__ import annotations

import numpy as np

from streamsketch.lp.proof.ray import Contradiction
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES

_SPARE = 1.01
"""Limits are widened by this many times what a contradiction needs, so that rounding does not bring it back."""


def uncrossed(asked: StandardForm) -> StandardForm:
    """The form in which bounds that cross within the tolerance are made to meet.

    They meet at the lower bound if they cross by no more than the tolerance, and halfway if by up to twice that.
    """
    with np.errstate(invalid="ignore"):
        overlap = asked.lower - asked.upper
    can_meet = (overlap > 0) & (overlap <= 2 * TOLERANCES.widest * asked.tolerance)
    if not can_meet.any():
        return asked
    lower, upper = asked.lower.copy(), asked.upper.copy()
    is_far = can_meet & (overlap > TOLERANCES.widest * asked.tolerance)
    lower[is_far] -= overlap[is_far] / 2
    upper[can_meet] = lower[can_meet]
    return asked._replace(lower=lower, upper=upper)


def widest(asked: StandardForm) -> StandardForm:
    """The form with every limit widened as far as the tolerance allows."""
    room = TOLERANCES.widest * asked.tolerance
    return asked._replace(lower=asked.lower - room, upper=asked.upper + room)


def widened(form: StandardForm, asked: StandardForm, found: Contradiction) -> StandardForm:
    """Widen the limits of `form` that contradict each other. Columns keep their bounds if the rows have room enough."""
    weights, farthest = found.weights, widest(asked)
    needs_upper, needs_lower = weights > 0, weights < 0
    room = np.zeros(len(weights))
    room[needs_upper] = farthest.upper[needs_upper] - form.upper[needs_upper]
    room[needs_lower] = form.lower[needs_lower] - farthest.lower[needs_lower]
    relief = np.abs(weights) * room
    wanted = _SPARE * found.shortfall
    if relief[form.d :].sum() >= wanted:
        room[: form.d] = relief[: form.d] = 0
    step = room * (wanted / max(relief.sum(), wanted))
    return form._replace(lower=form.lower - step * needs_lower, upper=form.upper + step * needs_upper)

"""Sums of products that are right to the last digit or two, however much their terms cancel.

`lp/careful_lanes.py` does the same operations in the same order, so that compiled code gets the same digits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.model.parameters.rounding import rounding_share

_FINE_GRID = 2.0**-47
"""The coarse grid leaves at most 2**-53 of its size from each of a term's four pieces. This is 16 times that sum."""
_SPLITTER = 2.0**27 + 1
"""Veltkamp's factor for cutting the 53 bits of a float in half."""


class Terms(NamedTuple):
    """Each is `factor * (value - reference)`, and belongs to the sum with the number `owner`."""

    owner: IntArray
    factor: FloatArray
    value: FloatArray
    reference: FloatArray


def careful_sums(starts: FloatArray, terms: Terms) -> tuple[FloatArray, FloatArray]:
    """Each start plus its terms, and how far the rounding of the user's numbers in those terms can move that sum.

    >>> terms = Terms(np.array([0]), factor=np.array([3.0]), value=np.array([0.5]), reference=np.array([1e15]))
    >>> careful_sums(np.array([3e15 + 1]), terms)
    (array([2.5]), array([0.]))
    """
    count = len(starts)
    has_moved = terms.value != terms.reference
    factor = np.where(has_moved, terms.factor, 0.0)
    added, added_error = _exact_product(factor, terms.value)
    taken, taken_error = _exact_product(-factor, terms.reference)
    roundings = (
        np.abs(added) * rounding_share(terms.value)
        + np.abs(taken) * rounding_share(terms.reference)
        + np.abs(added + taken) * rounding_share(terms.factor)
    )
    sizes = np.bincount(terms.owner, np.abs(added) + np.abs(taken), count) + np.abs(starts)

    pieces = np.append(starts, np.column_stack([added, added_error, taken, taken_error]))
    owners = np.append(np.arange(count), np.repeat(terms.owner, 4))
    # On a grid that is coarse enough, pieces add up with no error. What is left of them goes onto a finer one.
    coarse = np.asarray(4.0 * sizes, np.float64)
    fine = coarse * (np.bincount(terms.owner, minlength=count) + 1) * _FINE_GRID
    high = _on_grid(pieces, coarse[owners])
    middle = _on_grid(pieces - high, fine[owners])
    low = (pieces - high) - middle
    sums = (np.bincount(owners, high, count) + np.bincount(owners, middle, count)) + np.bincount(owners, low, count)
    return sums, np.bincount(terms.owner, roundings, count).astype(np.float64)


def _on_grid(numbers: FloatArray, large: FloatArray) -> FloatArray:
    """Rounded to the last digit of a larger number (Rump, Ogita and Oishi's extraction)."""
    return (numbers + large) - large


def _exact_product(a: FloatArray, b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rounded product and what it lacks (Dekker)."""
    product = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    return product, (((a_high * b_high - product) + a_high * b_low) + a_low * b_high) + a_low * b_low


def _halves(numbers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Two parts of 26 bits each, whose products are exact (Veltkamp)."""
    spread = numbers * _SPLITTER
    high = spread - (spread - numbers)
    return high, numbers - high

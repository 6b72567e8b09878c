"""How far the numbers that a user gives may be from those that were meant."""

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.model.numbers import FILE_DIGITS, NUMBER_ROUNDING

_SMALLEST_SIZE = 1e-280
"""A smaller number is taken to have this size, so that the value of its last digit does not underflow."""


def rounding_share(numbers: FloatArray) -> FloatArray:
    """The rounding of each number, as a share of it. Whole numbers, halves and quarters are exact, so have none.

    >>> rounding_share(np.array([0.55, 214.5, 1e18])) > 0
    array([ True, False, False])
    """
    quarters = 4 * numbers
    return np.where(quarters == np.rint(quarters), 0.0, NUMBER_ROUNDING)


def file_rounding(numbers: FloatArray) -> FloatArray:
    """What each number may have lost in a file. One with more digits than a file keeps has not been through one.

    >>> file_rounding(np.array([216.666666666667, 650 / 3, 1e15 + 1.5])) > 0
    array([ True, False, False])
    """
    return np.where(has_at_most(numbers, FILE_DIGITS), _last_digit(numbers, FILE_DIGITS) / 2, 0.0)


def has_at_most(numbers: FloatArray, digits: int) -> BoolArray:
    """Whether each finite number is a decimal of so many digits, as nearly as a float can be. False for 0."""
    units = np.abs(numbers) / _last_digit(numbers, digits)
    return np.asarray(np.abs(units - np.rint(units)) < NUMBER_ROUNDING * units)


def _last_digit(numbers: FloatArray, digits: int) -> FloatArray:
    """The value of a 1 in the last place, when each number is written with so many digits."""
    sizes = np.maximum(np.abs(numbers), _SMALLEST_SIZE)
    first = 10.0 ** np.floor(np.log10(sizes))
    first = np.where(first > sizes, first / 10, first)  # the logarithm of 0.999... may round up
    return np.asarray(first / 10.0 ** (digits - 1))

"""How the numbers of a model are read: what counts as infinite, and how much of a number is rounding."""

import numpy as np

from streamsketch.arrays import FloatArray

INFINITE = 1e20
"""As in HiGHS, a bound of this size is no bound. A cost must be smaller."""
NO_LIMIT = 1e30
"""Stands for an infinite parameter in a checked request, so that sums of requests, JSON and saved state stay finite."""

# The arithmetic of parameters, as parameters/formulas.py states it.
HEAVY_CANCELLATION = 1 / 64
"""A plain sum below this share of its terms may be wrong by 1e-13 of itself, so it is done again with care."""
NUMBER_ROUNDING = 3e-16
"""The share by which a user's number may miss what was meant: it is a decimal, or came from an operation or two."""
MOST_FORGIVEN_SHARE = 1e-11
"""A file's rounding of an entry is forgiven up to this share of its constant, which is what the proof allows a row."""
FILE_DIGITS = 15
"""HiGHS, spreadsheets and many other programs write numbers with this many digits."""
ROUND_DIGITS = 10
"""An entry with no more digits than this is taken to be written in full, and not cut short by a file."""
MOST_PLAIN_TERMS = 1000
"""The error of a plain sum with more terms can pass 1e-13 with no cancellation at all, so it is done with care."""
LEAST_LIFTING_FACTOR = 10 * INFINITE / NO_LIMIT
"""A parameter at `NO_LIMIT` lifts a limit only with a factor of this size, which takes it safely past `INFINITE`."""

STRUCTURE_ROUNDING = 1e-10
"""An array in a request may miss its symmetry, or its zeros, by this share of its largest entry."""
EXTREME_SPREAD = 1e9
"""From this ratio of the matrix's largest entry to its smallest, a warning names the most extreme ones."""


def with_infinities(bounds: FloatArray) -> FloatArray:
    """Bounds of `INFINITE` or more in size become infinite. NaN stays."""
    return np.where(np.abs(bounds) >= INFINITE, np.copysign(np.inf, bounds), bounds)

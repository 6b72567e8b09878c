"""Warns when a request leaves out a parameter that was given no value, and so counts as 0."""

import logging
from collections.abc import Sequence
from itertools import compress

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.model.names import listed

log = logging.getLogger(__name__)

_LEFT_OUT = -7.0123456789e-301
"""Stands in for such a default while a request is arranged, to show where it was used. Nobody sends this number."""


class ValuelessWatch:
    """Finds out which such parameters a request by name has left out, by giving them a marker as their default."""

    def __init__(self, names: Sequence[str], is_valueless: BoolArray) -> None:
        self._names = names
        self._is_valueless = is_valueless
        self._reported: set[str] = set()

    def marked(self, defaults: FloatArray) -> FloatArray:
        """The defaults to arrange requests over."""
        return np.where(self._is_valueless, _LEFT_OUT, defaults)

    def settled(self, requests: FloatArray) -> FloatArray:
        """The requests, with 0 for what they left out. Each parameter is reported once."""
        is_left_out = requests == _LEFT_OUT
        if not is_left_out.any():
            return requests
        left_out = compress(self._names, np.atleast_2d(is_left_out).any(axis=0).flat)
        if unreported := [name for name in left_out if name not in self._reported]:
            self._reported.update(unreported)
            log.warning(
                "the request leaves out %s, which had no value when the model was made, and so counts as 0",
                listed(unreported),
            )
        return np.where(is_left_out, 0.0, requests)

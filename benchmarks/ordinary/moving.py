"""Vectors that change from request to request, and the linear arithmetic on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Stream:
    """Some of a problem's parameters, with one row of values for each request."""

    values: FloatArray


@dataclass(frozen=True)
class Moving:
    """The constant plus, for each stream, its factors times its values."""

    constant: FloatArray
    factors: dict[Stream, sp.csr_array]

    __array_ufunc__ = None  # so that numpy leaves `array * moving` and `array @ moving` to this class

    def __rmatmul__(self, matrix: Any) -> Moving:
        matrix = sp.csr_array(matrix)
        return Moving(matrix @ self.constant, {stream: matrix @ factors for stream, factors in self.factors.items()})

    def __mul__(self, scale: Any) -> Moving:
        """Entry by entry. A single moving number is spread over the entries of `scale`."""
        if len(self.constant) == 1:
            return self.__rmatmul__(np.reshape(scale, (-1, 1)))
        return self.__rmatmul__(sp.diags_array(scale * np.ones(len(self.constant))))

    def __add__(self, other: Any) -> Moving:
        other = as_moving(other, len(self.constant))
        factors = dict(self.factors)
        for stream, more in other.factors.items():
            factors[stream] = factors[stream] + more if stream in factors else more
        return Moving(self.constant + other.constant, factors)

    def __neg__(self) -> Moving:
        return self * -1

    def __sub__(self, other: Any) -> Moving:
        return self + -as_moving(other, len(self.constant))

    def __rsub__(self, other: Any) -> Moving:
        return as_moving(other, len(self.constant)) + -self

    __rmul__ = __mul__
    __radd__ = __add__


def moving(values: Any) -> Moving:
    """New parameters: a row of `values` for each request, or a single number."""
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    size = values.shape[1]
    return Moving(np.zeros(size), {Stream(values): sp.eye_array(size, format="csr")})


def as_moving(vector: Any, size: int) -> Moving:
    """A number, an array or a `Moving` as a `Moving` with `size` entries."""
    if isinstance(vector, Moving):
        return vector * np.ones(size)
    return Moving(vector * np.ones(size), {})

"""Checks that requests fit a model."""

from typing import Any

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.model.labels import LabelArranger, Requests, real_numbers
from streamsketch.model.numbers import INFINITE, NO_LIMIT
from streamsketch.model.read_only import read_only
from streamsketch.model.request_names import RequestNames

_FLOAT64 = np.dtype(np.float64)


class RequestChecker:
    """Does the work of `Model.shape_costs` and `Model.check_costs`."""

    def __init__(self, names: RequestNames, defaults: FloatArray, lifting_signs: FloatArray) -> None:
        self.names = names
        self._length = len(defaults)
        self._lifting_signs = lifting_signs
        self._no_limits = read_only(NO_LIMIT * lifting_signs)
        # A sign of 0 is stored as NaN, since multiplying an infinite entry by 0 would make numpy warn.
        self._signs_or_nan = read_only(np.where(lifting_signs == 0, np.nan, lifting_signs))
        self._labels = LabelArranger(names, defaults)

    def shaped(self, costs: Requests, ndim: int) -> FloatArray:
        """The requests as a float64 array. One that is in that form already is returned as it is."""
        if (
            type(costs) is np.ndarray
            and costs.dtype is _FLOAT64
            and costs.flags.c_contiguous
            and costs.ndim == ndim
            and costs.shape[-1] == self._length
        ):
            return costs
        request, entry = self.names.request, self.names.entry
        array = real_numbers(costs if type(costs) is np.ndarray else self._labels.arrange(costs, ndim), request)
        length = self._length
        if ndim == 2 and array.shape == (0,):
            return array.reshape(0, length)
        if array.ndim != ndim:
            wanted = "a vector" if ndim == 1 else f"a matrix with one {request} a row"
            raise CostError(f"expected {wanted}, not an array of shape {array.shape}")
        if array.shape[-1] != length:
            raise CostError(f"the {request} has length {array.shape[-1]}, but the model has {length} {entry}s")
        return array

    def index_of(self, costs: Requests) -> Any:
        return self._labels.index_of(costs)

    def checked(self, costs: Requests, ndim: int) -> FloatArray:
        array = self.shaped(costs, ndim)
        # One quick pass clears nearly every input: NaN, infinity and huge entries all show in the sum of squares.
        if np.vdot(array, array) < INFINITE**2:
            return array
        is_lifted = array * self._signs_or_nan >= INFINITE
        is_usable = is_lifted | (np.abs(array) < INFINITE)
        if np.count_nonzero(is_usable) < array.size:
            *row, column = np.argwhere(~is_usable)[0]
            request, entry = self.names.request, self.names.entry
            which = f"{request} {row[0]}" if row else f"the {request}"
            sign = self._lifting_signs[column]
            exception = f", but this one may be {sign * np.inf:g} for no limit" if sign else ""
            raise CostError(
                f"{which} holds {array[*row, column]} for {entry} {self.names.names[column]!r}; "
                f"entries must be finite (not NaN or infinite) and below {INFINITE:g} in size{exception}"
            )
        return np.where(is_lifted, self._no_limits, array)

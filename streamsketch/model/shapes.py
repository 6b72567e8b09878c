"""Columns or parameters that are the entries of one array, named as `ship[0,0]`, `ship[0,1]` and so on."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import CostError, ModelError
from streamsketch.model.numbers import STRUCTURE_ROUNDING

# An index has at most nine digits, and an array at most 32 axes.
_INDEX = r"(?:0|[1-9][0-9]{0,8})"
_ENTRY = re.compile(rf"(.+)\[({_INDEX}(?:,{_INDEX}){{0,31}})\]", re.DOTALL)


class Layout(NamedTuple):
    """The shape of an array. An entry without a name is 0, or mirrors another one if the array is symmetric."""

    shape: tuple[int, ...]
    symmetric: bool = False


class NamedArray(NamedTuple):
    name: str
    layout: Layout
    indices: tuple[IntArray, ...]
    """Where the named entries stand in the array, by axis."""
    positions: IntArray
    """Where they stand among the columns or the parameters."""

    def gather(self, vectors: FloatArray) -> FloatArray:
        """The array out of a vector, or an array for each row of a matrix."""
        entries = vectors[..., self.positions]
        array = np.zeros((*vectors.shape[:-1], *self.layout.shape))
        array[np.isnan(entries).all(axis=-1)] = np.nan  # an answer that is not optimal has no zeros either
        places: Any = (..., *self.indices)
        array[places] = entries
        if self.layout.symmetric:
            array.swapaxes(-1, -2)[places] = entries
        return array

    def entries(self, value: Any, stacked: bool = False) -> FloatArray:
        """The inverse of `gather`: the values for the `positions`. Raises `CostError`.

        If `stacked`, `value` may also hold one array for each request, along an extra first axis.
        """
        try:
            array = np.asarray(value.toarray() if sp.issparse(value) else value)
        except ValueError:
            raise CostError(f"{self.name!r} must be an array of shape {self.layout.shape}") from None
        if array.dtype.kind not in "fiub" or np.ma.is_masked(value):
            raise CostError(f"{self.name!r} must be an array of real numbers")
        if stacked and array.shape[1:] == self.layout.shape:
            return np.array([self.entries(each) for each in array]).reshape(len(array), len(self.positions))
        if array.shape != self.layout.shape:
            raise CostError(f"{self.name!r} must have shape {self.layout.shape}, not {array.shape}")
        entries: FloatArray = array[self.indices].astype(np.float64)
        if len(entries) < array.size and np.isfinite(entries).all():
            self._check_structure(array, entries)
        return entries

    def _check_structure(self, array: FloatArray, entries: FloatArray) -> None:
        whole = self._replace(positions=np.arange(len(entries))).gather(entries)
        rounding = STRUCTURE_ROUNDING * np.abs(entries).max()
        for index in np.argwhere(~(np.abs(array - whole) <= rounding))[:1]:
            rule = "symmetric" if self.layout.symmetric else "0 outside its pattern"
            raise CostError(f"{self.name!r} must be {rule}, but {entry_name(self.name, index)} is {array[*index]:g}")


def with_arrays(
    request: FloatArray, names: Sequence[str], given: IntArray, parts: Sequence[tuple[NamedArray, FloatArray]]
) -> FloatArray:
    """The request, or one a row, with the entries of whole arrays put in. `given` are the positions set before."""
    try:
        shape = np.broadcast_shapes(request.shape[:-1], *(entries.shape[:-1] for _, entries in parts))
    except ValueError:
        raise CostError("the values of the dict are for different numbers of requests") from None
    request = np.broadcast_to(request, (*shape, len(names))).copy()
    for array, entries in parts:
        for position in np.intersect1d(array.positions, given)[:1] if len(given) else ():
            raise CostError(f"{names[position]!r} is given twice: alone, and as part of {array.name!r}")
        request[..., array.positions] = entries
    return request


def entry_name(array: str, index: Sequence[int] | IntArray) -> str:
    return f"{array}[{','.join(map(str, index))}]" if len(index) else array


def named_arrays(names: Sequence[str], layouts: Mapping[str, Layout]) -> dict[str, NamedArray]:
    """The arrays among the names: those with a layout, and those that have every entry, counted from 0.

    >>> named_arrays(["y", "x[0,1]", "x[0,0]"], {})["x"].gather(np.array([1.0, 2.0, 3.0]))
    array([[3., 2.]])
    """
    found: dict[str, dict[tuple[int, ...], int]] = {}
    for position, name in enumerate(names):
        if entry := _ENTRY.fullmatch(name):
            found.setdefault(entry[1], {})[tuple(map(int, entry[2].split(",")))] = position
    arrays = {}
    for name in found.keys() - set(names):  # a column that is itself called `x` keeps that name
        if array := _array_of(name, found[name], layouts.get(name)):
            arrays[name] = array
    return arrays


def _array_of(name: str, entries: dict[tuple[int, ...], int], layout: Layout | None) -> NamedArray | None:
    """`entries` has the position of each index. None if they make up no array."""
    if len({len(index) for index in entries}) > 1:
        return None
    indices = np.array(list(entries), dtype=np.int64).T
    least = tuple((indices.max(axis=1) + 1).tolist())
    if layout is None:
        if len(entries) != math.prod(least):
            return None
        layout = Layout(least)
    if len(layout.shape) != len(least) or any(a < b for a, b in zip(layout.shape, least, strict=True)):
        raise ModelError(f"arrays.{name}: the shape {layout.shape} does not hold entries up to the shape {least}")
    return NamedArray(name, layout, tuple(indices), np.array(list(entries.values()), dtype=np.int64))

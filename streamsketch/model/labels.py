"""Puts labelled requests (dicts, and the frames of pandas, Arrow and polars) into the model's order."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import CostError
from streamsketch.model.foreign_labels import entry_order, refuse_misplaced
from streamsketch.model.frames import (
    Labels,
    axis_labels,
    column_labels,
    column_values,
    first_index,
    is_frame,
    is_xarray,
)
from streamsketch.model.label_order import LabelOrders, check_same_requests, is_default_index
from streamsketch.model.names import listed, suggestion
from streamsketch.model.read_only import read_only
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import NamedArray, with_arrays
from streamsketch.model.tidy_frames import TidyFrame, request_index

log = logging.getLogger(__name__)

Requests = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
"""One request or several, by position or by name."""

_UNLABELLED = {list, tuple, np.ndarray, float, int, np.float64}


class _Labelled(NamedTuple):
    labels: Labels
    values: Any
    """Its last axis follows the labels."""
    ordered: bool = True
    """Whether the order of the labels can stand in for names."""


class LabelArranger:
    """Names that the labels leave out keep their defaults. A frame with no name among its labels goes by position
    only where that ignores nothing; `foreign_labels.py` has the rules.

    >>> names = RequestNames(["wheat", "corn"], ("cost", "column"), {})
    >>> LabelArranger(names, defaults=np.array([3.0, 2.0])).arrange({"Corn": 5}, ndim=1)
    array([3., 5.])
    """

    def __init__(self, names: RequestNames, defaults: FloatArray) -> None:
        self._names = names
        self._defaults = defaults
        # A stream brings the same labels again and again, so what the last ones meant is kept.
        self._last_positions: tuple[Labels, IntArray | None] | None = None
        self._last_arrays: tuple[Labels, dict[str, NamedArray]] = (), {}
        self._last_by_position: Labels | None = None
        self._warned_of: set[str] = set()

    def arrange(self, data: Any, ndim: int, orders: LabelOrders | None = None) -> Any:
        """`data` as an array in the model's order, or as it is if it has no labels. Raises `CostError`."""
        if ndim == 2 and _may_hold_labelled_rows(data):
            orders = LabelOrders()
            return [real_numbers(self.arrange(row, 1, orders), self._names.request) for row in data]
        if is_xarray(data) and data.ndim in (1, 2):
            data = data.to_pandas()
        if (level := self._level_of_arrays(data)) is not None:
            data = self._split_by_level(data, level)
        if isinstance(data, Mapping):
            data = _with_text_keys(data)
            if ndim == 2:
                check_same_requests(self._request_indexes(data))
            if self._names.arrays and (arrays := self._arrays_among(tuple(data))):
                return self._arrange_arrays(data, arrays, ndim, orders or LabelOrders())
        elif self._is_tidy(data):
            requests = self._tidy_requests(TidyFrame(data, self._names))
            return requests[0] if ndim == 1 and len(requests) == 1 else requests
        labelled = _labelled(data)
        if labelled is None:
            return data
        positions = self._positions(labelled)
        if positions is None:
            self._refuse_transposed(data)
            self._check_by_position(labelled.labels)
            (orders or LabelOrders()).check(labelled.labels, f"a {self._names.request}")
            return labelled.values
        return self._over_defaults(labelled, positions)

    def index_of(self, data: Any) -> Any:
        """The pandas index of a batch of requests, or the `TidyIndex` of a tidy frame. None if it has no index."""
        if isinstance(data, Mapping):
            indexes = self._request_indexes(_with_text_keys(data)).values()
            return min(indexes, key=is_default_index, default=None)
        return TidyFrame(data, self._names).index() if self._is_tidy(data) else row_labels(data)

    def _level_of_arrays(self, data: Any) -> int | None:
        """Which level of pandas' labels names arrays, as after a `pivot` by the hour. None if any has single names."""
        if not self._names.arrays or not hasattr(data, "droplevel") or data.axes[-1].nlevels == 1:
            return None
        labels = data.axes[-1]
        levels = [[label for label in labels.unique(at) if isinstance(label, str)] for at in range(labels.nlevels)]
        for at, texts in enumerate(levels):
            if any(map(self._names.means_an_array, texts)):
                others = (text for other in levels if other is not texts for text in other)
                return None if any(map(self._names.candidates, others)) else at
        return None

    def _split_by_level(self, data: Any, level: int) -> dict[str, Any]:
        """A pandas frame or Series as a dict, with a value for each label of that level."""
        axis = data.ndim - 1
        parts = {}
        for key in data.axes[axis].unique(level):
            part = data.xs(key, axis=axis, level=level)
            parts[str(key)] = part if self._names.means_an_array(str(key)) else part.squeeze(axis)
        return parts

    def _is_tidy(self, data: Any) -> bool:
        if type(data) in _UNLABELLED or not self._names.arrays or not is_frame(data):
            return False
        labels = column_labels(data) or ()
        return any(not self._names.candidates(label) for label in self._arrays_among(labels))

    def _tidy_requests(self, tidy: TidyFrame) -> FloatArray:
        if ignored := listed(tidy.ignored):
            self._warn_once(ignored, f"a tidy frame's columns that change within a request are ignored: {ignored}")
        return tidy.requests(real_numbers(tidy.values, self._names.request), self._defaults)

    def _request_indexes(self, data: Mapping[Any, Any]) -> dict[str, Any]:
        """Of those values of a dict that have a labelled first axis for the requests."""
        indexes = {}
        for key, value in data.items():
            if type(value) not in _UNLABELLED and (index := first_index(value)) is not None:
                array = self._arrays_among(tuple(data)).get(key)
                if array is None or len(value.shape) > len(array.layout.shape):
                    indexes[str(key)] = index
        return indexes

    def _arrays_among(self, keys: Labels) -> dict[str, NamedArray]:
        """The keys of a dict that stand for whole arrays, each with its array."""
        last_keys, arrays = self._last_arrays
        if keys != last_keys:
            others = (key for key in keys if isinstance(key, str) and key not in self._names.position)
            labels = list(filter(self._names.means_an_array, others))
            names = self._names.own_spelling(labels)
            arrays = {label: self._names.arrays[name] for label, name in zip(labels, names, strict=True)}
            self._last_arrays = keys, arrays
        return arrays

    def _arrange_arrays(
        self, data: Mapping[str, Any], arrays: dict[str, NamedArray], ndim: int, orders: LabelOrders
    ) -> FloatArray:
        values = {key: self._array_values(data[key], array, orders) for key, array in arrays.items()}
        parts = [(array, array.entries(values[key], stacked=ndim == 2)) for key, array in arrays.items()]
        singles = {key: value for key, value in data.items() if key not in arrays}
        labelled = _Labelled(tuple(singles), list(singles.values()), ordered=False)
        given = self._positions(labelled)
        assert given is not None
        return with_arrays(self._over_defaults(labelled, given), self._names.names, given, parts)

    def _array_values(self, value: Any, array: NamedArray, orders: LabelOrders) -> Any:
        """An array's entries are matched if they are labelled with their own names. Other labels are checked."""
        if _may_hold_labelled_rows(value):
            return [self._array_values(row, array, orders) for row in value]
        axes = [] if type(value) in _UNLABELLED else axis_labels(value)[-len(array.layout.shape) :]
        if not axes:
            return value
        values = np.asarray(value if is_xarray(value) else column_values(value))
        if values.dtype == object:  # pandas' nullable numbers
            values = real_numbers(values, f"value of {array.name!r}")
        if (order := entry_order(axes[-1], array, self._names)) is not None:
            return values[..., order]
        for labels in axes:
            orders.check(labels, repr(array.name))
        if texts := [label for label in axes[-1] if isinstance(label, str)]:
            message = f"the labels {listed(texts)} of {array.name!r} are not the model's, so they go by position"
            self._warn_once(array.name, message)
        return values

    def _warn_once(self, subject: str, message: str) -> None:
        if subject not in self._warned_of:
            self._warned_of.add(subject)
            log.warning("%s", message)

    def _over_defaults(self, labelled: _Labelled, positions: IntArray) -> FloatArray:
        values = self._numbers(labelled)
        arranged = np.empty((*values.shape[:-1], len(self._defaults)))
        arranged[...] = self._defaults
        arranged[..., positions] = values
        return arranged

    def _positions(self, labelled: _Labelled) -> IntArray | None:
        """Where each label's value belongs. None if the values go by position."""
        if self._last_positions is not None:
            labels, positions = self._last_positions
            # A frame may go by position, but a dict with the same labels may not.
            if labels == labelled.labels and (positions is not None or labelled.ordered):
                return positions
        positions = read_only(self._match(labelled.labels, labelled.ordered))
        self._last_positions = labelled.labels, positions
        return positions

    def _match(self, labels: Labels, ordered: bool) -> IntArray | None:
        texts = self._texts(labels)
        unknown = [text for text in texts if not self._names.candidates(text)]
        if ordered and len(unknown) == len(texts):
            return None
        if ordered and unknown and labels == tuple(range(len(labels))):
            return None  # pandas' own numbering, even if some columns are called 1 and 2
        if unknown:
            raise CostError(f"the model has no {self._names.entry} {listed(unknown)}{self._hint(unknown[0], ordered)}")
        return self._names.positions_of(texts)

    def _check_by_position(self, labels: Labels) -> None:
        if labels == self._last_by_position:
            return
        texts = self._texts(labels)
        refuse_misplaced(texts, self._names)
        if any(isinstance(part, str) for label in labels for part in _levels(label)):
            log.warning(
                "none of the labels %s is a %s of the model, so the values are taken in the model's order",
                *(listed(texts), self._names.entry),
            )
        self._last_by_position = labels

    def _hint(self, unknown: str, ordered: bool) -> str:
        if ordered:
            return suggestion(unknown, self._names.names) or "; a frame's ids belong in its index"
        return suggestion(unknown, [*self._names.arrays, *self._names.names])

    def _texts(self, labels: Labels) -> list[str]:
        """The labels as text. If they have several levels, as after a `pivot`, the level with the most names counts."""
        if not labels or not all(isinstance(label, tuple) and label for label in labels):
            return [str(label) for label in labels]
        levels = [[str(part) for part in level] for level in zip(*map(_levels, labels), strict=False)]
        return max(levels, key=lambda level: sum(bool(self._names.candidates(text)) for text in set(level)))

    def _refuse_transposed(self, data: Any) -> None:
        index = row_labels(data)
        if index is None or not len(index):
            return
        names = self._names
        if all(isinstance(row, str) and (names.candidates(row) or names.is_without_prefix(row)) for row in index):
            raise CostError(
                f"the model's {names.entry}s run down the index; transpose it, so that each {names.request} is a row"
            )

    def _numbers(self, labelled: _Labelled) -> FloatArray:
        if labelled.ordered or set(map(type, labelled.values)) <= {float, int, np.float64}:
            return real_numbers(labelled.values, self._names.request)
        columns = [
            real_numbers(value, f"value of {label!r}")
            for label, value in zip(labelled.labels, labelled.values, strict=True)
        ]
        if len(shapes := {column.shape for column in columns} - {()}) > 1:
            raise CostError(f"the values of the dict differ in shape: {', '.join(map(str, sorted(shapes)[:2]))}")
        return np.stack(np.broadcast_arrays(*columns), axis=-1)


def real_numbers(values: Any, what: str) -> FloatArray:
    """The values as a contiguous float64 array. Raises `CostError`."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"its type is {array.dtype}")
        if np.ma.is_masked(values):  # `asarray` lays bare whatever is under the mask
            raise ValueError("some of its entries are masked")
        return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise CostError(f"a {what} must be an array of real numbers: {error}") from None


def flags_for_requests(flags: Any, name: str, count: int, index: Any) -> BoolArray:
    """One flag for each of `count` requests. `index` is theirs, or None. Raises `CostError`."""
    array = np.asarray(flags, dtype=np.bool_)
    if array.shape != (count,):
        raise CostError(f"{name} has shape {array.shape}, but there are {count} costs")
    check_index_of_flags(flags, name, index)
    return array


def check_index_of_flags(flags: Any, name: str, index: Any) -> None:
    """A Series with a flag for each request must have their index, if they have one. Raises `CostError`."""
    own_index = first_index(flags)
    if own_index is not None and index is not None:
        check_same_requests({"costs": request_index(index), name: own_index})


def is_cvxpy(key: Any) -> bool:
    """A CVXPY variable or parameter stands for its name."""
    return hasattr(key, "is_dpp")


def row_labels(data: Any) -> Any:
    """The pandas index of a batch of requests, as far as that shows without the model."""
    if type(data) in (np.ndarray, list):
        return None
    if isinstance(data, Mapping):
        values = sorted(data.values(), key=is_frame, reverse=True)  # a Series may run along an array instead
        return next((index for index in map(first_index, values) if index is not None), None)
    return first_index(data) if is_frame(data) or is_xarray(data) else None


def _labelled(data: Any) -> _Labelled | None:
    if type(data) is list:
        return None
    if isinstance(data, Mapping):
        return _Labelled(tuple(data), list(data.values()), ordered=False)
    if isinstance(data, tuple):
        return _Labelled(data._fields, data) if hasattr(data, "_fields") else None
    labels = column_labels(data)
    return None if labels is None else _Labelled(labels, column_values(data))


def _with_text_keys(data: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if set(map(type, data)) <= {str}:
        return data
    return {str(key) if is_cvxpy(key) else key: value for key, value in data.items()}


def _may_hold_labelled_rows(data: Any) -> bool:
    """Whether it is a list with rows other than plain vectors, such as dicts."""
    return type(data) in (list, tuple) and not set(map(type, data)) <= _UNLABELLED


def _levels(label: Hashable) -> Labels:
    return label if isinstance(label, tuple) else (label,)

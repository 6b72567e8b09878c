"""Puts labelled requests (dicts, and the frames of pandas, Arrow and polars) into the model's order.

None of those libraries is imported here: their objects are known by their attributes.
"""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import CostError
from streamsketch.model.names import NameIndex, suggestion
from streamsketch.model.read_only import read_only
from streamsketch.model.shapes import NamedArray, with_arrays

log = logging.getLogger(__name__)

_MOST_LISTED = 5

Requests = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
"""One request or several, by position or by name."""

Labels = tuple[Hashable, ...]


class _Labelled(NamedTuple):
    labels: Labels
    values: Any
    """Its last axis follows the labels."""
    ordered: bool = True
    """Whether the order of the labels can stand in for names."""


class LabelMatcher:
    """Names that the labels leave out keep their defaults. Labels that are no names at all are ignored.

    >>> LabelMatcher(["wheat", "corn"], np.array([3.0, 2.0]), ("cost", "column")).arrange({"Corn": 5}, ndim=1)
    array([3., 5.])
    """

    def __init__(
        self,
        names: Sequence[str],
        defaults: FloatArray,
        words: tuple[str, str],
        arrays: Mapping[str, NamedArray] | None = None,
    ) -> None:
        self._arrays = arrays or {}
        self._names = names
        self._defaults = defaults
        self._request, self._entry = words
        self._last: tuple[Labels, IntArray | None] | None = None

    def arrange(self, data: Any, ndim: int) -> Any:
        """`data` as an array in the model's order, or as it is if it has no labels. Raises `CostError`."""
        if ndim == 2 and type(data) in (list, tuple) and not set(map(type, data)) <= {list, tuple, np.ndarray}:
            return [real_numbers(self.arrange(row, ndim=1), self._request) for row in data]
        if hasattr(data, "coords") and hasattr(data, "to_pandas") and data.ndim in (1, 2):  # xarray
            data = data.to_pandas()
        if isinstance(data, Mapping) and not set(map(type, data)) <= {str}:
            data = {str(key) if is_cvxpy(key) else key: value for key, value in data.items()}
        if self._arrays and isinstance(data, Mapping) and not self._arrays.keys().isdisjoint(data):
            return self._arrange_arrays(data, ndim)
        labelled = _labelled(data)
        if labelled is None:
            return data
        positions = self._positions(labelled)
        if positions is None:
            self._refuse_transposed(data)
            return labelled.values
        values = self._numbers(labelled)
        arranged = np.empty((*values.shape[:-1], len(self._names)))
        arranged[...] = self._defaults
        arranged[..., positions] = values
        return arranged

    def _arrange_arrays(self, data: Mapping[str, Any], ndim: int) -> FloatArray:
        singles = {key: value for key, value in data.items() if key not in self._arrays}
        arrays = [self._arrays[key] for key in data if key not in singles]
        parts = [(array, array.entries(data[array.name], stacked=ndim == 2)) for array in arrays]
        request = self.arrange(singles, ndim)
        given = self._positions(_Labelled(tuple(singles), None, ordered=False))
        assert given is not None
        return with_arrays(request, self._names, given, parts)

    def _positions(self, labelled: _Labelled) -> IntArray | None:
        """Where each label's value belongs. None if the values go by position."""
        last = self._last  # a stream brings the same labels again and again
        if last is None or last[0] != labelled.labels or (last[1] is None and not labelled.ordered):
            last = self._last = labelled.labels, read_only(self._match(labelled.labels, labelled.ordered))
        return last[1]

    def _match(self, labels: Labels, ordered: bool) -> IntArray | None:
        texts = self._texts(labels)
        found = [self._index.candidates(text) for text in texts]
        if ordered and not (found and all(found)) and labels == tuple(range(len(labels))):
            return None  # pandas' own numbering, even if some columns are called 1 and 2
        if ordered and not any(found):
            if any(isinstance(part, str) for label in labels for part in _levels(label)):
                log.warning(
                    "none of the labels %s is a %s of the model, so the values are taken in the model's order",
                    *(_listed(texts), self._entry),
                )
            return None
        if strangers := [text for text, candidates in zip(texts, found, strict=True) if not candidates]:
            hint = suggestion(strangers[0], self._names if ordered else [*self._arrays, *self._names])
            hint = hint or "; a frame's ids belong in its index" * ordered
            raise CostError(f"the model has no {self._entry} {_listed(strangers)}{hint}")
        seen = set()
        for text, (position, *others) in zip(texts, found, strict=True):
            if others:
                choices = _listed([self._names[each] for each in (position, *others)])
                raise CostError(f"the label {text!r} is ambiguous: it could be {choices}; match the letter case")
            if position in seen:
                raise CostError(f"the {self._entry} {self._names[position]!r} is given twice")
            seen.add(position)
        return np.array([candidates[0] for candidates in found], dtype=np.int64)

    def _texts(self, labels: Labels) -> list[str]:
        """Of labels with several levels, as `pivot` makes without `values`, the level that holds the most names."""
        if not labels or not all(isinstance(label, tuple) and label for label in labels):
            return [str(label) for label in labels]
        levels = [[str(part) for part in level] for level in zip(*map(_levels, labels), strict=False)]
        return max(levels, key=lambda level: sum(bool(self._index.candidates(text)) for text in set(level)))

    def _refuse_transposed(self, data: Any) -> None:
        index = row_labels(data)
        if index is None or not len(index):
            return
        if all(isinstance(row, str) and self._index.candidates(row) for row in index):
            raise CostError(
                f"the model's {self._entry}s run down the index; transpose it, so that each {self._request} is a row"
            )

    def _numbers(self, labelled: _Labelled) -> FloatArray:
        if labelled.ordered or set(map(type, labelled.values)) <= {float, int, np.float64}:
            return real_numbers(labelled.values, self._request)
        columns = [
            real_numbers(value, f"value of {label!r}")
            for label, value in zip(labelled.labels, labelled.values, strict=True)
        ]
        indexes = [index for index in map(_series_index, labelled.values) if index is not None]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise CostError("the Series in the dict have different indexes; join them in a DataFrame")
        if len(shapes := {column.shape for column in columns} - {()}) > 1:
            raise CostError(f"the values of the dict differ in shape: {', '.join(map(str, sorted(shapes)[:2]))}")
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self._names)


def real_numbers(values: Any, what: str) -> FloatArray:
    """Contiguous float64. Raises `CostError`."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"its type is {array.dtype}")
        if np.ma.is_masked(values):  # `asarray` lays bare whatever is under the mask
            raise ValueError("some of its entries are masked")
        return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise CostError(f"a {what} must be an array of real numbers: {error}") from None


def is_cvxpy(key: Any) -> bool:
    """A CVXPY variable or parameter stands for its name."""
    return hasattr(key, "is_dpp")


def row_labels(data: Any) -> Any:
    """The pandas index of a batch of requests, if it has one."""
    if type(data) in (np.ndarray, list):
        return None
    if isinstance(data, Mapping):
        return next((index for index in map(_series_index, data.values()) if index is not None), None)
    if _is_arrow(data):
        stored = _arrow_index(data)
        return None if stored is None or not find_spec("pandas") else data.select(stored).to_pandas().index
    if hasattr(data, "coords") and hasattr(data, "get_index"):
        return data.get_index(data.dims[0])
    return data.index if hasattr(data, "iloc") and data.ndim == 2 else None


def _labelled(data: Any) -> _Labelled | None:
    if type(data) is list:
        return None
    if isinstance(data, Mapping):
        return _Labelled(tuple(data), list(data.values()), ordered=False)
    if isinstance(data, tuple):
        return _Labelled(data._fields, data) if hasattr(data, "_fields") else None
    if hasattr(data, "iloc"):  # pandas
        return _Labelled(tuple(data.axes[-1].tolist()), data.to_numpy())
    if _is_arrow(data):
        index = _arrow_index(data) or []
        table = data.select([at for at, name in enumerate(data.column_names) if name not in index])
        return _Labelled(tuple(table.column_names), np.asarray(table))
    if hasattr(data, "get_columns"):  # polars
        return _Labelled(tuple(data.columns), data.to_numpy())
    return None


def _is_arrow(data: Any) -> bool:
    return hasattr(data, "column_names") and hasattr(data, "schema")


def _arrow_index(table: Any) -> list[str] | None:
    """The columns in which a table from pandas stores its index. None if it is not from pandas."""
    metadata = table.schema.pandas_metadata
    return metadata and [name for name in metadata["index_columns"] if name in table.column_names]


def _series_index(value: Any) -> Any:
    return value.index if hasattr(value, "iloc") else None


def _levels(label: Hashable) -> Labels:
    return label if isinstance(label, tuple) else (label,)


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(repr(text[:100]) for text in texts[:_MOST_LISTED]) + more

"""Puts labelled requests (dicts, and the frames of pandas, Arrow and polars) into the model's order.

None of those libraries is imported here: their objects are known by their attributes.
"""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import CostError
from streamsketch.model.names import listed, suggestion
from streamsketch.model.read_only import read_only
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import NamedArray, with_arrays

log = logging.getLogger(__name__)

Requests = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
"""One request or several, by position or by name."""

Labels = tuple[Hashable, ...]


class _Labelled(NamedTuple):
    labels: Labels
    values: Any
    """Its last axis follows the labels."""
    ordered: bool = True
    """Whether the order of the labels can stand in for names."""


class LabelArranger:
    """Names that the labels leave out keep their defaults. A frame with no name among its labels goes by position.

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

    def arrange(self, data: Any, ndim: int) -> Any:
        """`data` as an array in the model's order, or as it is if it has no labels. Raises `CostError`."""
        if ndim == 2 and _may_hold_labelled_rows(data):
            return [real_numbers(self.arrange(row, ndim=1), self._names.request) for row in data]
        if _is_xarray(data) and data.ndim in (1, 2):
            data = data.to_pandas()
        if isinstance(data, Mapping):
            if not set(map(type, data)) <= {str}:
                data = {str(key) if is_cvxpy(key) else key: value for key, value in data.items()}
            if self._names.arrays and (arrays := self._arrays_among(tuple(data))):
                return self._arrange_arrays(data, arrays, ndim)
        labelled = _labelled(data)
        if labelled is None:
            return data
        positions = self._positions(labelled)
        if positions is None:
            self._refuse_transposed(data)
            return labelled.values
        return self._over_defaults(labelled, positions)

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

    def _arrange_arrays(self, data: Mapping[str, Any], arrays: dict[str, NamedArray], ndim: int) -> FloatArray:
        parts = [(array, array.entries(data[key], stacked=ndim == 2)) for key, array in arrays.items()]
        singles = {key: value for key, value in data.items() if key not in arrays}
        labelled = _Labelled(tuple(singles), list(singles.values()), ordered=False)
        given = self._positions(labelled)
        assert given is not None
        return with_arrays(self._over_defaults(labelled, given), self._names.names, given, parts)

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
            self._warn_if_text(labels, texts)
            return None
        if ordered and unknown and labels == tuple(range(len(labels))):
            return None  # pandas' own numbering, even if some columns are called 1 and 2
        if unknown:
            raise CostError(f"the model has no {self._names.entry} {listed(unknown)}{self._hint(unknown[0], ordered)}")
        return self._names.positions_of(texts)

    def _warn_if_text(self, labels: Labels, texts: list[str]) -> None:
        if any(isinstance(part, str) for label in labels for part in _levels(label)):
            log.warning(
                "none of the labels %s is a %s of the model, so the values are taken in the model's order",
                *(listed(texts), self._names.entry),
            )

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
        if all(isinstance(row, str) and names.candidates(row) for row in index):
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
        indexes = [index for index in map(_series_index, labelled.values) if index is not None]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise CostError("the Series in the dict have different indexes; join them in a DataFrame")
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


def _may_hold_labelled_rows(data: Any) -> bool:
    """Whether it is a list with rows other than plain vectors, such as dicts."""
    return type(data) in (list, tuple) and not set(map(type, data)) <= {list, tuple, np.ndarray}


def _is_xarray(data: Any) -> bool:
    return hasattr(data, "coords") and hasattr(data, "to_pandas")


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

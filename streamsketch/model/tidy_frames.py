"""Requests from a tidy frame, and answers as one. `tidy.py` describes the form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError, StreamsketchError, optional_import
from streamsketch.model.clock_times import clock_times
from streamsketch.model.keys import Key, groups
from streamsketch.model.label_order import is_default_index
from streamsketch.model.names import distinct, listed, suggestion
from streamsketch.model.request_names import RequestNames
from streamsketch.model.tidy import TidyRows
from streamsketch.model.tidy_axes import is_occasion
from streamsketch.model.tidy_ids import find_ids

if TYPE_CHECKING:
    import pandas as pd

    from streamsketch.model.answer import Answers


@dataclass(frozen=True)
class TidyIndex:
    """The labels of a tidy frame, as pandas indexes. Selecting from it selects requests."""

    requests: Any
    axes: list[Any]

    def __getitem__(self, which: Any) -> TidyIndex:
        return replace(self, requests=self.requests[which])


def request_index(index: Any) -> Any:
    return index.requests if isinstance(index, TidyIndex) else index


class TidyFrame:
    """A frame of pandas, Arrow or polars whose columns include whole arrays. Raises `CostError`."""

    def __init__(self, data: Any, names: RequestNames) -> None:
        self._pandas = pandas = optional_import("pandas", extra="pandas", purpose="a tidy frame")
        if hasattr(data, "get_columns"):  # polars, whose own conversion needs pyarrow
            data = pandas.DataFrame(data.to_dict(as_series=False))
        frame = data if hasattr(data, "iloc") else data.to_pandas()
        is_named = np.array([bool(names.meanings(str(label))) for label in frame.columns])
        self.values = frame.loc[:, is_named]
        columns = [pandas.Index(column) for _, column in frame.loc[:, ~is_named].items()]
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        if columns and _only_numbers_rows(frame.index):
            levels = []
        self._labels = [*levels, *columns]
        self._keys = keys = [_key(labels) for labels in self._labels]
        level_keys, column_keys = keys[: len(levels)], keys[len(levels) :]
        if any(column.dtype.kind in "iu" for column in columns):  # then numbers in the index are ids
            level_keys = list(filter(clock_times, level_keys))
        own_names = names.own_spelling([str(label) for label in self.values.columns])
        self._rows = TidyRows(names, own_names, level_keys + column_keys, "put the ids into the frame's index")
        self._ids = find_ids(keys, range(len(keys)), self._rows.axes)
        taken = {position for name in own_names for position in names.positions_in(name)}
        for at in range(len(levels), len(keys)):
            if not self._rows.is_axis(keys[at]) and self._holds_numbers(at):
                _refuse_misspelt(keys[at].heading, names, taken)
        self._requests = groups(self._ids.values(), len(frame))

    @property
    def ignored(self) -> list[str]:
        """The headings of the columns that are neither values, nor ids, nor an axis."""
        return [key.heading for at, key in enumerate(self._keys) if at not in self._ids and not self._rows.is_axis(key)]

    def requests(self, values: FloatArray, defaults: FloatArray) -> FloatArray:
        """One a row. `values` are this frame's own, as numbers."""
        requests = np.empty((len(self._requests), len(defaults)))
        for request, rows in zip(requests, self._requests, strict=True):
            try:
                request[:] = self._rows.request(rows, values, defaults)
            except CostError as error:
                request_id = " ".join(key.label(rows[0]) for key in self._ids.values())
                raise CostError(f"{error} (id {listed([request_id])})" if request_id else str(error)) from None
        return requests

    def index(self) -> TidyIndex:
        pandas = self._pandas
        first_rows = [rows[0] for rows in self._requests]
        levels = [self._id_labels(at, first_rows) for at in self._ids] or [pandas.RangeIndex(1)]
        axes = [pandas.Index(axis.labels, name=axis.key.heading or None) for axis in self._rows.axes]
        return TidyIndex(pandas.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0], axes)

    def _holds_numbers(self, at: int) -> bool:
        """Numbers may be stored as text or as decimals, but then those that tell requests apart are ids."""
        labels = self._labels[at]
        if labels.dtype.kind == "O" and at not in self._ids:
            return bool(self._pandas.to_numeric(labels.astype(str), errors="coerce").notna().any())
        return labels.dtype.kind in "iuf"

    def _id_labels(self, at: int, rows: list[int]) -> Any:
        """The frame's own labels in these rows, or their dates if the id has only those."""
        labels, key = self._labels[at][rows], self._ids[at]
        if key is self._keys[at]:
            return labels
        dates = labels.normalize() if hasattr(labels, "normalize") else list(map(key.label, rows))
        return self._pandas.Index(dates, name=key.heading)


def _only_numbers_rows(index: Any) -> bool:
    """As pandas' own numbers still do after the frame is sorted, filtered or joined to another."""
    is_unnamed_count = index.name is None and index.dtype.kind in "iu" and np.diff(index.to_numpy()).all()
    return is_default_index(index) or bool(is_unnamed_count)


def _key(labels: Any) -> Key:
    codes, distinct_labels = labels.factorize(use_na_sentinel=False)
    heading = "" if labels.name is None else str(labels.name)
    return Key(heading, [str(label) for label in distinct_labels], codes.astype(np.int64))


def _refuse_misspelt(heading: str, names: RequestNames, taken: set[int]) -> None:
    """To take a misspelt column of values for an id would silently keep the model's own values."""
    lacks_names = len(taken) < len(names.names)
    is_like_an_id = is_occasion(heading) and not names.resembled(heading, taken)
    if lacks_names and not is_like_an_id:
        hint = suggestion(heading, [*names.arrays, *names.names]) or "; if it holds ids, put it into the frame's index"
        raise CostError(f"the model has no {names.entry} or array {listed([heading])}{hint}")


def tidy_answers(answers: Answers, arrays: str | Sequence[str], index: Any) -> pd.DataFrame:
    """A row for each request and entry, with the status and a column for each array. `index` is the requests'."""
    pandas = optional_import("pandas", extra="pandas", purpose="to_frame")
    values = {str(name): answers[str(name)] for name in (arrays if isinstance(arrays, list | tuple) else [arrays])}
    shapes = {value.shape[1:] for value in values.values()} - {()}
    if len(shapes) != 1:
        found = ", ".join(f"{name!r} has shape {value.shape[1:]}" for name, value in values.items())
        raise StreamsketchError(f"a tidy frame needs arrays of one shape, but {found or 'none is given'}")
    [shape] = shapes
    entries = math.prod(shape)
    requests = pandas.RangeIndex(len(answers), name="request") if index is None else request_index(index)
    levels = [requests.get_level_values(level).repeat(entries) for level in range(requests.nlevels)]
    places = np.tile(np.indices(shape).reshape(len(shape), entries), len(answers))
    levels += [axis[place] for axis, place in zip(_axes(pandas, shape, index), places, strict=True)]
    columns = [np.repeat([str(status) for status in answers.status], entries)]
    columns += [value.ravel() if value.ndim > 1 else value.repeat(entries) for value in values.values()]
    data = dict(zip(distinct(["status", *values]), columns, strict=True))
    frame: pd.DataFrame = pandas.DataFrame(data, pandas.MultiIndex.from_arrays(levels))
    return frame


def _axes(pandas: Any, shape: tuple[int, ...], index: Any) -> list[Any]:
    """An axis is labelled as the requests' axis of the same length was."""
    given = index.axes if isinstance(index, TidyIndex) else []
    if tuple(map(len, given)) == shape:
        return list(given)
    axes = []
    for number, size in enumerate(shape):
        fitting = [axis for axis in given if len(axis) == size]
        own = pandas.RangeIndex(size, name="entry" if len(shape) == 1 else f"axis{number}")
        axes.append(fitting[0] if len(fitting) == shape.count(size) == 1 else own)
    return axes

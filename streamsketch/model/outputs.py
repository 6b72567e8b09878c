"""The columns and rows whose values and duals are wanted in the answers."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import SettingsError
from streamsketch.model.model import Model
from streamsketch.model.names import NameIndex, digest_of_names, distinct, suggestion
from streamsketch.model.shapes import NamedArray


class Outputs:
    """The columns and rows that fit any of the patterns, in the model's order. None means all.

    Raises `SettingsError` for a pattern that fits no name.

    >>> model = Model.from_arrays([1, 1, 1], column_names=["unit2", "spill", "unit1"])
    >>> Outputs(model, ["unit1", "u*2"]).column_names
    ['unit2', 'unit1']
    """

    def __init__(self, model: Model, columns: Sequence[str] | None = None, rows: Sequence[str] | None = None) -> None:
        self.model = model
        self._columns = None if columns is None else _chosen("column", columns, model.column_names, model.column_arrays)
        self._rows = None if rows is None else _chosen("row", rows, model.row_names, model.row_arrays)
        self.num_columns = model.num_columns if self._columns is None else len(self._columns)
        self.num_rows = model.num_rows if self._rows is None else len(self._rows)
        self.is_everything = (self.num_columns, self.num_rows) == (model.num_columns, model.num_rows)

    @cached_property
    def column_names(self) -> list[str]:
        return _at(self._columns, self.model.column_names)

    @cached_property
    def row_names(self) -> list[str]:
        """Rows that share a name are numbered."""
        return _at(self._rows, distinct(self.model.row_names))

    @cached_property
    def fingerprint(self) -> str:
        """Tells whether two parties mean the same names, in the same order, by x."""
        return digest_of_names(self.column_names)

    @cached_property
    def fingerprint_with_duals(self) -> str:
        return digest_of_names([*self.column_names, "", *self.row_names])

    def of_x(self, x: FloatArray) -> FloatArray:
        return x if self._columns is None else x.take(self._columns, axis=-1)

    def of_duals(self, duals: FloatArray) -> FloatArray:
        return duals if self._rows is None else duals.take(self._rows, axis=-1)

    def value_of(self, name: Any, x: FloatArray) -> Any:
        """`Model.value_of`, for an x that holds only the outputs. An array's entries that are no outputs are NaN."""
        if self._columns is None:
            return self.model.value_of(name, x)
        value = self.model.value_of(name, _spread(x, self._columns, self.model.num_columns))
        _require_output(str(name), self.model.column_arrays, self._columns, self.column_names)
        return value

    def dual_of(self, name: str, duals: FloatArray) -> Any:
        """`Model.dual_of`, for duals that hold only the outputs."""
        if self._rows is None:
            return self.model.dual_of(name, duals)
        value = self.model.dual_of(name, _spread(duals, self._rows, self.model.num_rows))
        _require_output(str(name), self.model.row_arrays, self._rows, self.row_names)
        return value


def _spread(values: FloatArray, positions: IntArray, length: int) -> FloatArray:
    """The values at these positions of vectors of this length, whose other entries are NaN."""
    whole = np.full((*values.shape[:-1], length), np.nan)
    whole[..., positions] = values
    return whole


def _require_output(name: str, arrays: Mapping[str, NamedArray], chosen: IntArray, names: Sequence[str]) -> None:
    is_output = np.isin(arrays[name].positions, chosen).any() if name in arrays else name in names
    if not is_output:
        raise KeyError(f"{name!r} is not among the outputs")


def _chosen(kind: str, patterns: Sequence[str], names: Sequence[str], arrays: Mapping[str, NamedArray]) -> IntArray:
    """The sorted positions of the names that fit any pattern. The name of an array stands for all its entries."""
    index = NameIndex(names)
    chosen: set[int] = set()
    for pattern in patterns:
        found = arrays[pattern].positions.tolist() if pattern in arrays else index.matches(pattern)
        if not found:
            raise SettingsError(f"outputs: no {kind} of the model fits {pattern!r}{suggestion(pattern, names)}")
        chosen.update(found)
    return np.array(sorted(chosen), dtype=np.int64)


def _at(positions: IntArray | None, names: Sequence[str]) -> list[str]:
    return list(names) if positions is None else [names[position] for position in positions]

"""Moves numbers between CVXPY's parameters and variables, and our vectors."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.model.cvxpy.form import LinearForm
from streamsketch.model.cvxpy.leaves import PlacedLeaf, is_structured, layout_of
from streamsketch.model.shapes import NamedArray


class MissingValue(Exception):
    """A parameter has no value."""


class ParameterReader:
    def __init__(self, form: LinearForm) -> None:
        self._length = len(form.values)
        self._parameters = [(placed, is_structured(placed.leaf)) for placed in form.parameters]

    def read(self) -> FloatArray:
        """The present values, followed by a 1, as the form's matrices take them. Raises `MissingValue`."""
        values = np.ones(self._length + 1)
        for (parameter, indices, span), lacks_entries in self._parameters:
            value = parameter.value if parameter.sparse_idx is None else parameter.value_sparse
            if value is None:
                raise MissingValue
            array = np.asarray(value.toarray() if sp.issparse(value) else value)
            values[span] = array[tuple(indices.T)] if lacks_entries else array.reshape(-1)
        return values


class VariableReader:
    def __init__(self, form: LinearForm, variables: list[Any]) -> None:
        """`variables` are all of the problem's. The form lacks those that are empty or occur only in empty parts."""
        self._plain = [
            (each.leaf.id, each.span, each.leaf.shape) for each in form.variables if not is_structured(each.leaf)
        ]
        self._structured = [(each.leaf, _array_of(each)) for each in form.variables if is_structured(each.leaf)]
        in_form = {each.leaf.id for each in form.variables}
        self._absent = [variable for variable in variables if variable.id not in in_form]
        self._lowest = np.full(form.matrix.shape[1], -np.inf)
        self._highest = np.full(form.matrix.shape[1], np.inf)
        for variable, _, span in form.variables:
            if not is_structured(variable):
                self._lowest[span] = np.ravel(variable.project(np.full(variable.shape, -np.inf)))
                self._highest[span] = np.ravel(variable.project(np.full(variable.shape, np.inf)))

    def read(self, x: FloatArray) -> dict[int, Any]:
        """The value of each variable, by its id."""
        # As in CVXPY, a variable keeps its own sign and bounds exactly, even where the tolerance was needed.
        x = np.minimum(np.maximum(x, self._lowest), self._highest)
        values: dict[int, Any] = {key: x[span].reshape(shape) for key, span, shape in self._plain}
        for variable, array in self._structured:
            is_diagonal = variable.attributes["diag"]
            values[variable.id] = sp.diags_array(x[array.positions]) if is_diagonal else array.gather(x)
        for variable in self._absent:
            values[variable.id] = np.zeros(variable.shape)
        return values


def _array_of(placed: PlacedLeaf) -> NamedArray:
    positions = np.arange(placed.span.start, placed.span.stop)
    return NamedArray(placed.leaf.name(), layout_of(placed.leaf), tuple(placed.indices.T), positions)

"""Keeps a model's arrays from being changed, since solvers, fingerprints and proofs rely on what they held."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NoReturn, TypeVar

import numpy as np
import scipy.sparse as sp

T = TypeVar("T")


def read_only(value: T) -> T:
    """The same object, after making each array in it read-only. Sparse matrices, mappings and tuples are searched."""
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
    elif isinstance(value, sp.csc_array | sp.csr_array):
        value.sum_duplicates()  # scipy would otherwise do this in place, on an operation that only reads
        read_only((value.data, value.indices, value.indptr))
    elif isinstance(value, Mapping):
        read_only(tuple(value.values()))
    elif isinstance(value, tuple):
        for part in value:
            read_only(part)
    return value


def read_only_matrix(matrix: sp.csc_array) -> sp.csc_array:
    """A matrix on the same arrays, now read-only, that also refuses every method that would change it."""
    read_only(matrix)
    guarded: Any = object.__new__(_ReadOnlyMatrix)  # calling the class would give an ordinary matrix
    vars(guarded).update(vars(matrix))
    return guarded


class _ReadOnlyMatrix(sp.csc_array):  # type: ignore[misc]
    """Read-only arrays are not enough: `resize` puts new ones in their place, and can leave the matrix half changed."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        """scipy gives a result the class of its operand. Copies, slices and products should be ordinary matrices."""
        return sp.csc_array(*arguments, **keywords)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return sp.csc_array, ((self.data, self.indices, self.indptr), self.shape)

    def __setattr__(self, name: str, value: Any) -> None:
        is_content = name in ("data", "indices", "indptr", "_shape")
        if not is_content:
            super().__setattr__(name, value)
        elif not np.array_equal(value, getattr(self, name)):  # scipy's checks assign what is already there
            self._refuse()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise ValueError("a model's matrix is read-only; change a copy of it, and make a new model from that")

    __setitem__ = __iadd__ = __isub__ = __imul__ = __itruediv__ = resize = setdiag = _refuse


class ReadOnlyFields:
    """A base for a frozen dataclass whose arrays are read-only, and stay so when numpy copies or unpickles them."""

    def __getstate__(self) -> dict[str, Any]:
        return self._fields_among(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_read_only(self._fields_among(state))

    def _set_read_only(self, values: Mapping[str, Any]) -> None:
        """Set these fields, although the dataclass is frozen."""
        for name, value in values.items():
            is_plain_matrix = type(value) is sp.csc_array
            object.__setattr__(self, name, read_only_matrix(value) if is_plain_matrix else read_only(value))

    def _fields_among(self: Any, state: dict[str, Any]) -> dict[str, Any]:
        """What was cached is left out, and is computed again when it is needed."""
        return {field.name: state[field.name] for field in fields(self) if field.name in state}

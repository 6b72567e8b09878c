"""Checked copies of the arrays and names that make a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.model.numbers import with_infinities


def checked_vector(what: str, values: ArrayLike, length: int | None = None) -> FloatArray:
    try:
        vector = np.atleast_1d(np.array(_real(values), dtype=np.float64).squeeze())
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{what} must hold real numbers: {error}") from None
    if vector.ndim != 1 or length not in (None, len(vector)):
        wanted = "a vector" if length is None else f"a vector of length {length}"
        raise ModelError(f"{what} must be {wanted}, not an array of shape {vector.shape}")
    if np.isnan(vector).any():
        raise ModelError(f"{what} holds NaN at position {np.isnan(vector).argmax()}")
    return vector


def checked_bounds(what: str, values: ArrayLike, length: int) -> FloatArray:
    bounds = checked_vector(what, values, length)
    return with_infinities(bounds)


def checked_matrix(what: str, values: Any) -> sp.csc_array:
    try:
        matrix = sp.csc_array(_real(values), dtype=float, copy=True)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{what} must be a two-dimensional array of real numbers: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ModelError(f"{what} holds NaN or infinity")
    return matrix


def _real(values: Any) -> Any:
    """The values as a sparse or a float array. Raises `ValueError` where numpy would make other numbers of them."""
    if np.ma.is_masked(values):
        raise ValueError("some of its entries are masked")
    array = values if sp.issparse(values) else np.asarray(values)
    if array.dtype.kind == "c":
        if abs(array.imag).sum():
            raise ValueError("some of its entries are complex")
        array = array.real
    return array if sp.issparse(array) else np.asarray(array, np.float64)


def checked_names(kind: str, names: Sequence[str], count: int, prefix: str) -> list[str]:
    if len(names) not in (0, count):
        raise ModelError(f"there are {len(names)} {kind} names for {count} {kind}s")
    return fill_names(names, count, prefix)


def fill_names(names: Sequence[str], count: int, prefix: str) -> list[str]:
    """`count` names. One that is missing or empty becomes the prefix and its position, such as x3."""
    padded = [*names, *[""] * (count - len(names))]
    return [str(name) or f"{prefix}{i}" for i, name in enumerate(padded)]

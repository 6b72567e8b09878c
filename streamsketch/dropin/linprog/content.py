"""Tells matrices apart by what they hold, since a program may build the same one anew, or change one in place."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import crc32c
import numpy as np
from numpy.typing import NDArray

from streamsketch.dropin.linprog.arguments import LinprogCall, LinprogOptions


class MatrixContent(NamedTuple):
    """The memory of a call's two matrices, as it stands."""

    outline: Hashable
    """The shapes, the formats and the types of the numbers, and the call's options."""
    arrays: list[NDArray[Any]]
    """Contiguous, and mostly the caller's own."""

    def digest(self) -> int:
        """A hash of the content. Different matrices may share one, so it only suggests that a matrix has come back."""
        checksum = 0
        for array in self.arrays:
            checksum = crc32c.crc32c(array.reshape(-1).data, checksum)
        return hash((self.outline, checksum))


class ContentCopy:
    """A copy of the bytes of a `MatrixContent`, with which later calls are compared exactly."""

    def __init__(self, content: MatrixContent) -> None:
        self._outline = content.outline
        self._copies = [array.tobytes() for array in content.arrays]
        self.nbytes = sum(map(len, self._copies))

    def equals(self, content: MatrixContent) -> bool:
        if content.outline != self._outline:
            return False
        # The outlines hold the lengths. Unlike numpy, `startswith` makes no array and stops at the first difference.
        return all(copy.startswith(array.data) for copy, array in zip(self._copies, content.arrays, strict=True))


def content_of(call: LinprogCall, options: LinprogOptions) -> MatrixContent:
    outline: list[Hashable] = [options, len(call.costs), len(call.b_ub), len(call.b_eq)]
    arrays = []
    for matrix in call.A_ub, call.A_eq:
        storage, parts = _stored(matrix)
        outline.append(storage)
        for part in parts:
            outline += part.dtype, part.size
            arrays.append(np.ascontiguousarray(part))
    return MatrixContent(tuple(outline), arrays)


def _stored(matrix: Any) -> tuple[str, tuple[NDArray[Any], ...]]:
    """How a matrix is stored, and its arrays."""
    if matrix is None:
        return "missing", ()
    if isinstance(matrix, np.ndarray):
        return ("by row", (matrix,)) if not matrix.flags.f_contiguous else ("by column", (matrix.T,))
    if matrix.format == "coo":
        return "coo", (matrix.data, *matrix.coords)
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    return matrix.format, (matrix.data, matrix.indices, matrix.indptr)

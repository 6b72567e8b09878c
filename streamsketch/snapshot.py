"""Solver state as plain data, and checked ways to read it back."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamsketch.errors import SnapshotError

Snapshot = dict[str, Any]
"""Nested dicts whose leaves are None, bool, int, finite float, str, or a bool, int64 or float64 array."""


def read_part(snapshot: Snapshot, key: str) -> Snapshot:
    value = snapshot.get(key)
    if not isinstance(value, dict):
        raise SnapshotError(f"the saved state has no part {key!r}")
    return value


def read_flag(snapshot: Snapshot, key: str) -> bool:
    value = snapshot.get(key)
    if not isinstance(value, bool):
        raise SnapshotError(f"the saved {key!r} is not true or false")
    return value


def read_count(snapshot: Snapshot, key: str) -> int:
    value = snapshot.get(key)
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < 2**63:
        raise SnapshotError(f"the saved {key!r} is not a count")
    return value


def read_number(snapshot: Snapshot, key: str) -> float:
    value = snapshot.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise SnapshotError(f"the saved {key!r} is not a finite number")
    return float(value)


def read_array(snapshot: Snapshot, key: str, dtype: type, *shape: int | None) -> NDArray[Any]:
    """A writable copy of a finite array; None in `shape` stands for any length."""
    value = snapshot.get(key)
    if not isinstance(value, np.ndarray) or value.dtype != dtype or value.ndim != len(shape):
        raise SnapshotError(f"the saved {key!r} is not a {len(shape)}-dimensional {np.dtype(dtype)} array")
    if any(wanted is not None and wanted != length for wanted, length in zip(shape, value.shape, strict=True)):
        raise SnapshotError(f"the saved {key!r} has the wrong shape, {value.shape}")
    if not np.isfinite(value).all():
        raise SnapshotError(f"the saved {key!r} holds NaN or infinity")
    return np.array(value, order="C")

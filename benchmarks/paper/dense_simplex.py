"""A simplex method for the small dense LPs of the projection baselines.

Training the network solves a new LP at every step. HiGHS takes too long to set one up for that to fit in a short run.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from streamsketch.arrays import FloatArray, IntArray

TOLERANCE = 1e-10
LEAST_PIVOT = 1e-8
NO_ROW = -1

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F) -> F:
    return cast(F, njit(cache=True, fastmath=True)(function))


def minimise(rows: FloatArray, cost: FloatArray) -> tuple[FloatArray, FloatArray]:
    """y and multipliers u >= 0 with cost + rows' u = 0, for min cost @ y over rows @ y <= 1, starting at y = 0."""
    m, k = rows.shape
    # A point is (slacks, y, objective); edges[j] is its change along the edge that leaves row tight[j].
    point = np.concatenate([np.ones(m), np.zeros(k + 1)])
    edges = np.ascontiguousarray(np.hstack([-rows.T, np.eye(k), cost[:, None]]))
    tight = np.full(k, NO_ROW)
    if not _descend(point, edges, tight, TOLERANCE * np.abs(cost).max()):
        raise RuntimeError("the projected LP is unbounded, or the dense simplex did not finish")
    multipliers = np.zeros(m)
    multipliers[tight[tight != NO_ROW]] = edges[tight != NO_ROW, -1]
    return point[m:-1], multipliers


@_compiled
def _descend(point: FloatArray, edges: FloatArray, tight: IntArray, least_slope: float) -> bool:
    for _ in range(100 * len(edges)):
        j = _steepest_edge(edges, tight, least_slope)
        if j < 0:
            return True
        if edges[j, -1] > 0:
            _subtract(edges[j], 2.0, edges[j])
        tight[j] = _blocking_row(point[: -1 - len(edges)], edges[j])
        if tight[j] == NO_ROW:
            break
        _pivot(point, edges, j, tight[j])
    return False


@_compiled
def _steepest_edge(edges: FloatArray, tight: IntArray, least_slope: float) -> int:
    """An edge that leaves no row may be taken either way. -1 if no edge improves."""
    best, steepest = -1, least_slope
    for j in range(len(edges)):
        gain = abs(edges[j, -1]) if tight[j] == NO_ROW else -edges[j, -1]
        if gain > 0:
            step = edges[j, -1 - len(edges) : -1]
            slope = gain / np.sqrt((step * step).sum())
            if slope > steepest:
                best, steepest = j, slope
    return best


@_compiled
def _blocking_row(slacks: FloatArray, edge: FloatArray) -> int:
    """The least (slack + tolerance) / rate, which among ties is the row with the largest rate."""
    best, shortest = NO_ROW, 1e100
    for i in range(len(slacks)):
        room = max(slacks[i], 0.0) + TOLERANCE
        if room < -edge[i] * shortest and edge[i] < -LEAST_PIVOT:
            best, shortest = i, room / -edge[i]
    return best


@_compiled
def _pivot(point: FloatArray, edges: FloatArray, j: int, row: int) -> None:
    """Move along edge j until `row` is tight, and make every other edge keep it tight."""
    edge = edges[j]
    edge /= edge[row]
    _subtract(point, max(point[row], 0.0), edge)
    for other in range(len(edges)):
        if other != j:
            _subtract(edges[other], edges[other, row], edge)


@_compiled
def _subtract(target: FloatArray, multiple: float, vector: FloatArray) -> None:
    for i in range(len(target)):
        target[i] -= multiple * vector[i]

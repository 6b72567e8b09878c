"""What the workloads are built with."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from streamsketch import Model
from streamsketch.arrays import FloatArray

LENGTH = 4000
"""The number of requests in a workload, where the data allows that many."""
INF = np.inf


def incidence(tails: ArrayLike, heads: ArrayLike, nodes: int) -> sp.csc_array:
    """One column an arc, with 1 at its tail and -1 at its head."""
    ends = np.concatenate([tails, heads])
    arcs = np.arange(len(ends) // 2)
    return sp.csc_array((np.repeat([1.0, -1.0], len(arcs)), (ends, np.tile(arcs, 2))), shape=(nodes, len(arcs)))


def entries(rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]) -> sp.csc_array:
    rows, columns, values = np.broadcast_arrays(rows, columns, values)
    return sp.csc_array((values.astype(float), (rows, columns)), shape=shape)


def numbered(name: str, count: int) -> list[str]:
    return [f"{name}{number}" for number in range(count)]


def with_maps(model: Model, names: list[str], defaults: FloatArray, **maps: Any) -> Model:
    """Each keyword is a target such as `rhs`, whose entries move by its matrix times (parameters - defaults)."""
    parameters: dict[str, dict[str, Any]] = {
        name: {"default": float(default)} for name, default in zip(names, defaults, strict=True)
    }
    for target, matrix in maps.items():
        entry_names = model.row_names if target == "rhs" else model.column_names
        for entry, parameter, factor in zip(*sp.find(sp.csc_array(matrix)), strict=True):
            parameters[names[parameter]].setdefault(target, {})[entry_names[entry]] = float(factor)
    return model.with_parameters(parameters)

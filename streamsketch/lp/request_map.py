"""From parameters to costs and bounds, for up to eight requests at once. It rounds as `Model.entries_at` does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    Lanes,
    aligned_zeros,
    load,
    load_strided,
    load_tile,
    magnitude,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.batch import measure_cost, measure_costs
from streamsketch.lp.model import Model
from streamsketch.lp.scaling import scaling_of
from streamsketch.lp.sparse import Columns, columns_of, empty_columns
from streamsketch.lp.standard_form import StandardForm, bound_maps
from streamsketch.lp.tolerances import INFINITE


class RequestMap(NamedTuple):
    """Its outputs are the offset, both bounds of each moving variable in turn, and the costs unless none moves."""

    has_parameters: bool
    origin: FloatArray
    factors: Columns
    """One column an output."""
    constants: FloatArray
    bound_scale: FloatArray
    """For each moving variable."""
    shifted: FloatArray
    """The parameters less their origin, one lane a request."""
    tile: FloatArray
    cost_space: FloatArray
    costs: FloatArray
    """A read-only view of `cost_space`, one row a request."""
    sizes: FloatArray


def request_map_of(model: Model, form: StandardForm) -> RequestMap:
    origin = constants = bound_scale = np.zeros(0)
    factors = empty_columns(0, 0)
    cost_space = np.zeros((0, form.d))
    if (parameters := model.parameters) is not None:
        own, scaling = model.constants, scaling_of(model)
        pairs = np.column_stack([form.moving, form.moving + form.d + form.m]).ravel()
        maps = [parameters.maps["offset"], sp.vstack(bound_maps(model), format="csr")[pairs], parameters.cost]
        bounds = np.r_[own["lower"], own["row_lower"], own["upper"], own["row_upper"]][pairs]
        stacked = sp.vstack(maps if parameters.cost.nnz else maps[:2], format="csr")
        stacked.sort_indices()
        origin = parameters.origin.copy()
        factors = columns_of(stacked.T)
        constants = np.r_[own["offset"], bounds, own["cost"]][: stacked.shape[0]]
        bound_scale = np.append(1 / scaling.columns, scaling.rows)[form.moving]
        cost_space = np.tile(own["cost"], (LANES, 1))
    costs = cost_space.view()
    costs.setflags(write=False)
    sizes = np.zeros((len(costs), 3))
    measure_costs(costs, form.column_scale, sizes)
    shifted, tile = aligned_zeros(LANES * len(origin)), aligned_zeros(LANES * LANES)
    return RequestMap(
        parameters is not None, origin, factors, constants, bound_scale, shifted, tile, cost_space, costs, sizes
    )


@kernel
def expand(
    form: StandardForm, outputs: RequestMap, requests: FloatArray, first: int, count: int, bounds: FloatArray
) -> int:
    """output = constant + factors' (theta - origin), into `outputs.costs` and into `bounds` as the proof wants them.

    Returns the lanes whose bounds cross, or that hold too large a number.
    """
    width = len(outputs.origin)
    for k in range(width):
        store(outputs.shifted, LANES * k, load_strided(requests, first * width + k, width, count) - outputs.origin[k])
    store(bounds, 0, _output(outputs, 0))
    unusable = 0
    for k in range(len(form.moving)):
        lower = _output(outputs, 1 + 2 * k)
        upper = _output(outputs, 2 + 2 * k)
        unusable |= (lower > upper) | _is_too_large(lower) | _is_too_large(upper)
        store(bounds, LANES * (1 + 2 * k), lower * outputs.bound_scale[k])
        store(bounds, LANES * (2 + 2 * k), upper * outputs.bound_scale[k])
    first_cost = 1 + 2 * len(form.moving)
    if len(outputs.constants) > first_cost:
        _write_costs(outputs, first_cost, form.d, count)
        for lane in range(count):
            unusable |= (not measure_cost(outputs.costs[lane], form.column_scale, outputs.sizes[lane])) << lane
    return unusable & (1 << count) - 1


@inline
def _write_costs(outputs: RequestMap, first_cost: int, d: int, count: int) -> None:
    for start in range(0, d, LANES):
        for j in range(start, min(start + LANES, d)):
            store(outputs.tile, LANES * (j - start), _output(outputs, first_cost + j))
        if start + LANES <= d:
            store_tile(outputs.cost_space, start, d, count, load_tile(outputs.tile, 0, LANES, LANES))
        else:
            for lane in range(count):
                for j in range(start, d):
                    outputs.cost_space[lane, j] = outputs.tile[LANES * (j - start) + lane]


@inline
def _output(outputs: RequestMap, k: int) -> Lanes:
    factors = outputs.factors
    total = splat(0.0)
    for at in range(factors.start[np.uint64(k)], factors.start[np.uint64(k + 1)]):
        total = total + load(outputs.shifted, LANES * factors.row[np.uint64(at)]) * factors.value[np.uint64(at)]
    return total + outputs.constants[np.uint64(k)]


@inline
def _is_too_large(bound: Lanes) -> int:
    return (magnitude(bound) >= INFINITE) & (magnitude(bound) < np.inf)  # type: ignore[no-any-return]

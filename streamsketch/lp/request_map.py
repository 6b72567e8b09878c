"""From parameters to costs and bounds, for up to eight requests at once. It rounds as `Formulas` does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    LaneMask,
    Lanes,
    aligned_zeros,
    first_lanes,
    load,
    load_strided,
    load_tile,
    magnitude,
    only_lane,
    select,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.batch import measure_cost, measure_costs
from streamsketch.lp.careful_lanes import CarefulSums, careful_output
from streamsketch.lp.sparse import Columns, columns_of
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.model.model import Model
from streamsketch.model.numbers import HEAVY_CANCELLATION, INFINITE
from streamsketch.model.parameters.formulas import Formulas

_HARMLESS_SHARE = 0.9
"""Terms that take no more than this share of a cost's base leave a tenth of it, which is no heavy cancellation."""
_NO_ROOM = 1e-100
"""Stands for a room of zero in `_cost_reach`, which divides by it."""


class RequestMap(NamedTuple):
    """The outputs are those of `Formulas`, and so are the fields that it has too."""

    has_parameters: bool
    origin: FloatArray
    factors: Columns
    """One column an output."""
    base: FloatArray
    margin: FloatArray
    careful: CarefulSums
    cost_reach: FloatArray
    """No cost's terms cancel while `cost_reach @ |theta - origin|` is below 1, so they need not be watched."""
    lower_gives_way: BoolArray
    shifted: FloatArray
    """The parameters less their origin, one lane a request."""
    tile: FloatArray
    cost_space: FloatArray
    costs: FloatArray
    """A read-only view of `cost_space`, one row a request."""
    sizes: FloatArray


def request_map_of(model: Model, form: StandardForm) -> RequestMap:
    formulas = model.formulas
    # Copies, since the engine's type would otherwise depend on which arrays are read-only.
    careful = CarefulSums(
        values=aligned_zeros(LANES * len(formulas.origin)),
        defaults=formulas.defaults.copy(),
        own=formulas.own.copy(),
        has_constant=formulas.has_constant.copy(),
        start=formulas.start.copy(),
        start_rounding=formulas.start_rounding.copy(),
    )
    has_parameters = model.parameters is not None
    cost_space = np.tile(model.costs, (LANES if has_parameters else 0, 1))
    costs = cost_space.view()
    costs.setflags(write=False)
    sizes = np.zeros((len(costs), 3))
    measure_costs(costs, form.column_scale, sizes)
    return RequestMap(
        has_parameters=has_parameters,
        origin=formulas.origin.copy(),
        factors=columns_of(formulas.factors),  # its rows are read as columns
        base=formulas.base.copy(),
        margin=formulas.margin.copy(),
        careful=careful,
        cost_reach=_cost_reach(formulas),
        lower_gives_way=formulas.lower_gives_way.copy(),
        shifted=aligned_zeros(LANES * len(formulas.origin)),
        tile=aligned_zeros(LANES * LANES),
        cost_space=cost_space,
        costs=costs,
        sizes=sizes,
    )


def _cost_reach(formulas: Formulas) -> FloatArray:
    """For each parameter, the largest share of a cost's room that one unit of it uses up."""
    first = formulas.costs.start
    sizes = formulas.factor_sizes
    counts = np.diff(sizes.indptr)[first:]
    base = formulas.base[first:]
    margin = formulas.margin[first:]
    room = np.maximum(_HARMLESS_SHARE * np.abs(base) - margin, _NO_ROOM)
    is_one_product = (counts == 1) & (base == 0) & (margin == 0)
    room[is_one_product] = np.inf
    factors = slice(sizes.indptr[first], None)
    reach = np.zeros(len(formulas.origin))
    np.maximum.at(reach, sizes.indices[factors], sizes.data[factors] / np.repeat(room, counts))
    return reach


@kernel
def expand(
    form: StandardForm, outputs: RequestMap, requests: FloatArray, first: int, count: int, bounds: FloatArray
) -> LaneMask:
    """output = base + factors' (theta - origin), into `outputs.costs` and into `bounds` as the proof wants them.

    Returns the lanes whose bounds leave no room, or that hold too large a cost.
    """
    width = len(outputs.origin)
    reach = splat(0.0)
    for k in range(width):
        values = load_strided(requests, first * width + k, width, count)
        store(outputs.careful.values, LANES * k, values)
        shifted = values - outputs.origin[k]
        store(outputs.shifted, LANES * k, shifted)
        reach = reach + magnitude(shifted) * outputs.cost_reach[k]
    store(bounds, 0, _output(outputs, 0))
    unusable = 0
    for k in range(len(form.moving)):
        lower = _output(outputs, 1 + 2 * k)
        upper = _output(outputs, 2 + 2 * k)
        if lower > upper:
            lower, upper = _let_bounds_meet(outputs, k, lower, upper)
            upper = _raised_within_tolerance(form, k, lower, upper)
            unusable |= lower > upper
        unusable |= (lower >= INFINITE) | (upper <= -INFINITE)
        lower = select(lower <= -INFINITE, -np.inf, lower)
        upper = select(upper >= INFINITE, np.inf, upper)
        store(bounds, LANES * (1 + 2 * k), lower * form.moving_scale[k])
        store(bounds, LANES * (2 + 2 * k), upper * form.moving_scale[k])
    first_cost = 1 + 2 * len(form.moving)
    if len(outputs.base) > first_cost:
        may_cancel = (reach < 1.0) != ALL_LANES
        _write_costs(outputs, first_cost, form.d, count, may_cancel)
        for lane in range(count):
            if not measure_cost(outputs.costs[lane], form.column_scale, outputs.sizes[lane]):
                unusable |= only_lane(lane)
    return unusable & first_lanes(count)


@inline
def _let_bounds_meet(outputs: RequestMap, k: int, plain_lower: Lanes, plain_upper: Lanes) -> tuple[Lanes, Lanes]:
    """The bounds of moving variable k, which seem to cross in some lanes. Those that truly do stay crossed."""
    seem_to_cross = plain_lower > plain_upper
    lower, lower_rounding = careful_output(outputs.careful, outputs.factors, 1 + 2 * k)
    upper, upper_rounding = careful_output(outputs.careful, outputs.factors, 2 + 2 * k)
    forgiven = lower_rounding + upper_rounding
    meet = (lower > upper) & (lower - upper <= forgiven)
    meeting_point = upper if outputs.lower_gives_way[k] else lower
    lower = select(meet, meeting_point, lower)
    upper = select(meet, meeting_point, upper)
    return select(seem_to_cross, lower, plain_lower), select(seem_to_cross, upper, plain_upper)


@inline
def _raised_within_tolerance(form: StandardForm, k: int, lower: Lanes, upper: Lanes) -> Lanes:
    """A column whose bounds cross by less than the user's tolerance is fixed at the lower one.

    A row is left to the full route, since the proof would add the whole tolerance to the raised bound.
    """
    j = form.moving[k]
    room = TOLERANCES.widest * form.tolerance[j] / form.moving_scale[k] if j < form.d else 0.0
    return select((lower > upper) & (lower - upper <= room), lower, upper)


@inline
def _write_costs(outputs: RequestMap, first_cost: int, d: int, count: int, may_cancel: bool) -> None:
    for start in range(0, d, LANES):
        for j in range(start, min(start + LANES, d)):
            k = first_cost + j
            cost = _output(outputs, k) if may_cancel else _plain_sum(outputs, k)[0]
            store(outputs.tile, LANES * (j - start), cost)
        if start + LANES <= d:
            store_tile(outputs.cost_space, start, d, count, load_tile(outputs.tile, 0, LANES, LANES))
        else:
            for lane in range(count):
                for j in range(start, d):
                    outputs.cost_space[lane, j] = outputs.tile[LANES * (j - start) + lane]


@inline
def _output(outputs: RequestMap, k: int) -> Lanes:
    total, size = _plain_sum(outputs, k)
    cancels = magnitude(total) < HEAVY_CANCELLATION * size
    if cancels:
        total = select(cancels, careful_output(outputs.careful, outputs.factors, k)[0], total)
    return total


@inline
def _plain_sum(outputs: RequestMap, k: int) -> tuple[Lanes, Lanes]:
    """Output k, and the sum of the sizes of its terms."""
    factors = outputs.factors
    total = size = splat(0.0)
    for at in range(factors.start[np.uint64(k)], factors.start[np.uint64(k + 1)]):
        term = load(outputs.shifted, LANES * factors.row[np.uint64(at)]) * factors.value[np.uint64(at)]
        total = total + term
        size = size + magnitude(term)
    return total + outputs.base[np.uint64(k)], size + outputs.margin[np.uint64(k)]

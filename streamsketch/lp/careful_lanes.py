"""Computes an entry of the LP whose terms cancel, in extra precision and for eight requests at once.

This is the compiled twin of `model/parameters/careful_sums.py` and `Formulas`, which explain the method. It has to
round exactly as they do, so it follows them operation for operation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, Lanes, load, magnitude, select, smaller, splat
from streamsketch.lp.sparse import Columns
from streamsketch.model.numbers import NUMBER_ROUNDING

_QUARTERS = 2.0**50
"""Doubles of this size are a quarter apart, so adding and then subtracting it rounds a number to quarters."""


class CarefulSums(NamedTuple):
    """All but the first are those of `Formulas`."""

    values: FloatArray
    """The parameters, one lane a request."""
    defaults: FloatArray
    own: FloatArray
    has_constant: BoolArray
    start: FloatArray
    start_rounding: FloatArray


@kernel
def careful_output(sums: CarefulSums, factors: Columns, k: int) -> tuple[Lanes, Lanes]:
    """Output k, and how far the rounding of the user's numbers can move it."""
    first = np.int64(factors.start[k])
    stop = np.int64(factors.start[k + 1])
    size = rounding = splat(0.0)
    off_defaults = 0
    for at in range(first, stop):
        factor, value, reference = _term(sums, factors, k, at)
        added = factor * value
        taken = (0.0 - factor) * reference
        size = size + (magnitude(added) + magnitude(taken))
        rounding = rounding + (
            magnitude(added) * _rounding_share(value)
            + magnitude(taken) * _rounding_share(reference)
            + magnitude(added + taken) * _rounding_share(factor)
        )
        off_defaults |= value != sums.defaults[factors.row[at]]
    rounding = rounding + sums.start_rounding[k]

    coarse = 4.0 * (size + abs(sums.start[k]))
    grids = coarse, coarse * (stop - first + 1) * 2.0**-47
    parts = _add((splat(0.0), splat(0.0), splat(0.0)), splat(sums.start[k]), grids)
    for at in range(first, stop):
        factor, value, reference = _term(sums, factors, k, at)
        parts = _add_product(parts, factor, value, grids)
        parts = _add_product(parts, 0.0 - factor, reference, grids)
    high, middle, low = parts
    total = (high + middle) + low
    total = select(magnitude(total) <= rounding, 0.0, total)
    return select(off_defaults, total, sums.own[k]), rounding


@inline
def _term(sums: CarefulSums, factors: Columns, k: int, at: int) -> tuple[Lanes, Lanes, Lanes]:
    """The factor, the value and the reference. The factor is 0 where the other two are equal."""
    parameter = np.int64(factors.row[at])
    value = load(sums.values, LANES * parameter)
    reference = splat(0.0 if sums.has_constant[k] else sums.defaults[parameter])
    return select(value != reference, factors.value[at], 0.0), value, reference


@inline
def _rounding_share(numbers: Lanes) -> Lanes:
    sizes = smaller(magnitude(numbers), _QUARTERS)
    return select(_on_grid(sizes, splat(_QUARTERS)) == sizes, 0.0, NUMBER_ROUNDING)


@inline
def _add_product(parts: tuple[Lanes, ...], a: Lanes, b: Lanes, grids: tuple[Lanes, Lanes]) -> tuple[Lanes, ...]:
    product = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    error = (((a_high * b_high - product) + a_high * b_low) + a_low * b_high) + a_low * b_low
    return _add(_add(parts, product, grids), error, grids)


@inline
def _add(parts: tuple[Lanes, ...], piece: Lanes, grids: tuple[Lanes, Lanes]) -> tuple[Lanes, ...]:
    high = _on_grid(piece, grids[0])
    middle = _on_grid(piece - high, grids[1])
    low = (piece - high) - middle
    return parts[0] + high, parts[1] + middle, parts[2] + low


@inline
def _on_grid(numbers: Lanes, large: Lanes) -> Lanes:
    return (numbers + large) - large


@inline
def _halves(numbers: Lanes) -> tuple[Lanes, Lanes]:
    """Dekker's split of each number into two halves whose products are exact."""
    spread = numbers * (2.0**27 + 1)
    high = spread - (spread - numbers)
    return high, numbers - high

"""Chooses the scales: the model's own units if they are good, and otherwise the most even of three candidates.

A fit takes every small entry for a matter of units. That finds true units exactly. But along a chain such as
`state[t] = A state[t - 1] + B input[t]` it compounds the entries' ratios from step to step, and the tail of a
distribution misleads it likewise. The limits and the costs then come out very uneven, which is how it is found out.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.lanes import aligned_zeros
from streamsketch.lp.scaling.edges import OUTLIER_BITS, Edges, closeness, edges_of
from streamsketch.lp.scaling.fit import fit, implied_sizes
from streamsketch.model.model import Model

# All of these count powers of two.
_WEAKEST_COLUMN_BITS = 4
_WIDEST_BOUNDS_BITS = 12
"""Units are plainly good if each column has an entry this near the largest of its row, if that is also the entries'
mean distance from there, and if the bounds are this alike."""
_FIT_LEAD_BITS = 1.0
"""The fit wins a close contest, since it is the same in any units."""
_ORDINARY_BITS = 4
"""A scaled number this near to 1 needs no more scaling."""
_DUST_BITS = 40
"""A scaled entry this far below 1 is taken for rounding error."""
_LARGEST_ENTRY_BITS = 16
_LARGEST_DEMAND_BITS = 16
"""No scaled entry, and no limit that rules out zero, is left farther than this above 1."""
_MOST_BITS = 900
_MOST_SCALE_BITS = 300
"""A double ends near 2^1023. So no scaled number may come near that, nor a product of three scales."""

_AVERAGING_ROUNDS = 6
_DEPARTURE_WEIGHT = 0.1
"""Where the numbers tell nothing, the user's units are the best guess."""
_CLEAR_LEAD = 0.5
"""One fit beats another only if its `_misfit` is lower by this much, which is half an outlier."""
_OWN_ALLOWANCE = 1.05
"""A fit that starts from the user's units still counts as equally good with this many times the misfit."""


class Scaling(NamedTuple):
    """The solver sees `rows[i] * a_ij * columns[j]`, and `x_j / columns[j]`."""

    rows: FloatArray
    columns: FloatArray


_KNOWN: WeakKeyDictionary[Model, Scaling] = WeakKeyDictionary()


def scaling_of(model: Model) -> Scaling:
    if (scaling := _KNOWN.get(model)) is None:
        scaling = _KNOWN[model] = _find_scaling(model)
    return scaling


def _find_scaling(model: Model) -> Scaling:
    d = model.num_columns
    edges = edges_of(model)
    sizes = _relative_sizes(edges, model.costs)
    sizes[:-1] += _common_size(edges, sizes)
    sizes[d:-1] += np.maximum(_largest_in_rows(edges, sizes) - _LARGEST_ENTRY_BITS, 0)
    could_lose_digits = np.abs(edges.bits(sizes)).max(initial=0) > _MOST_BITS or np.abs(sizes).max() > _MOST_SCALE_BITS
    if could_lose_digits:
        sizes[:] = 0
    columns = np.ldexp(1.0, sizes[:d], out=aligned_zeros(d)[:d])  # read in vectors with every cost
    return Scaling(np.ldexp(1.0, -sizes[d:-1]), columns)


def _relative_sizes(edges: Edges, costs: FloatArray) -> IntArray:
    own = _with_rows_equilibrated(edges, np.zeros(edges.columns + edges.rows + 1, np.int64))
    if _are_plainly_good(edges, own):
        return own
    candidates = [_best_fit(edges, own), _with_columns_equilibrated(edges, own), _averaged(edges, own)]
    candidates = [_finished(edges, sizes) for sizes in candidates]
    scores = [_unevenness(edges, costs, sizes) for sizes in candidates]
    scores[0] -= _FIT_LEAD_BITS
    return candidates[int(np.argmin(scores))]


def _finished(edges: Edges, sizes: IntArray) -> IntArray:
    """Scale each row by its largest entry, if the entries are still far apart with these sizes.

    Their spread is then not a matter of units, and the largest entries of a row are the ones that count.
    """
    stay_apart = _mean_distance(edges.bits(sizes)[edges.is_entry]) > _ORDINARY_BITS
    return _with_rows_equilibrated(edges, sizes) if stay_apart else sizes


def _are_plainly_good(edges: Edges, sizes: IntArray) -> bool:
    bits, is_entry = edges.bits(sizes), edges.is_entry
    has_weak_column = (_largest_in_columns(edges, sizes) < -_WEAKEST_COLUMN_BITS).any()
    if has_weak_column or _mean_distance(bits[is_entry]) > _WEAKEST_COLUMN_BITS:
        return False
    bounds = bits[~is_entry]
    if not len(bounds):
        return True
    are_alike = np.ptp(bounds) <= _WIDEST_BOUNDS_BITS
    has_outlier = np.abs(bounds).max() >= OUTLIER_BITS
    return bool(are_alike and not has_outlier)


def _unevenness(edges: Edges, costs: FloatArray, sizes: IntArray) -> float:
    """How far the entries, the limits and the costs each are from being alike, in powers of two."""
    bits, is_entry = edges.bits(sizes), edges.is_entry
    column_sizes = sizes[: edges.columns].astype(np.float64)
    priced = np.flatnonzero(costs)
    cost_bits = column_sizes[priced] + np.log2(np.abs(costs[priced]))
    numbers = _mean_distance(bits[is_entry]) + _spread(bits[~is_entry]) + _spread(cost_bits)
    return numbers + _DEPARTURE_WEIGHT * _spread(column_sizes)


def _mean_distance(bits: FloatArray) -> float:
    """From 1, with outliers counted at their threshold."""
    return float(np.minimum(np.abs(bits), OUTLIER_BITS).sum() / max(len(bits), 1))


def _spread(bits: FloatArray) -> float:
    """The mean distance from the median."""
    if not len(bits):
        return 0.0
    return float(np.abs(bits - np.partition(bits, len(bits) // 2)[len(bits) // 2]).mean())


def _best_fit(edges: Edges, own: IntArray) -> IntArray:
    """A fit that rounding dust, a big M or a bound of 1e14 does not steer."""
    implied = implied_sizes(edges)
    sizes = fit(edges, implied)
    if not _outliers(edges, sizes).any():
        return sizes
    # Which numbers are the outliers is open to doubt. The majority may know better, and where the numbers
    # themselves leave it open, so do the user's units.
    rival = fit(edges, fit(edges, implied, by_majority=True))
    if _misfit(edges, rival) < _misfit(edges, sizes) - _CLEAR_LEAD:
        sizes = rival
    from_own = fit(edges, own)
    differs = (_outliers(edges, from_own) != _outliers(edges, sizes)).any()
    is_as_good = _misfit(edges, from_own) < _OWN_ALLOWANCE * _misfit(edges, sizes) + _CLEAR_LEAD
    prefers_own_units = differs and (is_as_good or _only_dust_is_out(edges, from_own))
    return from_own if prefers_own_units else sizes


def _averaged(edges: Edges, start: IntArray) -> IntArray:
    """Geometric scaling: the columns and the rows take turns to bring the mean logarithm of their numbers to zero.

    A few rounds reach only a few neighbours, so they cannot compound along a chain.
    """
    nodes, bits = len(start), edges.bits(start)
    head, tail = edges.head, edges.tail
    shift = np.zeros(nodes)
    for turn in (slice(edges.columns), slice(edges.columns, -1)) * _AVERAGING_ROUNDS:
        residual = bits + shift[head] - shift[tail]
        weight = edges.weight / np.maximum(np.abs(residual), _ORDINARY_BITS)  # Huber's weights
        degree = np.bincount(head, weight, nodes) + np.bincount(tail, weight, nodes)
        pull = np.bincount(tail, weight * residual, nodes) - np.bincount(head, weight * residual, nodes)
        shift[turn] += pull[turn] / np.where(degree > 0, degree, 1)[turn]
    return start + np.round(shift).astype(np.int64)


def _outliers(edges: Edges, sizes: IntArray) -> BoolArray:
    return np.abs(edges.bits(sizes)) > OUTLIER_BITS


def _only_dust_is_out(edges: Edges, sizes: IntArray) -> bool:
    """Dust can outnumber the true entries, and then no count of outliers tells them apart."""
    bits = edges.bits(sizes)
    is_out = _outliers(edges, sizes) & ~(edges.may_be_loose & (bits > 0))
    is_dust = edges.is_entry & (bits < -_DUST_BITS)
    anchored = np.concatenate([edges.head[~is_dust], edges.tail[~_outliers(edges, sizes)]])  # by an entry or a bound
    return bool((is_dust == is_out).all() and np.isin(edges.head[is_dust], anchored).all())


def _misfit(edges: Edges, sizes: IntArray) -> float:
    """About the number of outliers."""
    bits = edges.bits(sizes)
    return float((1 - closeness(bits[~edges.may_be_loose | (bits < 0)]) ** 3).sum())


def _common_size(edges: Edges, sizes: IntArray) -> int:
    """The size of the smaller right-hand sides or bounds, since the larger ones are often never reached.

    A demand, which is a limit that rules out zero, is always reached. So none may end up far above 1.
    """
    bits = edges.bits(sizes)
    counts = ~edges.is_entry & (np.abs(bits) < OUTLIER_BITS)
    is_of_column = edges.tail < edges.columns
    kinds = [bits[counts & kind] for kind in (is_of_column, ~is_of_column)]
    smaller = min((_lower_quartile(kind) for kind in kinds if len(kind)), default=0)
    largest_demand = bits[counts & ~edges.may_be_loose].max(initial=-np.inf)
    return round(max(smaller, largest_demand - _LARGEST_DEMAND_BITS))


def _lower_quartile(values: FloatArray) -> float:
    """np.quantile takes as long as a small model's first fifty answers."""
    return float(np.interp((len(values) - 1) / 4, np.arange(len(values)), np.sort(values)))


def _largest_in_rows(edges: Edges, sizes: IntArray) -> IntArray:
    largest, is_entry = np.full(len(sizes), -np.inf), edges.is_entry
    np.maximum.at(largest, edges.tail[is_entry], edges.bits(sizes)[is_entry])
    return np.where(largest > -np.inf, largest, 0)[edges.columns : -1].round().astype(np.int64)


def _largest_in_columns(edges: Edges, sizes: IntArray) -> IntArray:
    largest, is_entry = np.full(edges.columns, -np.inf), edges.is_entry
    np.maximum.at(largest, edges.head[is_entry], edges.bits(sizes)[is_entry])
    return np.where(largest > -np.inf, largest, 0).round().astype(np.int64)


def _with_columns_equilibrated(edges: Edges, sizes: IntArray) -> IntArray:
    """Only a weak column changes its units, and no more than will do.

    Nor does it get a unit far beyond its own bounds. If those are ordinary, its entries are dust.
    """
    rise = np.maximum(-_WEAKEST_COLUMN_BITS - _largest_in_columns(edges, sizes), 0)
    is_cap = edges.may_be_loose & (edges.tail < edges.columns)
    most = np.maximum(edges.bits(sizes)[is_cap] + _ORDINARY_BITS, 0).astype(np.int64)
    np.minimum.at(rise, edges.tail[is_cap], most)
    equilibrated = sizes.copy()
    equilibrated[: edges.columns] += rise
    return equilibrated


def _with_rows_equilibrated(edges: Edges, sizes: IntArray) -> IntArray:
    equilibrated = sizes.copy()
    equilibrated[edges.columns : -1] += _largest_in_rows(edges, sizes)
    return equilibrated

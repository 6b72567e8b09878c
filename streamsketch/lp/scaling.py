"""Units of the solver's own: a power of two for each row and column, which changes no digit.

The entries, right-hand sides and bounds are the edges of a graph on the rows, the columns and one node for the
number 1. The scales bring most of them near 1, by a least-squares fit of logarithms (Curtis and Reid) that ignores
outliers, so that rounding dust, a big M or a bound of 1e14 does not steer it.

The fit starts from the sizes that the bounds and right-hand sides imply. Those follow any change of units exactly,
so a model and its twin in other powers of two become the same scaled LP, bit for bit.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import entry
from streamsketch.jit.lanes import aligned_zeros
from streamsketch.lp.model import Model

OUTLIER_BITS = 24
"""A number this many powers of two from 1 has no say in the fit."""
_BOUND_WEIGHT = 0.02
"""Bounds vary more than entries do. They mainly settle what the matrix leaves open."""
_DUST_BITS = 40
_CLEAR_LEAD = 0.5
_OWN_ALLOWANCE = 1.05
_LARGEST_ENTRY_BITS = 16
_MOST_ITERATIONS = 40
_UNKNOWN = 1 << 40


class Scaling(NamedTuple):
    """The solver sees `rows[i] * a_ij * columns[j]`, and `x_j / columns[j]`."""

    rows: FloatArray
    columns: FloatArray


class _Edges(NamedTuple):
    """Each number scales to `value * 2^(size[head] - size[tail])`. Nodes are the columns, the rows, and last 1."""

    head: IntArray
    tail: IntArray
    value: FloatArray
    weight: FloatArray
    may_be_loose: BoolArray
    """A bound that allows zero. A huge one is only a way to write infinity."""

    def bits(self, sizes: IntArray) -> FloatArray:
        """log2 of the scaled numbers."""
        mantissa, exponent = np.frexp(self.value)
        bits: FloatArray = np.log2(mantissa) + (exponent + sizes[self.head] - sizes[self.tail])
        return bits


_KNOWN: WeakKeyDictionary[Model, Scaling] = WeakKeyDictionary()


def scaling_of(model: Model) -> Scaling:
    if (scaling := _KNOWN.get(model)) is None:
        scaling = _KNOWN[model] = _find_scaling(model)
    return scaling


def _find_scaling(model: Model) -> Scaling:
    d = model.num_columns
    edges = _edges_of(model)
    implied = _implied_sizes(edges, d, model.num_rows)
    sizes = _fit(edges, implied)
    if _outliers(edges, sizes).any():
        # Which numbers are the outliers is then open to doubt. The majority may know better, and where the numbers
        # themselves leave it open, so do the user's units.
        rival = _fit(edges, _fit(edges, implied, by_majority=True))
        if _misfit(edges, rival) < _misfit(edges, sizes) - _CLEAR_LEAD:
            sizes = rival
        own = _fit(edges, _with_rows_equilibrated(edges, np.zeros_like(sizes), d))
        differs = (_outliers(edges, own) != _outliers(edges, sizes)).any()
        is_as_good = _misfit(edges, own) < _OWN_ALLOWANCE * _misfit(edges, sizes) + _CLEAR_LEAD
        if differs and (is_as_good or _only_dust_is_out(edges, own, d)):
            sizes = own
    sizes[:-1] += _smaller_bounds(edges, sizes, d)
    sizes[d:-1] += np.maximum(_largest_in_rows(edges, sizes, d) - _LARGEST_ENTRY_BITS, 0)
    if np.abs(edges.bits(sizes)).max(initial=0) > 900 or np.abs(sizes).max() > 300:  # digits could be lost
        sizes[:] = 0
    columns = np.ldexp(1.0, sizes[:d], out=aligned_zeros(d)[:d])  # read in vectors with every cost
    return Scaling(np.ldexp(1.0, -sizes[d:-1]), columns)


def _edges_of(model: Model) -> _Edges:
    d = model.num_columns
    matrix = model.matrix
    lower = np.append(model.lower, model.row_lower)
    upper = np.append(model.upper, model.row_upper)
    sides = np.abs([lower, upper])
    nearest = np.where((sides > 0) | (np.arange(len(lower)) >= d), sides, np.inf).min(axis=0)
    bounded = np.flatnonzero((nearest > 0) & (nearest < np.inf))
    return _Edges(
        head=np.append(np.repeat(np.arange(d), np.diff(matrix.indptr)), np.full(len(bounded), len(nearest))),
        tail=np.append(d + matrix.indices.astype(np.int64), bounded),
        value=np.append(np.abs(matrix.data), nearest[bounded]),
        weight=np.append(np.ones(matrix.nnz), np.full(len(bounded), _BOUND_WEIGHT)),
        may_be_loose=np.append(np.zeros(matrix.nnz, np.bool_), ((lower <= 0) & (upper >= 0))[bounded]),
    )


def _implied_sizes(edges: _Edges, d: int, m: int) -> IntArray:
    exponent = np.frexp(edges.value)[1].astype(np.int64) - 1
    is_entry = edges.head < d
    bounds = np.full(d + m, _UNKNOWN)
    bounds[edges.tail[~is_entry]] = exponent[~is_entry]
    column, row, exponent = edges.head[is_entry], edges.tail[is_entry], exponent[is_entry]
    ends = np.append(column, row)
    order = np.argsort(ends, kind="stable")
    start = np.append(0, np.bincount(ends, minlength=d + m).cumsum())
    graph = _Graph(start, np.append(row, column)[order], np.append(exponent, -exponent)[order])
    sizes = np.full(d + m, _UNKNOWN)
    _spread(graph, bounds, d, sizes, *np.zeros((2, d + m), np.int64))
    return np.append(sizes, 0)


class _Graph(NamedTuple):
    """For each column and row, its neighbours, and how many powers of two larger each is if their entry scales to 1."""

    start: IntArray
    neighbour: IntArray
    step: IntArray


@entry
def _spread(graph: _Graph, bounds: IntArray, d: int, sizes: IntArray, depth: IntArray, queue: IntArray) -> None:
    """Breadth first from the right-hand sides; then from the bounds of columns that they do not reach; then the rest.

    size_i = |b_i|, or else max_j |a_ij| size_j;   size_j = min(|bound_j|, min_i size_i / |a_ij|)
    """
    done = queued = 0
    for wave in range(len(sizes) + 2):
        first, stop = (d, len(sizes)) if wave == 0 else (0, d) if wave == 1 else (wave - 2, wave - 1)
        for node in range(first, stop):
            if sizes[node] == _UNKNOWN and (wave > 1 or bounds[node] != _UNKNOWN):
                sizes[node] = 0 if wave > 1 else bounds[node]
                queue[queued] = node
                queued += 1
        while done < queued:
            node = queue[done]
            done += 1
            for at in range(graph.start[node], graph.start[node + 1]):
                other = graph.neighbour[at]
                size = min(sizes[node] + graph.step[at], bounds[other])
                if sizes[other] == _UNKNOWN:
                    sizes[other] = size
                    depth[other] = depth[node] + 1
                    queue[queued] = other
                    queued += 1
                elif depth[other] > depth[node]:
                    sizes[other] = min(sizes[other], size) if other < d else max(sizes[other], size)


def _fit(edges: _Edges, start: IntArray, by_majority: bool = False) -> IntArray:
    """Iteratively reweighted least squares, with Tukey's weights or else with those of the median."""
    nodes, bits = len(start), edges.bits(start)
    shift, residual = np.zeros(nodes), bits
    for turn in range(6 if by_majority else 2):
        if by_majority:
            weight = np.sqrt(edges.weight) / (np.maximum(np.abs(residual), 1) if turn else 1)
        else:
            weight = edges.weight * _closeness(residual) ** 2
        shift += _least_squares(edges, weight, residual, nodes)
        shift -= shift[-1]
        residual = bits + shift[edges.head] - shift[edges.tail]
    # Shifts that agree must not be rounded apart, as they would be around a half.
    shift[:-1] -= np.angle(np.exp(2j * np.pi * shift[:-1]).sum()) / (2 * np.pi)
    return start + np.round(shift).astype(np.int64)


def _least_squares(edges: _Edges, weight: FloatArray, residual: FloatArray, nodes: int) -> FloatArray:
    """The s that minimises the sum of weight * (residual + s[head] - s[tail])^2."""
    head, tail = edges.head, edges.tail
    degree = np.bincount(head, weight, nodes) + np.bincount(tail, weight, nodes) + 1e-6
    pull = np.bincount(tail, weight * residual, nodes) - np.bincount(head, weight * residual, nodes)
    root = np.sqrt(degree)
    step, direction, product = np.zeros((3, nodes))
    _conjugate_gradients(head, tail, -weight / (root[head] * root[tail]), pull / root, step, direction, product)
    shift: FloatArray = step / root
    return shift


@entry
def _conjugate_gradients(
    head: IntArray, tail: IntArray, coupling: FloatArray, r: FloatArray, x: FloatArray, p: FloatArray, q: FloatArray
) -> None:
    """Roughly solve (I + C) x = r, where C has `coupling` at (head, tail) and at (tail, head).

    scipy's takes as long to set up as a small model's first hundred answers.
    """
    enough = 0.0
    previous = np.inf
    for turn in range(_MOST_ITERATIONS):
        squares = curvature = 0.0
        for node in range(len(r)):
            squares += r[node] ** 2
        enough = enough if turn else max(1e-6 * squares, 1e-4)
        if squares < enough:
            return
        for node in range(len(r)):
            q[node] = p[node] = r[node] + squares / previous * p[node]
        for edge in range(len(head)):
            q[np.uint64(head[edge])] += coupling[edge] * p[np.uint64(tail[edge])]
            q[np.uint64(tail[edge])] += coupling[edge] * p[np.uint64(head[edge])]
        for node in range(len(r)):
            curvature += p[node] * q[node]
        for node in range(len(r)):
            x[node] += squares / curvature * p[node]
            r[node] -= squares / curvature * q[node]
        previous = squares


def _closeness(bits: FloatArray) -> FloatArray:
    return np.maximum(1 - (bits / OUTLIER_BITS) ** 2, 0)


def _outliers(edges: _Edges, sizes: IntArray) -> BoolArray:
    return np.abs(edges.bits(sizes)) > OUTLIER_BITS


def _only_dust_is_out(edges: _Edges, sizes: IntArray, d: int) -> bool:
    """Dust can outnumber the true entries, and then no count of outliers tells them apart."""
    bits = edges.bits(sizes)
    is_out = _outliers(edges, sizes) & ~(edges.may_be_loose & (bits > 0))
    is_dust = (edges.head < d) & (bits < -_DUST_BITS)
    anchored = np.concatenate([edges.head[~is_dust], edges.tail[~_outliers(edges, sizes)]])  # by an entry or a bound
    return bool((is_dust == is_out).all() and np.isin(edges.head[is_dust], anchored).all())


def _misfit(edges: _Edges, sizes: IntArray) -> float:
    """About the number of outliers."""
    bits = edges.bits(sizes)
    return float((1 - _closeness(bits[~edges.may_be_loose | (bits < 0)]) ** 3).sum())


def _smaller_bounds(edges: _Edges, sizes: IntArray, d: int) -> int:
    """The size of the smaller right-hand sides or bounds. The larger ones are often never reached."""
    bits = edges.bits(sizes)
    counts = (edges.head >= d) & (np.abs(bits) < OUTLIER_BITS)
    kinds = [bits[counts & kind] for kind in (edges.tail < d, edges.tail >= d)]
    return round(min((_lower_quartile(kind) for kind in kinds if len(kind)), default=0))


def _lower_quartile(values: FloatArray) -> float:
    """np.quantile takes as long as a small model's first fifty answers."""
    return float(np.interp((len(values) - 1) / 4, np.arange(len(values)), np.sort(values)))


def _largest_in_rows(edges: _Edges, sizes: IntArray, d: int) -> IntArray:
    largest, is_entry = np.full(len(sizes), -np.inf), edges.head < d
    np.maximum.at(largest, edges.tail[is_entry], edges.bits(sizes)[is_entry])
    return np.where(largest > -np.inf, largest, 0)[d:-1].round().astype(np.int64)


def _with_rows_equilibrated(edges: _Edges, sizes: IntArray, d: int) -> IntArray:
    return sizes + np.pad(_largest_in_rows(edges, sizes, d), (d, 1))

"""Sizes that bring most of a model's numbers near 1: a least-squares fit of their logarithms, after Curtis and Reid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.scaling.edges import Edges, closeness

_MOST_ITERATIONS = 40
"""The limit for one run of conjugate gradients."""
_UNKNOWN = 1 << 40
"""Marks a node that has no size yet, or no bound. It is larger than any real exponent."""
_TUKEY_TURNS = 2
_MEDIAN_TURNS = 6
"""The rounds of reweighting in `fit`, with each of its two kinds of weights."""
_RIDGE = 1e-6
"""Keeps a node all of whose numbers are outliers from having no weight at all."""
_ROUGH_SHARE = 1e-6
_ROUGH_SQUARES = 1e-4
"""Sizes are whole powers of two, so the squared residual need only fall by the first, or to the second."""


def implied_sizes(edges: Edges) -> IntArray:
    """Sizes that follow any change of units exactly, so that a fit which starts from them does too."""
    d, m = edges.columns, edges.rows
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
        first, stop = _roots_of(wave, d, len(sizes))
        for node in range(first, stop):
            root_size = bounds[node] if wave < 2 else 0
            if sizes[node] == _UNKNOWN and root_size != _UNKNOWN:
                sizes[node] = root_size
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


@inline
def _roots_of(wave: int, d: int, nodes: int) -> tuple[int, int]:
    """The range of nodes from which a wave may start: all rows, all columns, and then each node in turn."""
    if wave == 0:
        return d, nodes
    if wave == 1:
        return 0, d
    return wave - 2, wave - 1


def fit(edges: Edges, start: IntArray, by_majority: bool = False) -> IntArray:
    """Iteratively reweighted least squares, with Tukey's weights or else with those of the median."""
    nodes, bits = len(start), edges.bits(start)
    shift, residual = np.zeros(nodes), bits
    for turn in range(_MEDIAN_TURNS if by_majority else _TUKEY_TURNS):
        if by_majority:
            weight = np.sqrt(edges.weight) / (np.maximum(np.abs(residual), 1) if turn else 1)
        else:
            weight = edges.weight * closeness(residual) ** 2
        shift += _least_squares(edges, weight, residual, nodes)
        shift -= shift[-1]
        residual = bits + shift[edges.head] - shift[edges.tail]
    # Shifts that agree must not be rounded apart, as they would be around a half.
    shift[:-1] -= np.angle(np.exp(2j * np.pi * shift[:-1]).sum()) / (2 * np.pi)
    return start + np.round(shift).astype(np.int64)


def _least_squares(edges: Edges, weight: FloatArray, residual: FloatArray, nodes: int) -> FloatArray:
    """The s that minimises the sum of weight * (residual + s[head] - s[tail])^2."""
    head, tail = edges.head, edges.tail
    degree = np.bincount(head, weight, nodes) + np.bincount(tail, weight, nodes) + _RIDGE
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
        if turn == 0:
            enough = max(_ROUGH_SHARE * squares, _ROUGH_SQUARES)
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

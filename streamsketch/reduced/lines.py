"""The rows, or the columns, of a matrix, each as the chunks of eight entries that are not all zero.

One layout then serves both extremes: a dense line runs at the speed of dense code, and a sparse one skips its zeros.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import counters, inline
from streamsketch.jit.lanes import LANES, Lanes, aligned_zeros, fma, load, splat, store, total

CHUNK_BYTES = 8 * LANES + 4


class Lines(NamedTuple):
    start: IntArray
    stop: IntArray
    limit: IntArray
    """A line has the chunks from `start` to `stop` of the pool, and room up to `limit`."""
    place: NDArray[np.uint32]
    """Where in its line each chunk begins."""
    values: FloatArray
    count: Any


def new_lines(lines: int, chunks: int) -> Lines:
    start, stop, limit = np.zeros((3, lines), np.int64)
    return Lines(start, stop, limit, np.zeros(chunks, np.uint32), aligned_zeros(LANES * chunks), counters(used=int))


def with_pool(lines: Lines, chunks: int) -> Lines:
    """The same lines in a larger pool."""
    grown = lines._replace(place=np.zeros(chunks, np.uint32), values=aligned_zeros(LANES * chunks))
    used = lines.count["used"]
    grown.place[:used], grown.values[: LANES * used] = lines.place[:used], lines.values[: LANES * used]
    return grown


@inline
def add_line(lines: Lines, line: int, factor: float, vector: FloatArray, shift: int) -> int:
    """vector[shift:] += factor * line. Returns the number of chunks."""
    start, stop = lines.start[np.uint64(line)], lines.stop[np.uint64(line)]
    for chunk in range(start, stop):
        at = shift + lines.place[np.uint64(chunk)]
        store(vector, at, fma(factor, load(lines.values, LANES * chunk), load(vector, at)))
    return stop - start  # type: ignore[no-any-return]


@inline
def line_dot(lines: Lines, line: int, vector: FloatArray, shift: int) -> float:
    """line' vector[shift:]"""
    sums = splat(0.0)
    for chunk in range(lines.start[line], lines.stop[line]):
        sums = fma(load(lines.values, LANES * chunk), load(vector, shift + lines.place[np.uint64(chunk)]), sums)
    return total(sums)  # type: ignore[no-any-return]


@inline
def begin_line(lines: Lines, line: int, room: int) -> None:
    lines.start[line] = lines.stop[line] = lines.count["used"]
    lines.count["used"] += room
    lines.limit[line] = lines.count["used"]


@inline
def room_to_extend(lines: Lines, line: int) -> int:
    """The chunks of the pool that one call of `extend_line` may take."""
    full = lines.stop[line] == lines.limit[line]
    return 2 * (lines.stop[line] - lines.start[line]) + 2 if full else 0


@inline
def extend_line(lines: Lines, line: int, index: int, entries: Lanes) -> None:
    """Add entries to the line's last chunk, or as a new last chunk. A full line moves to the end of the pool."""
    start, stop = lines.start[line], lines.stop[line]
    if stop > start and lines.place[stop - 1] == index:
        store(lines.values, LANES * (stop - 1), load(lines.values, LANES * (stop - 1)) + entries)
        return
    if stop == lines.limit[line]:
        begin_line(lines, line, room_to_extend(lines, line))
        for chunk in range(start, stop):
            _push(lines, line, lines.place[chunk], load(lines.values, LANES * chunk))
    _push(lines, line, index, entries)


@inline
def _push(lines: Lines, line: int, index: int, entries: Lanes) -> None:
    chunk = lines.stop[line]
    lines.place[chunk] = index
    store(lines.values, LANES * chunk, entries)
    lines.stop[line] = chunk + 1

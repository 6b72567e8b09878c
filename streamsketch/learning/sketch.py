"""The anchor and the directions: the slice `x0 + range(U)`."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from streamsketch.errors import SnapshotError
from streamsketch.learning.snapshot import Snapshot, read_array, read_count, read_flag
from streamsketch.lp.arrays import FloatArray, IntArray
from streamsketch.lp.compiling import entry, inline
from streamsketch.lp.face import NO_PROBE, Probe, read_probe
from streamsketch.lp.lanes import LANES, aligned_zeros, fma, load, padded, splat, store, total
from streamsketch.lp.tolerances import TOLERANCES

_PROBE_SEED = 20_240_229
_OFF_SUPPORT = -1


class Fit(IntEnum):
    INSIDE = 0
    APPENDED = 1
    REFUSED = 2
    """Outside the slice, and the sketch may not grow."""


class _Packed(NamedTuple):
    """U, orthonormal. A direction is stored on the columns that had moved by its time, in the order of `support`."""

    values: FloatArray
    starts: IntArray
    support: IntArray
    place: IntArray
    """For each column of the model its place in `support`."""


class Sketch:
    def __init__(self, dimension: int, max_rank: int | None = None, budget_bytes: float = math.inf) -> None:
        self.dimension = dimension
        self.rank = 0
        self.capped = False
        """An append has been refused."""
        self.max_rank, self.budget_bytes = dimension if max_rank is None else min(max_rank, dimension), budget_bytes
        self.probe = NO_PROBE
        """A new object after every change."""
        self._width = 0
        starts, support = np.zeros(dimension + 2, np.int64), np.zeros(dimension, np.int64)
        self._packed = _Packed(aligned_zeros(dimension), starts, support, np.full(dimension, _OFF_SUPPORT, np.int64))

    @property
    def anchor(self) -> FloatArray | None:
        """x0, or None before the first sample."""
        return None if self.probe is NO_PROBE else self.probe.anchor.copy()

    @property
    def support(self) -> IntArray:
        """The columns that move, in ascending order."""
        return np.sort(self._packed.support[: self._width])

    @property
    def basis(self) -> FloatArray:
        """The rows of U that belong to `support`."""
        values, starts, support, _ = self._packed
        transposed = np.zeros((self.rank, padded(self._width)))
        for k in range(self.rank):
            transposed[k, : starts[k + 1] - starts[k]] = values[starts[k] : starts[k + 1]]
        return transposed.T[np.argsort(support[: self._width])]

    @property
    def directions(self) -> FloatArray:
        """U, d by r and orthonormal. It is built on each request."""
        directions = np.zeros((self.dimension, self.rank))
        directions[self.support] = self.basis
        return directions

    @property
    def memory_bytes(self) -> int:
        return 8 * int(self._packed.starts[self.rank])

    def offer(self, vector: FloatArray, is_ray: bool = False, may_grow: bool = True) -> Fit:
        """Append the direction from the anchor to a point, or that of a ray, unless the slice holds it."""
        if self.probe is NO_PROBE:
            if may_grow:
                self._set_anchor(vector)
            return Fit.APPENDED if may_grow else Fit.REFUSED
        if is_ray:  # as a point far enough along that the relative tolerance decides
            reach = max(TOLERANCES.slice_absolute / TOLERANCES.slice_relative, np.abs(self.probe.anchor).max())
            vector = self.probe.anchor + vector * (reach / np.abs(vector).max())
        room = self._make_room() if may_grow and self.rank < self.max_rank else 0
        fit, self._width = _offer(*self._packed, *self.probe, vector, self.rank, self._width, room)
        if fit == Fit.APPENDED:
            self.rank += 1
            self.probe = Probe(*self.probe)
        self.capped |= may_grow and fit == Fit.REFUSED
        return Fit(fit)

    def _set_anchor(self, point: FloatArray) -> None:
        self.probe = Probe(point.copy(), np.random.default_rng(_PROBE_SEED).standard_normal(self.dimension))

    def _make_room(self) -> int:
        """The numbers that the budget leaves for one more direction."""
        used, values = int(self._packed.starts[self.rank]), self._packed.values
        # Behind the directions there is always room to work on one more, also after this append.
        if len(values) < used + 2 * padded(self.dimension):
            grown = aligned_zeros(int(min(2 * used, max(self.budget_bytes / 8, used))) + 2 * padded(self.dimension))
            grown[:used] = values[:used]
            self._packed = self._packed._replace(values=grown)
        return int(min(self.budget_bytes / 8 - used, padded(self.dimension)))

    def snapshot(self) -> Snapshot:
        values, starts, support, _ = self._packed
        return {
            "dimension": self.dimension,
            "anchor": self.anchor,
            "support": support[: self._width].copy(),
            "lengths": np.diff(starts[: self.rank + 1]),
            "values": values[: starts[self.rank]].copy(),
            "capped": self.capped,
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, max_rank: int | None, budget_bytes: float) -> Sketch:
        """A sketch larger than the limits is kept whole, and grows no further."""
        dimension = read_count(snapshot, "dimension")
        if not 0 < dimension < 2**31:
            raise SnapshotError(f"the saved sketch has {dimension} columns")
        if snapshot.get("anchor") is None:
            return cls(dimension, max_rank, budget_bytes)
        anchor = read_array(snapshot, "anchor", np.float64, dimension)
        support, lengths = (read_array(snapshot, key, np.int64, None) for key in ("support", "lengths"))
        values = read_array(snapshot, "values", np.float64, None)
        if not _are_consistent(dimension, support, lengths, values):
            raise SnapshotError("the saved directions do not fit their columns")
        sketch = cls(dimension, max_rank, budget_bytes)
        sketch._set_anchor(anchor)
        sketch.rank, sketch._width = len(lengths), len(support)
        packed = sketch._packed = sketch._packed._replace(values=aligned_zeros(len(values) + dimension))
        packed.values[: len(values)], packed.starts[1 : sketch.rank + 1] = values, np.cumsum(lengths)
        packed.support[: len(support)], packed.place[support] = support, np.arange(len(support))
        _aim_probe(*packed, sketch.probe.normal, sketch.rank, sketch._width)
        is_full = sketch.rank >= sketch.max_rank or sketch.memory_bytes + 8 * padded(dimension) > budget_bytes
        sketch.capped = read_flag(snapshot, "capped") and is_full
        return sketch


def _are_consistent(dimension: int, support: IntArray, lengths: IntArray, values: FloatArray) -> bool:
    columns_fit = len(np.unique(support)) == len(support) and ((support >= 0) & (support < dimension)).all()
    lengths_fit = ((lengths > 0) & (lengths <= padded(len(support))) & (lengths % LANES == 0)).all()
    if not (columns_fit and lengths_fit and len(lengths) <= len(support) and lengths.sum() == len(values)):
        return False
    return not len(lengths) or np.allclose(np.add.reduceat(values * values, np.cumsum(lengths) - lengths), 1)


@entry
def _offer(
    values: FloatArray,
    starts: IntArray,
    support: IntArray,
    place: IntArray,
    anchor: FloatArray,
    normal: FloatArray,
    point: FloatArray,
    rank: int,
    width: int,
    room: int,
) -> tuple[int, int]:
    """Returns the `Fit`, and the new width of the support."""
    packed = _Packed(values, starts, support, place)
    reading, suspect = read_probe(Probe(anchor, normal), point, 0)
    if abs(reading) < suspect:
        return Fit.INSIDE.value, width
    tolerance = suspect / TOLERANCES.probe_margin
    wider = _write_move(packed, anchor, point, rank, width)
    length = (wider + LANES - 1) & -LANES
    # A reading is at most |normal| times the distance from the slice, and |normal|^2 is about d.
    if length > room and abs(reading) > tolerance * (10 + 2 * math.sqrt(len(anchor))):
        return Fit.REFUSED.value, width
    before, distance = _norm(values, starts[rank], length), _project_out(packed, rank, length)
    if distance < 0.1 * before:  # much cancelled, so rounding has left some of U in it
        distance = _project_out(packed, rank, length)
    if distance <= tolerance:
        return Fit.INSIDE.value, width
    if length > room:
        return Fit.REFUSED.value, width
    _append(packed, normal, rank, wider, distance)
    return Fit.APPENDED.value, wider


@entry
def _aim_probe(
    values: FloatArray, starts: IntArray, support: IntArray, place: IntArray, normal: FloatArray, rank: int, width: int
) -> None:
    """Make `normal` orthogonal to U."""
    for k in range(width):
        values[starts[rank] + k] = normal[support[k]]
    _project_out(_Packed(values, starts, support, place), rank, width)
    for k in range(width):
        normal[support[k]] = values[starts[rank] + k]


@inline
def _write_move(packed: _Packed, anchor: FloatArray, point: FloatArray, rank: int, width: int) -> int:
    """Write `point - anchor` behind the directions. Returns the width that the support would have with it."""
    start = packed.starts[rank]
    for j in range(len(anchor)):
        move = point[j] - anchor[j]
        if packed.place[j] != _OFF_SUPPORT:
            packed.values[start + packed.place[j]] = move
        elif abs(move) > TOLERANCES.snap + TOLERANCES.primal_rounding * abs(anchor[j]):
            packed.support[width], packed.values[start + width] = j, move
            width += 1
    for k in range(width, (width + LANES - 1) & -LANES):
        packed.values[start + k] = 0.0
    return width


@inline
def _project_out(packed: _Packed, rank: int, length: int) -> float:
    """Modified Gram-Schmidt on the vector behind the directions: v -= u (u'v) for each u. Returns |v|."""
    values, vector = packed.values, packed.starts[rank]
    for k in range(rank):
        start, size = packed.starts[k], packed.starts[k + 1] - packed.starts[k]
        overlap = _dot(values, start, vector, size)
        if overlap != 0.0:
            for i in range(0, size, LANES):
                store(values, vector + i, fma(-overlap, load(values, start + i), load(values, vector + i)))
    return _norm(values, vector, length)


@inline
def _append(packed: _Packed, normal: FloatArray, rank: int, width: int, norm: float) -> None:
    start, overlap = packed.starts[rank], 0.0
    for k in range(width):
        packed.values[start + k] /= norm
        packed.place[packed.support[k]] = k
        overlap += packed.values[start + k] * normal[packed.support[k]]
    for k in range(width):
        normal[packed.support[k]] -= overlap * packed.values[start + k]
    packed.starts[rank + 1] = start + ((width + LANES - 1) & -LANES)


@inline
def _dot(values: FloatArray, first: int, second: int, length: int) -> float:
    even = odd = splat(0.0)
    for i in range(0, length - LANES, 2 * LANES):
        even = fma(load(values, first + i), load(values, second + i), even)
        odd = fma(load(values, first + i + LANES), load(values, second + i + LANES), odd)
    if (length + LANES - 1) & LANES:
        last = (length - 1) & -LANES
        even = fma(load(values, first + last), load(values, second + last), even)
    return total(even + odd)  # type: ignore[no-any-return]


@inline
def _norm(values: FloatArray, start: int, length: int) -> float:
    return math.sqrt(_dot(values, start, start, length))

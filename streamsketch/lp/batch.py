"""Costs on their way through the solver, with room for their answers."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import bound, entry, inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    Lanes,
    larger,
    largest,
    load,
    load_strided,
    magnitude,
    select,
    smaller,
    smallest,
    splat,
)
from streamsketch.lp.scaling import scaling_of
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.model.answer import Answer, Answers, Route, Status, new_answer
from streamsketch.model.background import Background, Ray
from streamsketch.model.model import Model
from streamsketch.model.numbers import INFINITE

LARGEST, TIE, PENALTY_CLIP = range(3)
"""The columns of `BatchArrays.sizes`, in the standard form's units: max |c|; the part of the tolerance on ties that the
cost alone decides; and a size that only penalties exceed, which is infinite if there are none."""

_LEVEL_SPREAD = 30.0
"""Penalties within this factor of each other are one level."""
_USUAL = Status.OPTIMAL, Route.REDUCED, ""
_MOST_COPIED_BYTES = 1 << 20
"""Answers need their requests to compute reduced costs later, and keep a copy of them up to this size. A larger copy
can take longer than the solves, so they then keep the caller's array, with checksums to notice a change."""
_NO_CHECKSUMS = np.empty(0, np.int64)
_GOLDEN_RATIO_BITS = 0x9E3779B1
"""Multiplying by this spreads consecutive numbers evenly over 32 bits (Knuth)."""


class BatchArrays(NamedTuple):
    """The part of a batch that compiled code sees, one row a cost."""

    costs: FloatArray
    """The requests as they came: for a model with parameters, their values."""
    sizes: FloatArray
    examine: BoolArray
    """Whether the optimal face has to be tested against the slice."""
    x: FloatArray
    duals: FloatArray
    objective: FloatArray


class Batch:
    """Some requests, and the arrays that their answers are written into.

    An answer counts as optimal and as found by the reduced route, unless `note` records something else.
    """

    __slots__ = ("_checksums", "_notes", "_rays", "_scale", "hard", "model", "rows")

    def __init__(self, model: Model, costs: FloatArray) -> None:
        self.model = model
        count = len(costs)
        costs = _read_only_view(costs)
        sizes = np.empty((count, 3))
        # Parameters are only checked here; the sizes of the costs that they give are taken later.
        self._scale = scaling_of(model).columns if model.parameters is None else np.zeros(costs.shape[1])
        self._checksums = np.empty(count if costs.nbytes > _MOST_COPIED_BYTES else 0, np.int64)
        if not _measure_and_sum(costs, self._scale, sizes, self._checksums):
            checked = model.check_costs(costs, ndim=2) if count > 1 else model.check_costs(costs[0])[None]
            costs = _read_only_view(checked)
            self._checksums = self._checksums[:0]  # they are of another array
        x, duals = np.empty((count, model.num_columns)), np.empty((count, model.num_rows))
        self.rows = BatchArrays(costs, sizes, np.zeros(count, np.bool_), x, duals, np.empty(count))
        self.hard = np.zeros(count, np.bool_)
        self._notes: dict[int, tuple[Status, Route, str]] = {}
        self._rays: dict[int, Ray] = {}

    @classmethod
    def of_one(cls, model: Model, cost: FloatArray, examine: bool = True) -> Batch:
        batch = cls(model, cost[None])
        batch.rows.examine[0] = examine
        return batch

    def note(
        self,
        index: int,
        status: Status,
        route: Route,
        reason: str = "",
        objective: float = np.nan,
        ray: Ray | None = None,
    ) -> None:
        """Record an answer's status and route. One that is not optimal loses its x and its duals, and is no sample."""
        self._notes[index] = status, route, reason
        if ray is not None:
            self._rays[index] = ray
        if status is not Status.OPTIMAL:
            self.rows.x[index] = self.rows.duals[index] = np.nan
            self.rows.objective[index] = objective
            self.rows.examine[index] = False

    def with_own_notes(self) -> Batch:
        """For another thread. It writes x, the duals and the objective into this batch, and all else into its own."""
        other = object.__new__(Batch)
        other.model = self.model
        other.rows = self.rows._replace(examine=self.rows.examine.copy())
        other.hard = np.zeros_like(self.hard)
        other._notes = {}
        other._rays = {}
        return other

    def take_notes(self, other: Batch, start: int, stop: int) -> None:
        """Copy the notes and flags of these requests from a batch that `with_own_notes` made."""
        for index, note in other._notes.items():
            if start <= index < stop:
                self._notes[index] = note
                if index in other._rays:
                    self._rays[index] = other._rays[index]
        self.rows.examine[start:stop] = other.rows.examine[start:stop]
        self.hard[start:stop] = other.hard[start:stop]

    def route(self, index: int) -> Route:
        return self._notes.get(index, _USUAL)[1]

    def answers(self, count: int) -> Answers:
        """The answers to the first `count` costs."""
        status, route, reason = (_repeated(usual, count) for usual in _USUAL)
        for index, note in self._notes.items():
            status[index], route[index], reason[index] = note
        rows = self.rows
        x, objective, duals = rows.x[:count], rows.objective[:count], rows.duals[:count]
        answers = Answers(status, x, objective, duals, route, self.hard[:count], reason)
        return answers.labelled(self.model, None, self._background(count))

    def _background(self, count: int) -> Background:
        requests = self.rows.costs[:count]
        if not len(self._checksums):
            return Background(requests.copy(), self._rays)
        return Background(requests, self._rays, partial(_are_intact, requests, self._checksums))


class SingleBatch(Batch):
    """A batch of one that is filled again and again, in a fraction of the time that a new one takes."""

    __slots__ = ("_duals", "_measure", "_request", "_x")

    def __init__(self, model: Model) -> None:
        self._request = np.zeros(len(model.parameter_names))
        super().__init__(model, self._request[None])
        self._x = self.rows.x[0]
        self._duals = self.rows.duals[0]
        self._measure = bound(_measure_and_sum, self.rows.costs, self._scale, self.rows.sizes, _NO_CHECKSUMS)

    def load(self, request: FloatArray) -> None:
        """Raises `CostError`."""
        self._request[...] = request
        if not self._measure():
            self._request[...] = self.model.check_costs(request)
        self.hard[0] = False
        self._notes.clear()
        self._rays.clear()

    def take_answer(self) -> Answer:
        status, route, reason = self._notes.get(0, _USUAL)
        objective, hard = self.rows.objective.item(), self.hard.item()
        x, duals = self._x.copy(), self._duals.copy()
        background = Background(self.rows.costs.copy(), self._rays.copy() if self._rays else None)
        return new_answer(status, x, objective, duals, route, hard, reason, self.model, background)


def no_cost(d: int, m: int) -> BatchArrays:
    """The arrays for one cost of all zeros, for which every feasible point is optimal."""
    costs = _read_only_view(np.zeros((1, d)))
    sizes = np.array([[0.0, 0.0, np.inf]])
    return BatchArrays(costs, sizes, np.zeros(1, np.bool_), np.empty((1, d)), np.empty((1, m)), np.empty(1))


def _read_only_view(costs: FloatArray) -> FloatArray:
    """Read-only or not, every input then has one compiled type."""
    view = costs.view()
    view.setflags(write=False)
    return view


def _are_intact(requests: FloatArray, checksums: IntArray, rows: IntArray) -> bool:
    chosen = _read_only_view(requests[rows])
    present = np.empty(len(rows), np.int64)
    are_usable = _measure_and_sum(chosen, np.zeros(chosen.shape[1]), np.empty((len(rows), 3)), present)
    return are_usable and np.array_equal(present, checksums[rows])


def _repeated(value: object, count: int) -> NDArray[np.object_]:
    array = np.empty(count, object)
    array.fill(value)  # np.full would turn an enum into a plain string
    return array


@inline
def sizes_of(arrays: BatchArrays, first: int, count: int, which: int) -> Lanes:
    """One of the sizes of `count` costs, one a lane."""
    return load_strided(arrays.sizes, first * arrays.sizes.shape[1] + which, arrays.sizes.shape[1], count)


def measure_costs(costs: FloatArray, scale: FloatArray, sizes: FloatArray) -> bool:
    """Fill in the sizes, and tell whether every entry is a usable number."""
    return _measure_and_sum(costs, scale, sizes, _NO_CHECKSUMS)


@entry
def _measure_and_sum(costs: FloatArray, scale: FloatArray, sizes: FloatArray, checksums: IntArray) -> bool:
    """`measure_costs`, which also fills in any `checksums`, while each cost is in the cache."""
    usable = True
    for index in range(len(costs)):
        usable = usable and measure_cost(costs[index], scale, sizes[index])
        if len(checksums):
            checksums[index] = _checksum(costs[index].view(np.uint64))
    return usable


@inline
def _checksum(bits: NDArray[np.uint64]) -> np.uint64:
    """Sums each number times a scrambled weight for its place. Both have 32 bits, so that the loop is vectorised."""
    total = np.uint64(0)
    for j in range(len(bits)):
        folded = np.uint32(bits[j] ^ (bits[j] >> np.uint64(32)))
        spread = np.uint32(j * _GOLDEN_RATIO_BITS)
        weight = np.uint32((spread ^ (spread >> 15)) | 1)
        total += np.uint64(folded) * np.uint64(weight)
    return total


@inline
def measure_cost(cost: FloatArray, scale: FloatArray, sizes: FloatArray) -> bool:
    usable, high, low = _measure(cost, scale)
    sizes[LARGEST] = high
    sizes[TIE] = min(TOLERANCES.tie_of_largest_cost * high, TOLERANCES.tie_of_smallest_cost * low)
    sizes[PENALTY_CLIP] = _penalty_clip(cost, scale, high, low) if usable else np.inf
    return usable


@inline
def _penalty_clip(cost: FloatArray, scale: FloatArray, level: float, low: float) -> float:
    """The size at which the simplex clips this cost's penalties, or infinity if it has none.

    It steps down through the sizes of the entries, from the largest at `level`, until it finds a wide gap.
    """
    while level > TOLERANCES.penalty_gap * low:
        below = _largest_below(cost, scale, level / _LEVEL_SPREAD)
        if level > TOLERANCES.penalty_gap * below:
            return TOLERANCES.penalty_clip * below
        level = below
    return np.inf


@inline
def _largest_below(cost: FloatArray, scale: FloatArray, limit: float) -> float:
    sizes = splat(0.0)
    whole = len(cost) - len(cost) % LANES
    for j in range(0, whole, LANES):
        size = magnitude(load(cost, j)) * load(scale, j)
        sizes = larger(select(size < limit, size, 0.0), sizes)
    for j in range(whole, len(cost)):
        sizes = larger(abs(cost[j]) * scale[j] if abs(cost[j]) * scale[j] < limit else 0.0, sizes)
    return largest(sizes)  # type: ignore[no-any-return]


@inline
def _measure(cost: FloatArray, scale: FloatArray) -> tuple[bool, float, float]:
    """Whether the cost is usable, and the largest and the smallest nonzero of its scaled entries."""
    usable = ALL_LANES
    high = splat(0.0)
    low = splat(np.inf)
    whole = len(cost) - len(cost) % LANES
    for j in range(0, whole, LANES):
        usable, high, low = _take_in(magnitude(load(cost, j)), load(scale, j), usable, high, low)
    for j in range(whole, len(cost)):
        usable, high, low = _take_in(splat(abs(cost[j])), splat(scale[j]), usable, high, low)
    return usable == ALL_LANES, largest(high), smallest(low)


@inline
def _take_in(size: Lanes, scale: Lanes, usable: int, high: Lanes, low: Lanes) -> tuple[int, Lanes, Lanes]:
    scaled = size * scale
    return usable & (size < INFINITE), larger(scaled, high), smaller(select(scaled > 0.0, scaled, np.inf), low)

"""The reduced LP as Python sees it: the one owner of the engine's state, which it keeps within a memory budget."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.boxes import boxed
from streamsketch.jit.compiling import bound
from streamsketch.jit.lanes import LANES
from streamsketch.lp.batch import Batch, SingleBatch
from streamsketch.lp.face import NO_PROBE, Probe, copy_probe
from streamsketch.lp.request_map import RequestMap
from streamsketch.lp.standard_form import Basis, StandardForm, matrix_of, on_own_bounds
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.blocked_matrix import CHUNK_BYTES, with_pool
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.factoring import factor_reference
from streamsketch.reduced.basis.lifting import current_basis
from streamsketch.reduced.basis.moving_bounds import moving_bounds_of
from streamsketch.reduced.basis.tableau import PoolSizes, new_tableau
from streamsketch.reduced.engine import Stop, answer_costs
from streamsketch.reduced.engine_state import Engine, empty_working_set, new_stream, widen
from streamsketch.reduced.faces.examining import explore_face, find_edges, find_point, find_ray
from streamsketch.reduced.faces.search_budget import SearchBudget
from streamsketch.reduced.memory.vertices import bytes_per_vertex, new_memory
from streamsketch.reduced.simplex.primal import PAUSE_WORK

log = logging.getLogger(__name__)

IDLE_COSTS = 1500
"""A variable that no pivot has used for this many costs leaves the working set at the next refresh."""

# Odd multiples of eight, so that the rows of the Schur complement's inverse do not share cache sets.
_SLOTS = (40, 72, 136, 264, 520, 1032)
_VERTEX_SHARE = 0.3
"""The most of the memory budget that remembered vertices take."""
_UNCLIPPED_COSTS = 8
"""After a penalty had to be paid, this many costs are solved with their penalties at full size. The number grows
while one is paid again as soon as they are over."""
_MOST_UNCLIPPED_COSTS = 2048
_POLISHED_COSTS = 128
_FEW_LEFT = 2
"""The variables outside the working set are few while they are at most this many times those in it."""
_FAR_EXCHANGES = 64
_FOLLOWING = 3
"""A stream is a time series if the previous answer was the better start this many times as often."""


class Limits(NamedTuple):
    memory_bytes: float
    search: SearchBudget
    dimension_bound: int
    """At least the dimension of the feasible region."""


class WorkingLP:
    def __init__(
        self, form: StandardForm, requests: RequestMap, basis: Basis, working: IntArray, limits: Limits
    ) -> None:
        """Raises `SingularBasis`."""
        self.capped = False
        """The budget has turned variables away since the last refresh."""
        self.form = form
        self.instance = form._replace(lower=form.lower.copy(), upper=form.upper.copy())
        """The form with the bounds of the request in hand."""
        self._requests = requests
        self.stream = new_stream(
            form, len(requests.origin) if requests.has_parameters else form.d, limits.dimension_bound
        )
        self.tableau = new_tableau(form, _SLOTS[0])
        self.tableau.state.clock = 1  # a last use at 0 means never
        self._limits = limits
        self._memory = new_memory(form, 0 if len(form.moving) else _VERTEX_SHARE * limits.memory_bytes)
        self._warned = False
        self._unclipped_costs = _UNCLIPPED_COSTS
        self._single: tuple[SingleBatch, Callable[[], Stop]] | None = None
        self._probe = NO_PROBE
        self._anchor = NO_PROBE.anchor
        self.tableau.last_used[working] = 1
        self._build(factor_reference(self.form, basis), working)

    @property
    def working_set(self) -> IntArray:
        nonbasic = self.tableau.nonbasic
        return nonbasic.variable[nonbasic.slots : nonbasic.state.end].copy()

    @property
    def size(self) -> int:
        return int(self.tableau.nonbasic.state.end) - self.tableau.nonbasic.slots

    @property
    def memory_bytes(self) -> int:
        """What can grow with the stream; the vectors are fixed by the model."""
        return self._tableau_bytes + int(self._memory.state.count) * bytes_per_vertex(self.form)

    @property
    def _tableau_bytes(self) -> int:
        tableau = self.tableau
        return (
            CHUNK_BYTES * (len(tableau.rows.place) + len(tableau.columns.place))
            + 2 * tableau.basic.schur_inverse.nbytes
        )

    @property
    def refresh_price(self) -> int:
        """About what a refresh takes, in the simplex's units of work."""
        chunks = int(self.tableau.columns.state.used)
        return 500_000 + (150 + self.size // 4) * self.reference.entries + 30 * chunks + 10 * self.form.d

    @property
    def clock(self) -> int:
        return int(self.tableau.state.clock)

    @property
    def work(self) -> int:
        return int(self.tableau.state.work)

    @property
    def pivots(self) -> int:
        return int(self.tableau.state.pivots)

    @property
    def is_time_series(self) -> bool:
        return bool(self.stream.state.warm_starts > _FOLLOWING * self.stream.state.reference_starts)

    @property
    def mean_cost(self) -> FloatArray:
        """Of the requests since `restart_statistics`; of costs, up to a factor."""
        total = self.stream.cost_sum
        if self._requests.has_parameters:
            return total / max(int(self.stream.state.summed), 1)
        return total / (float(np.abs(total).max()) or 1.0)  # the sum itself may be too large for a cost

    def answer(self, batch: Batch, probe: Probe, start: int, stop: int, quota: int) -> Stop:
        """Runs `answer_costs`."""
        self._use_probe(probe)
        return answer_costs(self._box, *batch.rows, batch.hard, start, stop, quota)

    def answer_single(self, batch: SingleBatch, probe: Probe) -> Stop:
        """`answer` for a batch whose arrays stay the same."""
        if probe is not self._probe:
            self._use_probe(probe)
        if self._single is None or self._single[0] is not batch:
            self._single = batch, bound(answer_costs, self._box, *batch.rows, batch.hard, 0, 1, 1)
        return self._single[1]()

    def explore_face(self, probe: Probe, sign: float, enough: float) -> tuple[int, int, FloatArray]:
        """Walk the face of the last answer. Returns the `StopReason`, the entering index, and where the walk ended."""
        self._use_probe(probe)
        point = np.empty((1, self.form.d))
        return *explore_face(self._box, sign, enough, point), point[0]

    def edges(self, probe: Probe, most: int) -> FloatArray:
        """`Face.edges` for the last answer."""
        self._use_probe(probe)
        moves = np.empty((most, self.form.d))
        return moves[: find_edges(self._box, moves)]

    def ray(self, entering: int) -> FloatArray:
        ray = np.empty(self.form.d)
        find_ray(self._box, entering, ray)
        return ray

    def point(self) -> FloatArray:
        point = np.empty((1, self.form.d))
        find_point(self._box, point)
        return point.ravel()

    def blocked_row(self) -> FloatArray:
        """After BLOCKED: weights for the rows that prove infeasibility, unless `unblocking` finds variables."""
        return self.stream.proof.y[1 : LANES * self.form.m : LANES].copy()

    def unblocking(self, request: FloatArray, most: int) -> IntArray:
        """After BLOCKED: variables outside the working set that can help, the cheapest by the dual ratio test."""
        lanes = self.stream.proof.y[: LANES * self.form.m].reshape(-1, LANES)[:, :2]
        reduced, rates = (self._transposed @ lanes).T
        values = self._reference_in_hand.values
        has_room = np.where(rates > 0, values < self.instance.upper, values > self.instance.lower)
        helpful = np.flatnonzero(has_room & ~self.tableau.known & (np.abs(rates) > TOLERANCES.pivot))
        if len(helpful) <= most:
            return helpful
        cost = self._requests.costs[0] if self._requests.has_parameters else request
        reduced[: self.form.d] -= cost * self.form.cost_scale
        return np.sort(helpful[np.argpartition(-reduced[helpful] / rates[helpful], most)[:most]])

    @cached_property
    def _transposed(self) -> sp.csr_array:
        return matrix_of(self.form).T

    def best_candidates(self, count: int, most: int) -> IntArray:
        """Those of the last proof's `count` candidates that gain most. A far cost names many that are never used."""
        proof = self.stream.proof
        variables = proof.candidates[:count]
        if count <= most:
            return np.sort(variables)
        scores = proof.gains[:count] / (1 + self.form.column_norm[variables])
        return np.sort(variables[np.argpartition(-scores, most)[:most]])

    def abandon_cost(self) -> None:
        self.stream.state.resume = 0

    @property
    def clips_penalties(self) -> bool:
        return bool(self.clock >= self.stream.state.unclipped_until)

    def toggle_clipping(self) -> None:
        """Take penalties at their true size for a while, or stop doing so."""
        state = self.stream.state
        if not self.clips_penalties:
            state.unclipped_until = 0
            return
        is_paid_again = state.unclipped_until and self.clock < state.unclipped_until + 2 * LANES
        self._unclipped_costs = (
            min(4 * self._unclipped_costs, _MOST_UNCLIPPED_COSTS) if is_paid_again else _UNCLIPPED_COSTS
        )
        state.unclipped_until = self.clock + self._unclipped_costs

    @property
    def polishes(self) -> bool:
        return bool(self.clock < self.stream.state.polished_until)

    def start_polishing(self) -> None:
        self.stream.state.polished_until = self.clock + _POLISHED_COSTS

    def restart_statistics(self) -> None:
        state = self.stream.state
        state.summed = state.warm_starts = state.reference_starts = state.warm_start_misses = 0
        self.stream.cost_sum[:] = 0

    def add_ties(self, variables: IntArray) -> bool:
        """`widen`, at the cost of the search budget."""
        before = self.tableau.columns.state.used
        fitted = self.widen(variables)
        solves = (len(variables) // LANES + 1) * (self.reference.entries + 6 * self.form.m)
        self._limits.search.left -= solves + 20 * (self.tableau.columns.state.used - before)
        return fitted

    def current_basis(self) -> Basis:
        return on_own_bounds(self.form, self.instance, current_basis(self._reference_in_hand, self.tableau))

    @property
    def has_outgrown_reference(self) -> bool:
        """After a pause: whether the pivots still to come would be much cheaper from a new reference."""
        basic = self.tableau.basic
        return bool(basic.slots - basic.state.first >= _FAR_EXCHANGES and self.refresh_price < PAUSE_WORK)

    def refresh(self, basis: Basis) -> None:
        """Make `basis` the reference, with the variables that were used lately. Raises `SingularBasis`."""
        reference = factor_reference(self.form, basis)
        last_used = self.tableau.last_used
        wanted = self.tableau.known & (last_used > max(self.tableau.state.clock - IDLE_COSTS, 0))
        wanted[basis.basic] = False
        working = np.flatnonzero(wanted & (self.form.lower < self.form.upper))
        if self.capped:  # keep the half that was used last, to make room
            working = np.sort(working[np.argsort(-last_used[working])[: len(working) // 2]])
        self.capped = False
        self._build(reference, working)

    def retire_all_but(self, columns: IntArray) -> int:
        """Count the other columns of the working set as idle. Returns how many they are."""
        working = self.working_set
        retired = np.setdiff1d(working[working < self.form.d], columns, assume_unique=True)
        self.tableau.last_used[retired] = 0
        return len(retired)

    def add_slots(self) -> bool:
        """Rebuild with a larger Schur complement, if the budget allows one. The simplex is back at the reference."""
        old, working = self.tableau, self.working_set
        slots = next((slots for slots in _SLOTS if slots > old.basic.slots), None)
        if slots is None or self.memory_bytes + 16 * (slots**2 - old.basic.slots**2) > self._limits.memory_bytes:
            return False
        kept = {name: getattr(old, name) for name in ("rows", "columns", "last_used", "state")}
        self.tableau = new_tableau(self.form, slots)._replace(**kept)
        self._build(self.reference, working)
        return True

    def widen(self, variables: IntArray) -> bool:
        """Add variables to the working set. Returns False if the budget does not hold them all."""
        self.tableau.last_used[variables] = self.tableau.state.clock + 1
        return self._add(variables)

    def take_in_the_rest(self) -> None:
        """Add all other variables that can move, unless they are many beside the working set or the budget."""
        rest = np.flatnonzero(~self.tableau.known & (self.form.lower < self.form.upper))
        bytes_each = self._tableau_bytes / max(self.size, 1)
        if len(rest) <= _FEW_LEFT * self.size and 4 * (self.size + len(rest)) * bytes_each < self._limits.memory_bytes:
            self._add(rest)

    def _use_probe(self, probe: Probe) -> None:
        if probe is not self._probe:
            self._probe = probe
            self.tableau.state.probed = 0
            self.stream.state.probed_rank = probe.rank
            if probe is not NO_PROBE:
                self.stream.state.slice_number += probe.anchor is not self._anchor
                self._anchor = probe.anchor
                copy_probe(probe, self.stream.probe)

    def _build(self, reference: Reference, working: IntArray) -> None:
        self.reference = self._reference_in_hand = reference
        self._moving = moving_bounds_of(self.form, reference, self.stream.proof)
        if len(self.form.moving):
            self._reference_in_hand = reference._replace(values=reference.values.copy())
            self.instance.lower[:] = self.form.lower
            self.instance.upper[:] = self.form.upper
        self.stream.state.pause_work = PAUSE_WORK
        self._box_up()
        empty_working_set(self._box)
        self._add(working)

    def _add(self, variables: IntArray) -> bool:
        while True:
            added, *wanted = widen(self._box, variables)
            if added == len(variables):
                # Pivots grow dearer with each exchange, so a refresh pays once a solve has taken as long as one.
                self.stream.state.pause_work = min(self.refresh_price, PAUSE_WORK)
                return True
            variables = variables[added:]
            if not self._grow_pools(PoolSizes(*wanted)):
                if not self._warned:
                    log.warning(
                        "the working set has reached its share of the memory budget at %d variables; "
                        "costs that need more take the full solve, and answers stay proved",
                        self.size,
                    )
                self.capped = self._warned = True
                return False

    def _grow_pools(self, sizes: PoolSizes) -> bool:
        for name, wanted in sizes._asdict().items():
            matrix = getattr(self.tableau, name)
            if wanted > len(matrix.place):
                affordable = len(matrix.place) + int(self._limits.memory_bytes - self.memory_bytes) // CHUNK_BYTES
                if wanted > affordable:
                    return False
                chunks = min(2 * wanted, (wanted + affordable) // 2)
                grown: dict[str, Any] = {name: with_pool(matrix, chunks)}
                self.tableau = self.tableau._replace(**grown)
                self._box_up()
        return True

    def _box_up(self) -> None:
        room = int(self._limits.memory_bytes - self._tableau_bytes) // bytes_per_vertex(self.form)
        self._memory.state.capacity = max(min(room, len(self._memory.keys)), self._memory.state.count)
        parts = self.instance, self._reference_in_hand, self.tableau, self.stream
        self._box = boxed(Engine(*parts, self._limits.search, self._memory, self._requests, self._moving))
        self._single = None

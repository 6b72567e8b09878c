"""The working set and its tableau, which grow within a memory budget and are rebuilt at each new reference basis."""

from __future__ import annotations

import logging
from typing import Any, NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, IntArray
from streamsketch.jit.boxes import boxed
from streamsketch.jit.lanes import LANES
from streamsketch.lp.request_map import RequestMap
from streamsketch.lp.standard_form import Basis, StandardForm, on_own_bounds
from streamsketch.reduced import prices
from streamsketch.reduced.basis.blocked_matrix import CHUNK_BYTES, with_pool
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.factoring import factor_reference
from streamsketch.reduced.basis.lifting import current_basis
from streamsketch.reduced.basis.moving_bounds import moving_bounds_of
from streamsketch.reduced.basis.tableau import PoolSizes, new_tableau
from streamsketch.reduced.engine_state import Engine, empty_working_set, new_stream, widen
from streamsketch.reduced.faces.search_budget import SearchBudget
from streamsketch.reduced.memory.vertices import bytes_per_vertex, new_memory
from streamsketch.reduced.network.tree import NO_NETWORK, FlowNetwork
from streamsketch.reduced.simplex.primal import PAUSE_WORK

log = logging.getLogger(__name__)

IDLE_COSTS = 1500
"""A variable that no pivot has used for this many costs leaves the working set at the next refresh."""

_SLOTS = (40, 72, 136, 264, 520, 1032)
"""The sizes of the Schur complement. As odd multiples of eight, they keep its rows from sharing cache sets, and leave
whole groups after the first eight slots."""
_FEWEST_COSTS_TO_NARROW = 16
_WATCHED_SHARE = 0.4
_ROWS_TO_COME = 32
"""The simplex is narrowed if the rows that have pivoted, with this many more, are at most that share of T's rows."""
_ROOMY_POOL = 4096
_ROOMY_POOL_SHARE = 1 / 64
"""A pool grows at once to this many chunks, if they are no more than that share of the memory budget. Each step takes
as long as dozens of small solves, while pages that are never written cost nothing."""
_VERTEX_SHARE = 0.3
"""The most of the memory budget that remembered vertices take."""
_FEW_LEFT = 2
"""The variables outside the working set are few while they are at most this many times those in it."""
_SPARE_MEMORY = 4
"""They all join only if the budget would hold this many such tableaus, since the size is only an estimate."""


class Limits(NamedTuple):
    memory_bytes: float
    search: SearchBudget
    dimension_bound: int
    """At least the dimension of the feasible region."""
    marks_points: bool
    """Whether the loop may mark a unique optimum that may be hard, and go on without stopping."""


class WorkingSet:
    """The one owner of the engine's state. Whenever it replaces a part of that, it makes a new `box`."""

    def __init__(
        self,
        form: StandardForm,
        requests: RequestMap,
        reference: Reference,
        variables: IntArray,
        watched: IntArray,
        limits: Limits,
    ) -> None:
        self.capped = False
        """The budget has turned variables away since the last refresh."""
        self.form = form
        self.instance = form._replace(lower=form.lower.copy(), upper=form.upper.copy())
        """The form with the bounds of the request in hand."""
        self.requests = requests
        request_length = len(requests.origin) if requests.has_parameters else form.d
        self.stream = new_stream(form, request_length, limits.dimension_bound, limits.marks_points)
        self.tableau = new_tableau(form, _SLOTS[0])
        self.tableau.state.clock = 1  # a last use at 0 means never
        self.tableau.last_used[variables] = 1
        # A remembered vertex is of no use under other bounds.
        self.memory = new_memory(form, 0 if len(form.moving) else _VERTEX_SHARE * limits.memory_bytes)
        self.network = NO_NETWORK
        self._limits = limits
        self._has_warned = False
        self.tableau.last_used[watched] = 1
        self._build(reference, variables, watched)

    @property
    def variables(self) -> IntArray:
        nonbasic = self.tableau.nonbasic
        return nonbasic.variable[nonbasic.slots : nonbasic.state.end].copy()

    @property
    def watched(self) -> IntArray:
        """The basic variables of the reference that the simplex watches, or none if it watches all."""
        basic = self.tableau.basic
        starts = basic.watched[basic.slots // LANES : self.tableau.watch.state.chunks]
        indices = (starts[:, None] + np.arange(LANES)).ravel()
        variables: IntArray = basic.variable[indices[indices < basic.state.end]]
        return variables

    @property
    def size(self) -> int:
        return int(self.tableau.nonbasic.state.end) - self.tableau.nonbasic.slots

    @property
    def memory_bytes(self) -> int:
        """What can grow with the stream; the vectors are fixed by the model."""
        return self._tableau_bytes + int(self.memory.state.count) * bytes_per_vertex(self.form)

    @property
    def _tableau_bytes(self) -> int:
        chunks = len(self.tableau.rows.place) + len(self.tableau.columns.place)
        return CHUNK_BYTES * chunks + _schur_bytes(self.tableau.basic.slots)

    @property
    def refresh_price(self) -> int:
        return prices.refresh(self.form, self.reference, self.size, int(self.tableau.columns.state.used))

    def widen(self, variables: IntArray) -> bool:
        """Add variables that are needed now. Returns False if the budget does not hold them all."""
        self.tableau.last_used[variables] = self.tableau.state.clock + 1
        return self._add(variables)

    def add_ties(self, variables: IntArray) -> bool:
        """`widen`, at the cost of the search budget."""
        chunks_before = self.tableau.columns.state.used
        fitted = self.widen(variables)
        new_chunks = self.tableau.columns.state.used - chunks_before
        self._limits.search.left -= prices.widening(self.form, self.reference, len(variables) // LANES + 1, new_chunks)
        return fitted

    def take_in_the_rest(self) -> None:
        """Add all other variables that can move, unless they are many beside the working set or the budget."""
        rest = np.flatnonzero(~self.tableau.known & (self.form.lower < self.form.upper))
        are_few = len(rest) <= _FEW_LEFT * self.size
        bytes_each = self._tableau_bytes / max(self.size, 1)
        would_fit = _SPARE_MEMORY * (self.size + len(rest)) * bytes_each < self._limits.memory_bytes
        if are_few and would_fit:
            self._add(rest)

    def retire_all_but(self, columns: IntArray) -> int:
        """Count the other columns of the working set as idle. Returns how many they are."""
        variables = self.variables
        retired = np.setdiff1d(variables[variables < self.form.d], columns, assume_unique=True)
        self.tableau.last_used[retired] = 0
        return len(retired)

    def current_basis(self) -> Basis:
        """Where the simplex stands, on the form's own bounds."""
        return on_own_bounds(self.form, self.instance, current_basis(self.reference_in_hand, self.tableau))

    def refresh(self, basis: Basis) -> None:
        """Make `basis` the reference, with the variables that were used lately. Raises `SingularBasis`."""
        reference = factor_reference(self.form, basis)
        last_used = self.tableau.last_used
        is_wanted = self.tableau.known & self._was_used_lately()
        is_wanted[basis.basic] = False
        variables = np.flatnonzero(is_wanted & (self.form.lower < self.form.upper))
        if self.capped:  # keep the half that was used last, to make room
            latest_first = variables[np.argsort(-last_used[variables])]
            variables = np.sort(latest_first[: len(variables) // 2])
        self.capped = False
        self._build(reference, variables, self.rows_to_watch(reference))

    def use_network(self, network: FlowNetwork) -> None:
        """The network simplex solves the costs from now on, or with `NO_NETWORK` the tableau does again."""
        self.network = network
        self._box_up()

    def rows_to_watch(self, reference: Reference) -> IntArray:
        """The basic variables that have pivoted lately, if they are few. With none, all rows are watched."""
        used = reference.basic[self._was_used_lately()[reference.basic]]
        height = self.tableau.basic.state.end - self.tableau.basic.slots
        has_seen_enough = self.tableau.state.clock > _FEWEST_COSTS_TO_NARROW
        are_few = len(used) + _ROWS_TO_COME <= _WATCHED_SHARE * height
        return used if has_seen_enough and are_few else used[:0]

    def _was_used_lately(self) -> BoolArray:
        is_used: BoolArray = self.tableau.last_used > max(self.tableau.state.clock - IDLE_COSTS, 0)
        return is_used

    def add_slots(self) -> bool:
        """Rebuild with a larger Schur complement, if the budget allows one. The simplex is back at the reference."""
        old, variables = self.tableau, self.variables
        slots = next((slots for slots in _SLOTS if slots > old.basic.slots), None)
        if slots is None:
            return False
        if self.memory_bytes + _schur_bytes(slots) - _schur_bytes(old.basic.slots) > self._limits.memory_bytes:
            return False
        watched = self.watched
        empty = new_tableau(self.form, slots)
        self.tableau = empty._replace(rows=old.rows, columns=old.columns, last_used=old.last_used, state=old.state)
        self._build(self.reference, variables, watched)
        return True

    def _dense_first(self, variables: IntArray) -> IntArray:
        """Columns that touch a tight row come first. The others move only their rows' slacks, and fill few chunks."""
        start, row, _ = self.form.matrix
        is_tight = self.reference.basic < self.form.d
        tight_before = np.r_[0, np.cumsum(is_tight[row])]
        is_dense = tight_before[start[variables + 1]] > tight_before[start[variables]]
        return np.concatenate([variables[is_dense], variables[~is_dense]])

    def _build(self, reference: Reference, variables: IntArray, watched: IntArray) -> None:
        self.reference = reference
        self.reference_in_hand = reference
        """The reference with the values that the bounds of the request in hand give it."""
        self._moving = moving_bounds_of(self.form, reference, self.stream.proof)
        if len(self.form.moving):
            self.reference_in_hand = reference._replace(values=reference.values.copy())
            self.instance.lower[:] = self.form.lower
            self.instance.upper[:] = self.form.upper
        self.stream.state.pause_work = PAUSE_WORK
        self._box_up()
        is_watched = np.zeros(len(reference.values), np.bool_)
        is_watched[watched] = True
        empty_working_set(self.box, np.flatnonzero(is_watched[reference.basic]))
        self._add(self._dense_first(variables))

    def _add(self, variables: IntArray) -> bool:
        while True:
            added, *wanted = widen(self.box, variables)
            if added == len(variables):
                # Pivots grow dearer with each exchange, so a refresh pays once a solve has taken as long as one.
                self.stream.state.pause_work = min(self.refresh_price, PAUSE_WORK)
                return True
            variables = variables[added:]
            if not self._grow_pools(PoolSizes(*wanted)):
                self._note_cap()
                return False

    def _note_cap(self) -> None:
        self.capped = True
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "the working set has reached its share of the memory budget at %d variables; "
                "costs that need more take the full solve, and answers stay proved",
                self.size,
            )

    def _grow_pools(self, sizes: PoolSizes) -> bool:
        """Each pool that is too small gets twice what it needs, or half of the room that the budget has beyond that."""
        roomy = int(min(_ROOMY_POOL, _ROOMY_POOL_SHARE * self._limits.memory_bytes / CHUNK_BYTES))
        for name, wanted in sizes._asdict().items():
            matrix = getattr(self.tableau, name)
            if wanted <= len(matrix.place):
                continue
            affordable = len(matrix.place) + int(self._limits.memory_bytes - self.memory_bytes) // CHUNK_BYTES
            if wanted > affordable:
                return False
            chunks = min(max(2 * wanted, roomy), (wanted + affordable) // 2)
            grown: dict[str, Any] = {name: with_pool(matrix, chunks)}
            self.tableau = self.tableau._replace(**grown)
            self._box_up()
        return True

    def _box_up(self) -> None:
        room_for_vertices = int(self._limits.memory_bytes - self._tableau_bytes) // bytes_per_vertex(self.form)
        self.memory.state.capacity = max(min(room_for_vertices, len(self.memory.keys)), self.memory.state.count)
        parts = self.instance, self.reference_in_hand, self.tableau, self.stream
        self.box = boxed(Engine(*parts, self._limits.search, self.memory, self.requests, self._moving, self.network))


def _schur_bytes(slots: int) -> int:
    """Each of the two partitions has a square array of doubles."""
    return 2 * 8 * slots**2

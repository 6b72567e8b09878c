"""Builds the reduced LP, and keeps it within its memory budget."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.jit.boxes import boxed
from streamsketch.lp.highs import Basis
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced.engine import Engine, empty_working_set, new_stream, widen
from streamsketch.reduced.factor import Reference
from streamsketch.reduced.factoring import factor_reference
from streamsketch.reduced.lifting import current_basis
from streamsketch.reduced.lines import CHUNK_BYTES, with_pool
from streamsketch.reduced.tableau import new_tableau

log = logging.getLogger(__name__)

IDLE_COSTS = 1500
"""A variable that no pivot has used for this many costs leaves the working set at the next refresh."""

# Odd multiples of eight, so that the lines of the corner do not share cache sets.
_SLOTS = (40, 72, 136, 264, 520, 1032)


class WorkingLP:
    def __init__(self, form: StandardForm, basis: Basis, working: IntArray, budget_bytes: float) -> None:
        """Raises `SingularBasis`."""
        self.capped = False
        """The budget has turned variables away since the last refresh."""
        self.form, self.stream = form, new_stream(form)
        self.tableau = new_tableau(form, _SLOTS[0])
        self.tableau.count["clock"] = 1  # a last use at 0 means never
        self._budget = budget_bytes
        self._warned = False
        self.tableau.last_used[working] = 1
        self._build(factor_reference(self.form, basis), working)

    @property
    def working_set(self) -> IntArray:
        nonbasic = self.tableau.nonbasic
        return nonbasic.variable[nonbasic.slots : nonbasic.count["end"]].copy()

    @property
    def size(self) -> int:
        return int(self.tableau.nonbasic.count["end"]) - self.tableau.nonbasic.slots

    @property
    def memory_bytes(self) -> int:
        """What can grow with the stream; the vectors are fixed by the model."""
        tableau = self.tableau
        return CHUNK_BYTES * (len(tableau.rows.place) + len(tableau.columns.place)) + 2 * tableau.basic.corner.nbytes

    @property
    def refresh_price(self) -> int:
        """About what a refresh takes, in the simplex's units of work."""
        chunks = int(self.tableau.columns.count["used"])
        return 500_000 + (150 + self.size // 4) * self.reference.entries + 30 * chunks + 10 * self.form.d

    def current_basis(self) -> Basis:
        return current_basis(self.reference, self.tableau)

    def refresh(self, basis: Basis) -> None:
        """Make `basis` the reference, with the variables that were used lately. Raises `SingularBasis`."""
        reference = factor_reference(self.form, basis)
        last_used = self.tableau.last_used
        wanted = self.tableau.known & (last_used > max(self.tableau.count["clock"] - IDLE_COSTS, 0))
        wanted[basis.basic] = False
        working = np.flatnonzero(wanted & (self.form.lower < self.form.upper))
        if self.capped:  # keep the half that was used last, to make room
            working = np.sort(working[np.argsort(-last_used[working])[: len(working) // 2]])
        self.capped = False
        self._build(reference, working)

    def add_slots(self) -> bool:
        """Rebuild with a larger corner, if the budget allows one. The simplex is back at the reference."""
        old, working = self.tableau, self.working_set
        slots = next((slots for slots in _SLOTS if slots > old.basic.slots), None)
        if slots is None or self.memory_bytes + 16 * (slots**2 - old.basic.slots**2) > self._budget:
            return False
        kept = {name: getattr(old, name) for name in ("rows", "columns", "last_used", "count")}
        self.tableau = new_tableau(self.form, slots)._replace(**kept)
        self._build(self.reference, working)
        return True

    def widen(self, variables: IntArray) -> bool:
        """Add variables to the working set. Returns False if the budget does not hold them all."""
        self.tableau.last_used[variables] = self.tableau.count["clock"] + 1
        return self._add(variables)

    def _build(self, reference: Reference, working: IntArray) -> None:
        self.reference = reference
        self._box_up()
        empty_working_set(self.box)
        self._add(working)

    def _add(self, variables: IntArray) -> bool:
        while (added := widen(self.box, variables)) < len(variables):
            variables = variables[added:]
            if not self._grow_pools():
                if not self._warned:
                    log.warning(
                        "the working set has reached its share of the memory budget at %d variables; "
                        "costs that need more take the full solve, and answers stay proved",
                        self.size,
                    )
                self.capped = self._warned = True
                return False
        return True

    def _grow_pools(self) -> bool:
        for name in "rows", "columns":
            lines, wanted = getattr(self.tableau, name), int(self.tableau.count[f"wanted_{name}"])
            if wanted > len(lines.place):
                affordable = len(lines.place) + int(self._budget - self.memory_bytes) // CHUNK_BYTES
                if wanted > affordable:
                    return False
                chunks = min(2 * wanted, (wanted + affordable) // 2)
                grown: dict[str, Any] = {name: with_pool(lines, chunks)}
                self.tableau = self.tableau._replace(**grown)
                self._box_up()
        return True

    def _box_up(self) -> None:
        self.box = boxed(Engine(self.form, self.reference, self.tableau, self.stream))

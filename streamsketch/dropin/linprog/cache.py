"""Keeps a few solvers, and decides when a matrix has come back often enough to get one."""

from __future__ import annotations

import os
import threading
from collections import OrderedDict

from streamsketch.dropin.linprog.arguments import LinprogCall, LinprogOptions
from streamsketch.dropin.linprog.content import content_of
from streamsketch.dropin.linprog.matrix_solver import MatrixSolver
from streamsketch.errors import ModelError

MOST_SOLVERS = 8
MOST_BYTES = 512 << 20
"""For all solvers together. The one that is in use stays even if it takes more."""
MOST_SIGHTINGS = 4096
"""The number of matrices without a solver whose calls are counted."""

# Building a solver takes as long as two to four calls of scipy's.
_FIRST_PATIENCE = 2
_LONGEST_PATIENCE = 64
_PAYING_CALLS = 16
"""A solver that answers this many calls has paid for itself several times over."""


class SolverCache:
    """The lock is held only to look things up, so threads with different matrices solve side by side."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solvers: list[MatrixSolver] = []
        """The one that was used last comes first."""
        self._sightings: OrderedDict[int, int] = OrderedDict()
        """How often each matrix without a solver has come, by its digest."""
        self._patience = _FIRST_PATIENCE
        """A matrix gets its solver with this call. The number grows while solvers are dropped before they pay off."""

    def solver_for(self, call: LinprogCall, options: LinprogOptions) -> MatrixSolver | None:
        """The solver for the call's matrices, or None if they have not yet come often enough to get one."""
        content = content_of(call, options)
        with self._lock:
            for solver in self._solvers:
                if solver.content.equals(content):
                    self._note_use(solver)
                    return solver
            if not self._has_earned_solver(content.digest()):
                return None
        try:
            solver = MatrixSolver(call, options, content)
        except ModelError:  # such as for NaN in the matrix, which scipy will report
            return None
        with self._lock:
            self._solvers.insert(0, solver)
            self._make_room()
        return solver

    def start_in_child(self) -> None:
        """Take a new lock after a fork, since a thread that held the old one does not exist in the child."""
        self._lock = threading.Lock()

    def _note_use(self, solver: MatrixSolver) -> None:
        if solver is not self._solvers[0]:
            self._solvers = [solver, *(other for other in self._solvers if other is not solver)]
        solver.calls += 1
        if solver.calls == _PAYING_CALLS:
            self._patience = max(self._patience // 2, _FIRST_PATIENCE)
        if solver.calls % _PAYING_CALLS == 0:  # a solver grows as it works
            self._make_room()

    def _has_earned_solver(self, digest: int) -> bool:
        count = self._sightings.pop(digest, 0) + 1
        if count >= self._patience:
            return True
        self._sightings[digest] = count
        if len(self._sightings) > MOST_SIGHTINGS:
            self._sightings.popitem(last=False)
        return False

    def _make_room(self) -> None:
        while len(self._solvers) > 1 and self._is_overfull():
            if self._solvers.pop().calls < _PAYING_CALLS:
                self._patience = min(2 * self._patience, _LONGEST_PATIENCE)

    def _is_overfull(self) -> bool:
        return len(self._solvers) > MOST_SOLVERS or sum(solver.nbytes for solver in self._solvers) > MOST_BYTES


CACHE = SolverCache()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CACHE.start_in_child)

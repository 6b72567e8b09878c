"""Finds most directions cheaply, so that the exact searches have little left but the proof."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family, lowest_corners
from streamsketch.covering.search.members import MemberOptimum, Members
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import SearchState
from streamsketch.lp.tolerances import COVER_TOLERANCES

_CORNER_SHARE = 0.8
"""This share of the samples are corners of the box, where the rare optima mostly are."""
_AIMS = 3
"""The most corners that are tried for one row. Each takes two LPs."""


class Sampling:
    def __init__(self, family: Family, members: Members, slice_: Slice, state: SearchState) -> None:
        self._family = family
        self._members = members
        self._slice = slice_
        self._state = state
        self._random = np.random.default_rng(state.steps)
        self._queue: list[int] = []

    def samples(self) -> Iterator[None]:
        """Yields after each, without end: the middle, and then random members, most of them corners."""
        lower, upper = self._family.lower, self._family.upper
        self._slice.learn(self._family.middle)
        while True:
            yield
            shares = self._random.uniform(size=len(lower))
            if self._random.uniform() < _CORNER_SHARE:
                shares = shares.round()
            t = lower + (upper - lower) * shares
            if not self._slice.learn(t):  # aiming is dearer, so it waits until chance fails
                self._aim(t, self._visit(t), self._next_suspect())

    def _aim(self, t: FloatArray, optimum: MemberOptimum | None, row: int | None) -> None:
        """Look for a member at whose optimum a row is loose that has always been tight so far.

        The cheapest move that loosens the row has a price, which is affine in t. The next member to try is the corner
        where that price is least.
        """
        family = self._family
        for _ in range(_AIMS):
            if optimum is None or row is None or self._state.maybe_loose[row]:
                return
            if (loosened := self._members.loosen(t, row)) is None:
                return
            price = (loosened - optimum.x) @ family.costs
            corner = lowest_corners(price[None], family.lower, family.upper)[1][0]
            affects_price = np.abs(price[:-1]) > COVER_TOLERANCES.aimed_effect * np.abs(price).max()
            corner = np.where(affects_price, corner, t)
            if np.array_equal(corner, t):
                return
            t = corner
            optimum = self._visit(t)

    def _next_suspect(self) -> int | None:
        """Each of the rows that have always been tight gets its turn, in a random order."""
        suspects = self._state.suspects
        self._queue = [row for row in self._queue if suspects[row]]
        self._queue = self._queue or self._random.permutation(np.flatnonzero(suspects)).tolist()
        return self._queue.pop() if self._queue else None

    def _visit(self, t: FloatArray) -> MemberOptimum | None:
        with suppress(Undecided):
            found = self._members.solve(t)
            if isinstance(found, MemberOptimum):
                self._state.note_slacks(found.slacks)
                self._slice.learn(t, found.x)
                return found
            self._state.note_no_optimum(found.is_infeasible)
        return None

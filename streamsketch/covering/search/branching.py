"""Branch and bound on the complementary pairs. It suits degenerate LPs, whose vertices each have many bases.

First each row that was tight at all optima so far is taken to be loose. That ends in an optimum that shows it, or in
a proof that the row is always tight. Then the face that the tight rows leave is searched for optima off the slice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.covering.search.conditions import Conditions, Pair, Point
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import NO_ROW, Branch, SearchState
from streamsketch.lp.tolerances import COVER_TOLERANCES

_FARTHEST = 4
"""Rows count as near each other if a chain of at most this many shared columns joins them."""
_PROBE_SHARE = 0.9
"""The test of whether the slice holds all that is left is repeated once the suspects have shrunk to this share."""


class Branching:
    def __init__(self, family: Family, slice_: Slice, tick: Callable[[], None]) -> None:
        self._conditions = Conditions(family, tick)
        self._slice = slice_
        self._links = (family.matrix != 0).astype(np.float64)
        self._back_links = self._links.T
        self._random = np.random.default_rng(0)

    def search_box(self, state: SearchState) -> Iterator[None]:
        """Yields after each node, and ends when the box is covered."""
        probe_at = math.inf
        while len(suspects := np.flatnonzero(state.suspects)):
            if state.branch.suspect not in suspects:
                if len(suspects) <= probe_at:  # the rest do not matter once the slice holds what is left
                    probe_at = len(suspects) * _PROBE_SHARE
                    if self._conditions.find_outside(_pattern_of(state), self._slice).closed:
                        return
                state.branch = Branch(suspect=int(suspects[0]))
            self._try_suspect(state)
            yield
        if state.branch.suspect != NO_ROW:
            state.branch = Branch()
        root = _pattern_of(state)
        while (following := self._visit(root, state.branch)) is not None:
            state.branch = following
            yield

    def search_pattern(self, root: IntArray) -> Iterator[None]:
        """Yields after each node, and ends when the slice holds every optimum that fits the pattern."""
        branch: Branch | None = Branch()
        while branch is not None:
            branch = self._visit(root, branch)
            yield

    def _try_suspect(self, state: SearchState) -> None:
        """Visit one node of the tree that looks for an optimum at which the suspect is loose."""
        branch = state.branch
        pattern = _decided(_pattern_of(state), branch)
        refuted, point = self._conditions.find(pattern)
        if refuted and (following := branch.following()) is not None:
            state.branch = following
        elif refuted:  # and so is the whole tree
            state.always_tight[branch.suspect] = True
        elif point is not None and (row := self._most_violated(pattern, branch, point)) != NO_ROW:
            state.branch = branch.down(row)
        else:  # the point is such an optimum, or HiGHS has failed
            state.maybe_loose[branch.suspect] = True
            if point is not None:
                state.note_slacks(point.slacks)
                self._slice.learn(point.t, point.x)

    def _visit(self, root: IntArray, branch: Branch) -> Branch | None:
        """Look for an optimum off the slice at one node. Raises `Undecided`.

        Returns the node to visit next, which is this one again if the slice has grown, and None after the last.
        """
        pattern = _decided(root, branch)
        if branch.rows and self._conditions.find(pattern).closed:
            return branch.following()
        closed, point = self._conditions.find_outside(pattern, self._slice)
        if closed:
            return branch.following()
        if point is not None:
            if (row := self._most_violated(pattern, branch, point)) != NO_ROW:
                return branch.down(row)
            if self._slice.learn(point.t, point.x):
                return branch
        # Within HiGHS's tolerance the point is optimal, and the solver says it is not. Deciding more pairs may tell.
        if len(undecided := np.flatnonzero(pattern == Pair.OPEN)):
            doubt = np.minimum(point.slacks, point.duals)[undecided] if point else np.zeros(1)
            return branch.down(int(undecided[doubt.argmax()]))
        if (t := self._conditions.inner_point(pattern, self._random)) is not None and self._slice.learn(t):
            return branch
        raise Undecided

    def _most_violated(self, pattern: IntArray, branch: Branch, point: Point) -> int:
        """An open row with both a slack and a dual, or NO_ROW.

        Conflicts tend to be local. So the first choice is a row near those that were just made tight, the second one
        near the loose rows, and the third the one with the largest product of slack and dual.
        """
        has_both = np.minimum(point.slacks, point.duals) > COVER_TOLERANCES.violated_pair
        violated = np.flatnonzero((pattern == Pair.OPEN) & has_both)
        if not len(violated):
            return NO_ROW
        just_tight = np.zeros(len(pattern))
        just_tight[list(branch.rows[branch.last_loose + 1 :])] = 1.0
        near_loose = self._nearness(1.0 * (pattern == Pair.LOOSE), violated) > 0
        gaps = (point.slacks * point.duals)[violated]
        near_just_tight = self._nearness(just_tight, violated)
        ranking = np.lexsort((gaps, near_loose, near_just_tight))  # by the last key first
        return int(violated[ranking[-1]])

    def _nearness(self, weights: FloatArray, rows: IntArray) -> FloatArray:
        """The weights, spread over rows that share a column until they reach one of `rows`."""
        for _ in range(_FARTHEST):
            weights = self._links @ (self._back_links @ weights)
            if weights[rows].any():
                break
        return weights[rows]


def _pattern_of(state: SearchState) -> IntArray:
    return np.where(state.always_tight, Pair.TIGHT, Pair.OPEN)


def _decided(root: IntArray, branch: Branch) -> IntArray:
    """The pattern of a node: that of the root, with the decisions on the way to the node."""
    pattern = root.copy()
    pattern[list(branch.rows)] = np.where(branch.tight, Pair.TIGHT, Pair.LOOSE)
    if branch.suspect != NO_ROW:
        pattern[branch.suspect] = Pair.LOOSE
    return pattern

"""The search for every direction in which the optimum moves within a box.

Sampling comes first. Then two exact searches take turns, and whichever ends first has proved the box covered. Neither
needs a bound on a slack or a dual, and each discards a part of the box only on a proof that is checked here.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.covering.search.branching import Branching
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.members import MemberOptimum, Members
from streamsketch.covering.search.sampling import Sampling
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import Cell, SearchState, Tile
from streamsketch.covering.search.tiling import Tiling
from streamsketch.learning.sketch import Sketch

_PATIENCE = 32
"""The exact searches join in after this many samples in a row that teach nothing."""
_IDLE_SAMPLE_WEIGHT = 4
"""From then on, the time of such a sample counts this many times."""
_FIRST_NODE_SECONDS = 1e-4
"""For each entry of the matrix. A node cannot be broken off, so the tiling first gets about as long as one may take."""


class BoxSearch:
    def __init__(
        self,
        family: Family,
        state: SearchState,
        sketch: Sketch,
        learn: Callable[[FloatArray], bool],
        tick: Callable[[], None],
    ) -> None:
        """`learn` grows the sketch by a request. `tick` is called often, and ends the search by raising."""
        self._family = family = family.fitted_to(Members(family, tick).some_optima())
        self._state = state
        self._sketch = sketch
        self._learn = learn
        self._tick = tick
        self._members = Members(family, tick)

    def run(self) -> None:
        """Returns when the slice holds every optimum of the box. Raises `Capped` and `Undecided`."""
        samples = Sampling(self._family, self._members, self._slice_of(self._family), self._state).samples()
        if not self._state.steps:  # a search that is resumed has had its first samples
            self._sample_while_it_pays(samples)
        self._take_turns(samples)

    def _sample_while_it_pays(self, samples: Iterator[None]) -> None:
        idle = 0
        while idle < _PATIENCE:
            idle = 0 if self._step(samples) else idle + 1

    def _take_turns(self, samples: Iterator[None]) -> None:
        """The search that has spent the least time on steps that taught nothing takes the next step."""
        seconds = {self.tile(): 0.0, self.branch(): _FIRST_NODE_SECONDS * self._family.matrix.nnz, samples: 0.0}
        while len(seconds) > 1:  # sampling alone never proves anything
            search = min(seconds, key=seconds.__getitem__)
            began = time.thread_time()
            try:
                grew = self._step(search)
            except StopIteration:
                return
            except Undecided:
                del seconds[search]
                continue
            if not grew:
                weight = _IDLE_SAMPLE_WEIGHT if search is samples else 1
                seconds[search] += weight * (time.thread_time() - began)
        raise Undecided

    def branch(self) -> Iterator[None]:
        yield from self._branching_of(self._family).search_box(self._state)

    def tile(self) -> Iterator[None]:
        """Independent groups of parameters are tiled one by one, since together their regions would multiply.

        The optima of the box are then sums of those of the groups, provided that the middle has an optimum.
        """
        state = self._state
        groups = self._family.independent_groups()
        if not (groups.any() and self._middle_has_optimum()):
            groups = np.zeros_like(groups)
        sizes = np.bincount(groups, minlength=1)
        can_resume = state.tile.groups == len(sizes) and state.tile.cell.dimension == sizes[state.tile.group]
        if not can_resume:
            state.tile = Tile(0, len(sizes), Cell.whole(sizes[0]))
        for group in range(state.tile.group, len(sizes)):
            if group > state.tile.group:
                state.tile = Tile(group, len(sizes), Cell.whole(sizes[group]))
                yield
            yield from self._tile(self._family.part(groups == group) if len(sizes) > 1 else self._family)

    def _tile(self, family: Family) -> Iterator[None]:
        branching = cache(lambda: self._branching_of(family))  # most tilings never need it

        def search_pattern(pattern: IntArray) -> Iterator[None]:
            return branching().search_pattern(pattern)

        return Tiling(family, self._slice_of(family), search_pattern, self._tick).search_box(self._state)

    def _middle_has_optimum(self) -> bool:
        with suppress(Undecided):
            return isinstance(self._members.solve(self._family.middle), MemberOptimum)
        return False

    def _step(self, search: Iterator[None]) -> bool:
        """Take one step of a search. Returns whether the slice grew."""
        self._tick()
        before = self._sketch.points
        next(search)
        self._state.steps += 1
        return self._sketch.points > before

    def _slice_of(self, family: Family) -> Slice:
        return Slice(family, self._sketch, self._learn)

    def _branching_of(self, family: Family) -> Branching:
        return Branching(family, self._slice_of(family), self._tick)

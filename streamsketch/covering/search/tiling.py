"""Tiles the box with the regions of optimal bases. It suits few parameters, or a narrow box, on a large LP.

A cell is solved at a point deep inside it. The region of that basis is cut out, and what lies beyond each of the
region's facets becomes a cell of its own. So nothing is left over, however small.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP
from streamsketch.covering.search.conditions import Pair
from streamsketch.covering.search.family import Family, lowest_corners, value_at
from streamsketch.covering.search.limits import MARGINS, Undecided
from streamsketch.covering.search.members import Members, NoOptimum
from streamsketch.covering.search.region import DenseFamily, Region
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import Cell, SearchState

_THIN = 1e-8


class Outline(NamedTuple):
    """A region within a cell."""

    facets: FloatArray
    ties: dict[int, FloatArray]
    """The guards that may reach zero, each with a t where it is least."""


class Tiling:
    def __init__(
        self,
        family: Family,
        sketch: Slice,
        search_pattern: Callable[[IntArray], Iterator[None]],
        tick: Callable[[], None],
    ) -> None:
        self._family = family
        self._dense = DenseFamily(family)
        self._members = Members(family, tick)
        self._slice = sketch
        self._search_pattern = search_pattern
        self._tick = tick
        self._random = np.random.default_rng(0)

    def search_box(self, state: SearchState) -> Iterator[None]:
        """Yields after each cell, and ends when the box is covered. Raises `Undecided`."""
        cell: Cell | None = state.tile.cell
        while cell is not None:
            if (centre := self._centre(cell)) is None:
                cell = cell.following()
                continue
            t, depth = centre
            found = self._members.solve(t)
            if isinstance(found, NoOptimum):
                state.note_no_optimum(found.is_infeasible)
                cut = _normalised(found.cut[None])
                if (cut == cell.cuts).all(axis=1).any():
                    raise Undecided
                cell = cell.cut_by(cut, pending=False)
            else:
                region = Region(self._dense, found.nonbasic)
                outline = self._outline(region, cell)
                if value_at(outline.facets, t).min(initial=np.inf) <= -depth / 2:  # the basis is not optimal here
                    raise Undecided
                yield from self._absorb(region, outline, t)
                cell = cell.cut_by(outline.facets, pending=True).following()
            if cell is not None:
                state.tile = state.tile._replace(cell=cell)
                yield

    def _centre(self, cell: Cell) -> tuple[FloatArray, float] | None:
        """A point of the cell and its distance from the strict cuts at least. None if the cell is proved empty."""
        family = self._family
        inner = self._random.uniform(family.lower, family.upper)
        if not len(cell.cuts):
            return inner, 1.0
        for avoided in np.ones_like(cell.strict), cell.strict:
            # Maximise the depth r over cut(t) >= r.
            lp = CheckedLP(np.column_stack([cell.cuts[:, :-1], -1.0 * avoided]), self._tick)
            lower = np.r_[family.lower, -np.inf, -cell.cuts[:, -1]]
            upper = np.r_[family.upper, 1.0, np.full(len(avoided), np.inf)]
            solution = lp.minimise(np.r_[0 * inner, -1.0], lower, upper)
            if solution.refuted:
                return None
            if solution.values is None or solution.multipliers is None:
                raise Undecided
            values = solution.values
            least = lp.bound(solution.multipliers)
            t, depth = values[: len(inner)], float(values[len(inner)])
            if depth > _THIN and avoided.all():  # off the very centre, which is often a tie
                return t + (inner - t) * depth / (2 * depth + 2 * np.linalg.norm(inner - t)), depth / 2
        if least.value >= -MARGINS.rounding * least.size:
            return None
        return t, depth

    def _outline(self, region: Region, cell: Cell) -> Outline:
        """One LP for each guard that comes near zero: how low it gets in the cell while the other guards hold."""
        family = self._family
        near = self._near_zero(region, np.arange(len(region.guards)), family.lower, family.upper)
        if len(near) > 4 * len(family.lower) and len(cell.cuts):
            near = self._near_zero(region, near, *Polytope(family, cell.cuts, self._tick).bounding_box())
        lowest, corners = lowest_corners(region.guards[near], family.lower, family.upper)
        crosses = lowest < -MARGINS.region * region.size_at(near, corners)
        ties = dict(zip(near[~crosses].tolist(), corners[~crosses], strict=True))
        near = near[crosses]
        if not len(near):
            return Outline(region.guards[near], ties)
        cuts = _normalised(region.guards[near])
        norms = np.abs(region.guards[near]).max(axis=1) / np.abs(cuts).max(axis=1)
        polytope = Polytope(family, np.vstack([cuts, cell.cuts]), self._tick)
        if len(near) > 4 * len(family.lower):
            polytope.in_force[: len(near)] = np.isin(near, self._near_zero(region, near, *polytope.bounding_box()))
        for k in np.flatnonzero(polytope.in_force[: len(near)]):
            polytope.in_force[k] = False
            least, t = polytope.least(cuts[k])
            size = region.size_at(near[k], t) / norms[k]
            polytope.in_force[k] = least < -MARGINS.region * size
            if least <= MARGINS.tie * size:
                ties[int(near[k])] = t
        return Outline(cuts[polytope.in_force[: len(near)]], ties)

    @staticmethod
    def _near_zero(region: Region, guards: IntArray, lower: FloatArray, upper: FloatArray) -> IntArray:
        lowest, corners = lowest_corners(region.guards[guards], lower, upper)
        return guards[lowest <= MARGINS.tie * region.size_at(guards, corners)]

    def _absorb(self, region: Region, outline: Outline, t: FloatArray) -> Iterator[None]:
        """Every optimum in the region is the basis's own point plus edges whose duals are zero there."""
        tied = np.array([guard for guard in outline.ties if guard < len(region.priced_rows)], np.int64)
        if self._holds(region, tied, t):
            return
        self._slice.learn(t, value_at(region.x, t))
        for guard in tied[region.edges_leave(self._slice.normal)[tied]]:
            self._slice.learn(outline.ties[guard])
            yield
        if self._holds(region, tied, t):
            return
        # A degenerate row may block such an edge. Which edges can be taken together is for the pairs to decide.
        pattern = np.where(self._family.is_pair, Pair.UNPRICED, Pair.TIGHT)
        for state, rows in (Pair.TIGHT, region.priced_rows), (Pair.OPEN, region.priced_rows[tied]):
            pattern[rows[rows >= 0]] = state
        yield from self._search_pattern(pattern)

    def _holds(self, region: Region, tied: IntArray, t: FloatArray) -> bool:
        if self._slice.is_empty or region.edges_leave(self._slice.normal)[tied].any():
            return False
        reading = self._slice.normal @ region.x
        corners = lowest_corners(np.array([reading, -reading]), self._family.lower, self._family.upper)[1]
        return all(self._slice.holds(value_at(region.x, point)) for point in (t, *corners))


class Polytope:
    """The t of the box at which no cut that is in force is negative."""

    def __init__(self, family: Family, cuts: FloatArray, tick: Callable[[], None]) -> None:
        self.in_force: BoolArray = np.ones(len(cuts), np.bool_)
        self._family = family
        self._limits = -cuts[:, -1]
        self._lp = CheckedLP(cuts[:, :-1], tick)
        self._upper = np.r_[family.upper, np.full(len(cuts), np.inf)]

    def least(self, function: FloatArray) -> tuple[float, FloatArray]:
        """A proved lower bound on an affine function, and a t where it is about that low. Raises `Undecided`."""
        lower = np.concatenate([self._family.lower, np.where(self.in_force, self._limits, -np.inf)])
        solution = self._lp.minimise(function[:-1], lower, self._upper)
        if solution.values is None or solution.multipliers is None:
            raise Undecided
        return self._lp.bound(solution.multipliers).value + function[-1], solution.values[: len(function) - 1]

    def bounding_box(self) -> tuple[FloatArray, FloatArray]:
        """With some room, so that a cut which is positive on all of it is certain to be redundant."""
        axes = np.eye(len(self._family.lower), len(self._family.lower) + 1)
        lower = np.array([self.least(axis)[0] for axis in axes]) - _THIN
        upper = np.array([-self.least(-axis)[0] for axis in axes]) + _THIN
        return np.maximum(lower, self._family.lower), np.minimum(upper, self._family.upper)


def _normalised(cuts: FloatArray) -> FloatArray:
    """So that a value is a distance. A cut that hardly depends on t keeps a constant that HiGHS can take."""
    norms = np.maximum(np.linalg.norm(cuts[:, :-1], axis=1), 1e-6 * np.abs(cuts[:, -1]))
    return np.asarray(cuts / norms[:, None])

"""Tiles the box with the regions of optimal bases. It suits few parameters, or a narrow box, on a large LP.

A cell is solved at a point deep inside it. The region of that basis is cut out, and what lies beyond each of the
region's facets becomes a cell of its own. So nothing is left over, however small.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP
from streamsketch.covering.search.conditions import Pair
from streamsketch.covering.search.family import Family, lowest_corners, value_at
from streamsketch.covering.search.limits import MARGINS, Undecided
from streamsketch.covering.search.members import MemberOptimum, Members, NoOptimum
from streamsketch.covering.search.polytope import Guards, outline
from streamsketch.covering.search.region import DenseFamily, Region
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import Cell, SearchState

_THIN = 1e-8
_MOST_REMEMBERED = 500_000


class _Covered:
    """The facets of regions whose optima are all in the slice. The cuts of the cells divide a region many times."""

    def __init__(self) -> None:
        self._regions: list[Guards] = []
        self._starts = [0]
        self._stacked = np.zeros((0, 0))

    def add(self, facets: Guards) -> None:
        if not len(facets.values):
            return
        if not 0 < self._stacked.size < _MOST_REMEMBERED:
            self._regions = []
            self._starts = [0]
            self._stacked = facets.values[:0]
        self._regions.append(facets)
        self._stacked = np.vstack([self._stacked, facets.values])
        self._starts.append(len(self._stacked))

    def around(self, t: FloatArray) -> Guards | None:
        if not self._regions:
            return None
        depths = np.minimum.reduceat(value_at(self._stacked, t), self._starts[:-1])
        return self._regions[depths.argmax()] if depths.max() >= 0 else None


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
        self._covered = _Covered()
        self._random = np.random.default_rng(0)

    def search_box(self, state: SearchState) -> Iterator[None]:
        """Yields after each cell, and ends when the box is covered. Raises `Undecided`."""
        cell: Cell | None = state.tile.cell
        while cell is not None:
            if (centre := self._centre(cell)) is None:
                cell = cell.following()
                continue
            t, depth = centre
            found = self._covered.around(t) or self._members.solve(t)
            if isinstance(found, NoOptimum):
                state.note_no_optimum(found.is_infeasible)
                cut = Guards(found.cut[None], found.cut[None]).normalised().values
                if (cut == cell.cuts).all(axis=1).any():
                    raise Undecided
                cell = cell.cut_by(cut, pending=False)
            else:
                facets = found if isinstance(found, Guards) else (yield from self._cover_region(found, t))
                cuts = outline(self._family, facets, cell.cuts, self._tick).facets.values
                if value_at(cuts, t).min(initial=np.inf) <= -depth / 2:  # the basis is not optimal here
                    raise Undecided
                cell = cell.cut_by(cuts, pending=True).following()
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
            t = values[: len(inner)]
            depth = float(values[len(inner)])
            if depth > _THIN and avoided.all():  # off the very centre, which is often a tie
                return t + (inner - t) * depth / (2 * depth + 2 * np.linalg.norm(inner - t)), depth / 2
        if least.value >= -MARGINS.rounding * least.size:
            return None
        return t, depth

    def _cover_region(self, optimum: MemberOptimum, t: FloatArray) -> Generator[None, None, Guards]:
        """In the whole box. Returns its facets."""
        region = Region(self._dense, optimum.nonbasic)
        facets, ties = outline(self._family, region.guards, np.zeros((0, len(t) + 1)), self._tick)
        yield from self._absorb(region, ties, t)
        self._covered.add(facets)
        return facets

    def _absorb(self, region: Region, ties: dict[int, FloatArray], t: FloatArray) -> Iterator[None]:
        """Every optimum in the region is the basis's own point plus edges whose duals are zero there."""
        tied = np.array([guard for guard in ties if guard < len(region.priced_rows)], np.int64)
        if self._holds(region, tied, t):
            return
        self._slice.learn(t, value_at(region.x, t))
        for guard in tied[region.edges_leave(self._slice.normal)[tied]]:
            self._slice.learn(ties[guard])
            yield
        if self._holds(region, tied, t):
            return
        # A degenerate row may block such an edge. Which edges can be taken together is for the pairs to decide.
        pattern = np.where(self._family.is_pair, Pair.UNPRICED, Pair.TIGHT)
        for pair, rows in (Pair.TIGHT, region.priced_rows), (Pair.OPEN, region.priced_rows[tied]):
            pattern[rows[rows >= 0]] = pair
        yield from self._search_pattern(pattern)

    def _holds(self, region: Region, tied: IntArray, t: FloatArray) -> bool:
        if self._slice.is_empty or region.edges_leave(self._slice.normal)[tied].any():
            return False
        reading = self._slice.normal @ region.x
        corners = lowest_corners(np.array([reading, -reading]), self._family.lower, self._family.upper)[1]
        return all(self._slice.holds(value_at(region.x, point)) for point in (t, *corners))

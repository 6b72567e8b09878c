"""Tiles the box with the regions of optimal bases. It suits few parameters, or a narrow box, on a large LP.

A cell is solved at a point deep inside it. The region of that basis is cut out, and what lies beyond each of the
region's facets becomes a cell of its own. So nothing is left over, however small.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP
from streamsketch.covering.search.conditions import Pair
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family, lowest_corners, value_at
from streamsketch.covering.search.members import MemberOptimum, Members, NoOptimum
from streamsketch.covering.search.polytope import Guards, outline
from streamsketch.covering.search.region import DenseFamily, Region
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import Cell, SearchState
from streamsketch.lp.tolerances import COVER_TOLERANCES

_MOST_REMEMBERED = 500_000
"""Numbers in the facets of covered regions. Each cell is compared with all of them, so beyond this they are dropped."""


class _Covered:
    """The facets of the regions whose optima are all in the slice.

    The cuts of the cells divide a region many times, and this saves solving it again for each piece.
    """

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
        """The covered region in which t lies deepest, if it lies in any."""
        if not self._regions:
            return None
        depths = np.minimum.reduceat(value_at(self._stacked, t), self._starts[:-1])
        return self._regions[depths.argmax()] if depths.max() >= 0 else None


class Tiling:
    def __init__(
        self,
        family: Family,
        slice_: Slice,
        search_pattern: Callable[[IntArray], Iterator[None]],
        tick: Callable[[], None],
    ) -> None:
        self._family = family
        self._dense = DenseFamily(family)
        self._members = Members(family, tick)
        self._slice = slice_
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
            cell = yield from self._search_cell(cell, *centre, state)
            if cell is not None:
                state.tile = state.tile._replace(cell=cell)
                yield

    def _search_cell(
        self, cell: Cell, t: FloatArray, depth: float, state: SearchState
    ) -> Generator[None, None, Cell | None]:
        """Settle the part of a cell around its centre t. Returns the next cell, or None after the last."""
        facets = self._covered.around(t)
        if facets is None:
            found = self._members.solve(t)
            if isinstance(found, NoOptimum):
                state.note_no_optimum(found.is_infeasible)
                return _without(cell, found)
            facets = yield from self._cover_region(found, t)
        cuts = outline(self._family, facets, cell.cuts, self._tick).facets.values
        if value_at(cuts, t).min(initial=np.inf) <= -depth / 2:  # the basis is not optimal here
            raise Undecided
        return cell.cut_by(cuts, pending=True).following()

    def _centre(self, cell: Cell) -> tuple[FloatArray, float] | None:
        """A point of the cell, and how far it is at least from the strict cuts. None if the cell is proved empty."""
        somewhere = self._random.uniform(self._family.lower, self._family.upper)
        if not len(cell.cuts):
            return somewhere, 1.0
        # A thin cell may have no point away from all its cuts. Only the strict ones have to be avoided.
        for avoided in np.ones_like(cell.strict), cell.strict:
            if (deepest := self._deepest_point(cell, avoided)) is None:
                return None
            t, depth, may_have_depth = deepest
            if depth > COVER_TOLERANCES.thin_cell and avoided.all():
                # The very centre is often a tie, so go less than half the depth towards a random point.
                step = somewhere - t
                return t + step * depth / (2 * depth + 2 * np.linalg.norm(step)), depth / 2
        return (t, depth) if may_have_depth else None

    def _deepest_point(self, cell: Cell, avoided: BoolArray) -> tuple[FloatArray, float, bool] | None:
        """Maximise the depth r <= 1, where cut(t) >= r for the avoided cuts and cut(t) >= 0 for the others.

        Returns t, r, and False if r is proved not to be positive. None if it is proved that there is no such t.
        """
        family = self._family
        lp = CheckedLP(np.column_stack([cell.cuts[:, :-1], -1.0 * avoided]), self._tick)
        lower = np.r_[family.lower, -np.inf, -cell.cuts[:, -1]]
        upper = np.r_[family.upper, 1.0, np.full(len(avoided), np.inf)]
        solution = lp.minimise(np.r_[np.zeros(cell.dimension), -1.0], lower, upper)
        if solution.refuted:
            return None
        if solution.values is None or solution.multipliers is None:
            raise Undecided
        least = lp.bound(solution.multipliers)  # of -r
        has_no_depth = least.value >= -COVER_TOLERANCES.rounding * least.size
        return solution.values[: cell.dimension], float(solution.values[cell.dimension]), not has_no_depth

    def _cover_region(self, optimum: MemberOptimum, t: FloatArray) -> Generator[None, None, Guards]:
        """Grow the slice by all optima in the region of a basis, not only those in the cell. Returns its facets."""
        region = Region(self._dense, optimum.nonbasic)
        facets, ties = outline(self._family, region.guards, np.zeros((0, len(t) + 1)), self._tick)
        yield from self._absorb(region, ties, t)
        self._covered.add(facets)
        return facets

    def _absorb(self, region: Region, ties: dict[int, FloatArray], t: FloatArray) -> Iterator[None]:
        """Grow the slice until it holds every optimum in the region.

        Each of them is the basis's own point, plus steps along edges whose duals are zero there: the tied edges.
        """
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
        priced_rows, tied_rows = region.priced_rows, region.priced_rows[tied]
        pattern[priced_rows[priced_rows >= 0]] = Pair.TIGHT
        pattern[tied_rows[tied_rows >= 0]] = Pair.OPEN
        yield from self._search_pattern(pattern)

    def _holds(self, region: Region, tied: IntArray, t: FloatArray) -> bool:
        """Whether the slice holds the tied edges, and the basis's own point for every t of the box."""
        if self._slice.is_empty or region.edges_leave(self._slice.normal)[tied].any():
            return False
        reading = self._slice.normal @ region.x
        corners = lowest_corners(np.array([reading, -reading]), self._family.lower, self._family.upper)[1]
        return all(self._slice.holds(value_at(region.x, point)) for point in (t, *corners))


def _without(cell: Cell, no_optimum: NoOptimum) -> Cell:
    """The cell without the members that this proof rules out. Raises `Undecided` if it had lost those already."""
    cut = Guards(no_optimum.cut[None], no_optimum.cut[None]).normalised().values
    if (cut == cell.cuts).all(axis=1).any():
        raise Undecided
    return cell.cut_by(cut, pending=False)

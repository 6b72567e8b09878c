"""How far the search of one box has come. A step changes it in one assignment, so it can be saved at any time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import SnapshotError
from streamsketch.lp.tolerances import COVER_TOLERANCES
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag

NO_ROW = -1


class Branch(NamedTuple):
    """A node of a depth-first search, by the rows decided on the way to it. Each is first loose, and then tight."""

    rows: tuple[int, ...] = ()
    tight: tuple[bool, ...] = ()
    suspect: int = NO_ROW
    """The row that the whole tree takes to be loose, if there is one."""

    def down(self, row: int) -> Branch:
        """The first child, in which this row is loose."""
        return Branch((*self.rows, row), (*self.tight, False), self.suspect)

    @property
    def last_loose(self) -> int:
        """The place in `rows` of the last one that is loose, or -1."""
        return max((depth for depth, tight in enumerate(self.tight) if not tight), default=-1)

    def following(self) -> Branch | None:
        """The next node, once all below this one is done."""
        if (depth := self.last_loose) < 0:
            return None
        return Branch(self.rows[: depth + 1], (*self.tight[:depth], True), self.suspect)


class Cell(NamedTuple):
    """A polytope in the box, and a node of a depth-first search: the t at which no cut is negative."""

    cuts: FloatArray
    pending: BoolArray
    """For each cut, whether its other side is still to be searched."""
    strict: BoolArray
    """For each cut, whether the points on it were searched with its other side, so that the cell leaves them out."""

    @classmethod
    def whole(cls, dimension: int) -> Cell:
        return cls(np.zeros((0, dimension + 1)), np.zeros(0, np.bool_), np.zeros(0, np.bool_))

    @property
    def dimension(self) -> int:
        return int(self.cuts.shape[1]) - 1

    def cut_by(self, cuts: FloatArray, pending: bool) -> Cell:
        """The part of the cell within more cuts. `pending` says whether what they cut off needs a search."""
        return Cell(
            np.vstack([self.cuts, cuts]),
            np.r_[self.pending, np.full(len(cuts), pending)],
            np.r_[self.strict, np.zeros(len(cuts), np.bool_)],
        )

    def following(self) -> Cell | None:
        """The next cell, once this one is done: the other side of the last pending cut."""
        if not self.pending.any():
            return None
        last = np.flatnonzero(self.pending)[-1]
        cuts = np.vstack([self.cuts[:last], -self.cuts[last]])
        return Cell(cuts, np.r_[self.pending[:last], False], np.r_[self.strict[:last], True])


class Tile(NamedTuple):
    """Where the tiling stands: in which of how many independent groups of parameters, and at which cell."""

    group: int
    groups: int
    cell: Cell


@dataclass
class SearchState:
    always_tight: BoolArray
    """For each row of the family: proved to be tight at every optimum."""
    maybe_loose: BoolArray
    """Seen to be loose at an optimum, or not provably otherwise."""
    branch: Branch
    tile: Tile
    steps: int = 0
    met_unbounded: bool = False
    met_infeasible: bool = False

    @classmethod
    def new(cls, is_pair: BoolArray) -> SearchState:
        return cls(~is_pair, np.zeros_like(is_pair), Branch(), Tile(0, 1, Cell.whole(0)))

    @property
    def suspects(self) -> BoolArray:
        """The rows that were tight at all optima so far, and are not yet proved to be at every one."""
        return ~self.always_tight & ~self.maybe_loose

    def note_slacks(self, slacks: FloatArray) -> None:
        """Take in the slacks of an optimum."""
        self.maybe_loose |= slacks > COVER_TOLERANCES.loose_slack

    def note_no_optimum(self, is_infeasible: bool) -> None:
        self.met_infeasible |= is_infeasible
        self.met_unbounded |= not is_infeasible

    def snapshot(self) -> Snapshot:
        return {
            "always_tight": self.always_tight.copy(),
            "maybe_loose": self.maybe_loose.copy(),
            "branch_rows": np.array([self.branch.suspect, *self.branch.rows], np.int64),
            "branch_tight": np.array(self.branch.tight, np.bool_),
            "group": self.tile.group,
            "groups": self.tile.groups,
            **self.tile.cell._asdict(),
            "steps": self.steps,
            "met_unbounded": self.met_unbounded,
            "met_infeasible": self.met_infeasible,
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> SearchState:
        always_tight = read_array(snapshot, "always_tight", np.bool_, None)
        tight = read_array(snapshot, "branch_tight", np.bool_, None)
        suspect, *rows = read_array(snapshot, "branch_rows", np.int64, len(tight) + 1).tolist()
        named_rows = rows if suspect == NO_ROW else [suspect, *rows]
        if not all(0 <= row < len(always_tight) for row in named_rows):
            raise SnapshotError("the saved search branches on rows that it does not have")
        cuts = read_array(snapshot, "cuts", np.float64, None, None)
        cell = Cell(cuts, *(read_array(snapshot, key, np.bool_, len(cuts)) for key in ("pending", "strict")))
        tile = Tile(read_count(snapshot, "group"), read_count(snapshot, "groups"), cell)
        if tile.group >= tile.groups:
            raise SnapshotError("the saved search is in a group of parameters that it does not have")
        return cls(
            always_tight,
            read_array(snapshot, "maybe_loose", np.bool_, len(always_tight)),
            Branch(tuple(rows), tuple(tight.tolist()), suspect),
            tile,
            read_count(snapshot, "steps"),
            read_flag(snapshot, "met_unbounded"),
            read_flag(snapshot, "met_infeasible"),
        )

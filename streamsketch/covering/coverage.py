"""What is known about a box."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from streamsketch.covering.box import Box


class CoverStatus(StrEnum):
    """How a search of `Solver.cover` ended.

    >>> Solver(farm, max_rank=0).cover([1, 5, 1], [3, 5, 3]).status
    <CoverStatus.CAPPED: 'capped'>
    """

    COMPLETE = "complete"
    """The search has proved that the sketch holds every optimum of the range."""
    SEARCHING = "searching"
    """The search is still running. A report of progress has this status."""
    TIME_LIMIT = "time_limit"
    """The time ran out. Another call with the same range goes on from there."""
    INTERRUPTED = "interrupted"
    """The progress function or an exception ended the search. Another call goes on from there."""
    CAPPED = "capped"
    """The optima of the range span more directions than `max_rank` or the memory budget allows."""
    UNDECIDED = "undecided"
    """For a part of the range, rounding errors kept the search from either a proof or a new direction."""


_WHY_NOT = {
    CoverStatus.SEARCHING: "the search had not ended",
    CoverStatus.TIME_LIMIT: "the time limit was reached",
    CoverStatus.INTERRUPTED: "the search was interrupted",
    CoverStatus.CAPPED: "the range has more directions than max_rank or the memory budget allows",
    CoverStatus.UNDECIDED: "the model's numbers are too far apart in size, or too near a tie, for a proof",
}


@dataclass(frozen=True)
class Coverage:
    """What `Solver.cover` has found out about a range of requests. `str(coverage)` says it in a sentence.

    Even a search that is not complete may have proved some `fixed_columns`.

    >>> from streamsketch import Model, Solver
    >>> model = Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5], column_names=["gas", "coal", "oil"])
    >>> coverage = Solver(model).cover(0.9 * model.costs, 1.1 * model.costs)
    >>> coverage.complete, coverage.rank, coverage.fixed_columns
    (True, 1, {'oil': 0.0})
    """

    status: CoverStatus
    """How the search ended."""
    box: Box = field(repr=False)
    """The range of requests, whose two ends are `box.lower` and `box.upper`."""
    rank: int
    """The rank of the sketch when the search last ran."""
    fixed_columns: dict[str, float] = field(repr=False)
    """The columns that are proved to have one value at every optimum of the range, each with that value."""
    steps: int
    """The number of steps that the search has taken, over all calls for this range."""
    seconds: float
    """The time that the search has taken, over all calls for this range."""
    met_unbounded: bool
    """Whether the search came upon an unbounded request. It does not look for them, so False proves nothing."""
    met_infeasible: bool
    """Whether the search came upon an infeasible request. Here too, False proves nothing."""

    @property
    def complete(self) -> bool:
        """Whether the sketch is proved to hold every optimum of every request in the range, so that none is hard."""
        return self.status is CoverStatus.COMPLETE

    def __str__(self) -> str:
        if self.complete:
            words = f"complete: the sketch, of rank {self.rank}, holds every optimum of the range"
        else:
            words = f"not finished, as {_WHY_NOT[self.status]}: the sketch, of rank {self.rank}, may still miss optima"
        met = {"unbounded": self.met_unbounded, "infeasible": self.met_infeasible}
        if kinds := [kind for kind, was_met in met.items() if was_met]:
            words += f". Some requests in the range are {' or '.join(kinds)}, and have no optimum"
        return words

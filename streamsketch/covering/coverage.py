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
    """The search was finished."""
    SEARCHING = "searching"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    CAPPED = "capped"
    """The box has more directions than `max_rank` or the memory budget allows."""
    UNDECIDED = "undecided"
    """Rounding leaves a part of the box neither proved nor refuted."""


_WHY_NOT = {
    CoverStatus.SEARCHING: "the search had not ended",
    CoverStatus.TIME_LIMIT: "the time limit was reached",
    CoverStatus.INTERRUPTED: "the search was interrupted",
    CoverStatus.CAPPED: "the range has more directions than max_rank or the memory budget allows",
    CoverStatus.UNDECIDED: "the model's numbers are too far apart in size, or too near a tie, for a proof",
}


@dataclass(frozen=True)
class Coverage:
    """The result of `Solver.cover`. `str` says it in words.

    >>> from streamsketch import Model, Solver
    >>> model = Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5], column_names=["gas", "coal", "oil"])
    >>> coverage = Solver(model).cover(0.9 * model.costs, 1.1 * model.costs)
    >>> coverage.complete, coverage.rank, coverage.fixed_columns
    (True, 1, {'oil': 0.0})
    """

    status: CoverStatus
    box: Box = field(repr=False)
    rank: int
    """The rank of the sketch when the search last ran."""
    fixed_columns: dict[str, float] = field(repr=False)
    """Each is proved to have this value at every optimum in the box. An unfinished search may have some too."""
    steps: int
    """Samples, nodes and cells, over all runs on this box."""
    seconds: float
    """The time taken, over all runs on this box."""
    met_unbounded: bool
    """The search came upon an unbounded request. It does not look for them, so False proves nothing."""
    met_infeasible: bool

    @property
    def complete(self) -> bool:
        """The slice holds every optimum of every request in the box, so none of them is hard."""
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

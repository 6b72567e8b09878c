"""Why compiled code comes back to Python."""

from __future__ import annotations

from enum import IntEnum


class StopReason(IntEnum):
    """Some reasons come with a number, the *detail*, which is described here."""

    DONE = 0
    PAUSED = 1
    """The simplex has worked for so long that Python should look at the clock."""
    RAY = 2
    """The entering variable meets no bound. The detail is its index."""
    UPDATE_FULL = 3
    """The Schur complement has no slot left."""
    UNSTABLE = 4
    """Rounding has ruined an answer. The detail is 1 if it misses a limit, and 0 if only its duals have failed."""
    NEEDS_COLUMNS = 5
    """The proof needs variables outside the working set. The detail is the number of candidates that it has listed."""
    CHECK_CONTAINMENT = 6
    """The last answer is proved, and its face may leave the slice. The detail is 1 if the face has ties."""
    NEEDS_TIES = 7
    """The search of the face needs variables outside the working set. The detail is the number of candidates."""
    BLOCKED = 8
    """No variable of the working set can bring a basic one back within its bounds. See `price_blocked_row`."""
    UNUSABLE = 9
    """The parameters make bounds cross, or give too large a cost."""
    BAD_PIVOT = 10
    """Rounding has ruined a pivot: its row and its column disagree."""
    NEEDS_TABLEAU = 11
    """The network simplex has met a ray, or an optimal face with ties that has to be examined."""


Stop = tuple[int, int, int, int, int]
"""The `StopReason`, the first cost that has no answer, the detail, and how many answers were marked in `hard`.

The marks are counted apart: faces that there was no budget to search, and points that are still to be examined. A stop
has only one of the two kinds. With points, its reason is DONE, NEEDS_COLUMNS or NEEDS_TIES.
"""

PLAIN: Stop = StopReason.DONE.value, 1, 0, 0, 0
"""A single cost is answered, and needs nothing more."""

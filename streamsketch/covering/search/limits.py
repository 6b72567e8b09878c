"""What ends a search early, and the tolerances of its proofs."""

from __future__ import annotations

from typing import NamedTuple


class Capped(Exception):
    """The box has a direction that the sketch has no room for."""


class Undecided(Exception):
    """Rounding leaves a part of the box neither proved nor refuted."""


class Margins(NamedTuple):
    """Each is a share of the terms that the quantity is the sum of, so that units do not matter."""

    # Multipliers prove that an LP has no point if they cancel on each unbounded column to `residual`, and leave a
    # contradiction of `contradiction`. A near miss counts as a hit, and the solver then judges it.
    residual: float = 1e-11
    contradiction: float = 1e-10
    # A sum this small is zero: a slack that is proved no larger cannot be positive.
    rounding: float = 1e-13
    # A basis counts as optimal while no slack or dual is further below zero than `region`.
    region: float = 1e-11
    # A dual that comes this close to zero may be a tie.
    tie: float = 2e-9
    # A column is plainly off the slice by this share of its own size, or of 1 in the model's units if that is more.
    plain: float = 1e-4


MARGINS = Margins()

"""What the solver returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import overload

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray


class Status(StrEnum):
    OPTIMAL = "optimal"
    """x and the duals passed the proof on the original LP."""
    UNBOUNDED = "unbounded"
    """A checked ray improves the objective without end."""
    FAILED = "failed"
    """Nothing was proved; `reason` says why."""


class Route(StrEnum):
    REDUCED = "reduced"
    """The compiled simplex on the reduced LP."""
    FULL = "full"
    """HiGHS on the original LP."""


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """The answer to one cost.

    Unless the status is optimal, `x` and `duals` hold NaN, and the objective is infinite (unbounded) or NaN (failed).
    """

    status: Status
    x: FloatArray
    objective: float
    duals: FloatArray
    route: Route
    hard: bool
    reason: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Answers:
    """The fields of `Answer` as arrays, one row a cost."""

    status: NDArray[np.object_]
    x: FloatArray
    objective: FloatArray
    duals: FloatArray
    route: NDArray[np.object_]
    hard: BoolArray
    reason: NDArray[np.object_]

    def __len__(self) -> int:
        return len(self.objective)

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> Answers: ...
    def __getitem__(self, index: int | slice) -> Answer | Answers:
        if isinstance(index, slice):
            return Answers(*(getattr(self, field.name)[index] for field in fields(self)))
        return Answer(
            self.status[index],
            self.x[index],
            float(self.objective[index]),
            self.duals[index],
            self.route[index],
            bool(self.hard[index]),
            self.reason[index],
        )

    def __iter__(self) -> Iterator[Answer]:
        objectives, hard = self.objective.tolist(), self.hard.tolist()
        return map(Answer, self.status, self.x, objectives, self.duals, self.route, hard, self.reason)

"""What the solver returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import InitVar, dataclass, fields, replace
from enum import StrEnum
from itertools import repeat
from typing import overload

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.lp.model import Model


class Status(StrEnum):
    OPTIMAL = "optimal"
    """x and the duals passed the proof on the original LP."""
    UNBOUNDED = "unbounded"
    """A checked ray improves the objective without end."""
    FAILED = "failed"
    """Nothing was proved; `reason` says why."""
    INFEASIBLE = "infeasible"
    """A checked proof shows that no point fits these parameters; `reason` names the rows and bounds in conflict."""


class Route(StrEnum):
    REDUCED = "reduced"
    """The compiled simplex on the reduced LP."""
    FULL = "full"
    """HiGHS on the original LP."""


class _OfModel:
    """Keeps the model beside the fields, so that `astuple`, `asdict` and pickles do not copy it with each answer."""

    __slots__ = ("_model",)

    def __post_init__(self, model: Model | None) -> None:
        object.__setattr__(self, "_model", model)

    @property
    def model(self) -> Model | None:
        """The model that was solved, which gives the names."""
        return getattr(self, "_model", None)


@dataclass(frozen=True, slots=True, eq=False)
class Answer(_OfModel):
    """The answer to one cost.

    Unless the status is optimal, `x` and `duals` hold NaN, and the objective is infinite (unbounded) or NaN.
    """

    status: Status
    x: FloatArray
    objective: float
    duals: FloatArray
    route: Route
    hard: bool
    reason: str = ""
    model: InitVar[Model | None] = None


@dataclass(frozen=True, slots=True, eq=False)
class Answers(_OfModel):
    """The fields of `Answer` as arrays, one row a cost."""

    status: NDArray[np.object_]
    x: FloatArray
    objective: FloatArray
    duals: FloatArray
    route: NDArray[np.object_]
    hard: BoolArray
    reason: NDArray[np.object_]
    model: InitVar[Model | None] = None

    def __len__(self) -> int:
        return len(self.objective)

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> Answers: ...
    def __getitem__(self, index: int | slice) -> Answer | Answers:
        if isinstance(index, slice):
            return replace(self, **{field.name: getattr(self, field.name)[index] for field in fields(self)})
        return Answer(
            self.status[index],
            self.x[index],
            float(self.objective[index]),
            self.duals[index],
            self.route[index],
            bool(self.hard[index]),
            self.reason[index],
            self.model,
        )

    def __iter__(self) -> Iterator[Answer]:
        objectives, hard = self.objective.tolist(), self.hard.tolist()
        return map(
            Answer, self.status, self.x, objectives, self.duals, self.route, hard, self.reason, repeat(self.model)
        )


for _class in Answer, Answers:
    delattr(_class, "model")  # the default would hide the property

"""What the solver returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import InitVar, dataclass, fields, replace
from enum import StrEnum
from itertools import repeat
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import StreamsketchError, optional_import
from streamsketch.model.labels import is_cvxpy
from streamsketch.model.model import Model
from streamsketch.model.names import distinct
from streamsketch.model.outputs import Outputs
from streamsketch.model.tidy_frames import request_index, tidy_answers

if TYPE_CHECKING:
    import pandas as pd


class Status(StrEnum):
    """What was proved about a request. A member equals its text.

    >>> Solver(Model.from_arrays([1])).solve([-1]).status
    <Status.UNBOUNDED: 'unbounded'>
    """

    OPTIMAL = "optimal"
    """x and the duals passed the proof on the original LP."""
    UNBOUNDED = "unbounded"
    """A checked ray improves the objective without end."""
    FAILED = "failed"
    """Nothing was proved; `reason` says why."""
    INFEASIBLE = "infeasible"
    """A checked proof shows that no point fits these parameters; `reason` names the rows and bounds in conflict."""


class Route(StrEnum):
    """Which solver gave an answer. Both face the same proof.

    >>> [str(route) for route in Solver(farm).solve_many([[3, 5, 1], [1, 5, 3]]).route]
    ['full', 'reduced']
    """

    REDUCED = "reduced"
    """The compiled simplex on the reduced LP."""
    FULL = "full"
    """HiGHS on the original LP."""


class _OfModel:
    """Keeps the model beside the fields, so that `astuple`, `asdict` and pickles do not copy it with each answer."""

    __slots__ = ("_index", "_model")

    def __post_init__(self, model: Model | Outputs | None) -> None:
        object.__setattr__(self, "_model", model)

    @property
    def model(self) -> Model | None:
        """The model that was solved, which gives the names."""
        return self._naming.model if isinstance(self._naming, Outputs) else self._naming

    @property
    def _naming(self) -> Model | Outputs | None:
        return getattr(self, "_model", None)

    def _named_model(self) -> Model | Outputs:
        if self._naming is None:
            raise StreamsketchError("the answer was made or pickled without its model, so x has no names")
        return self._naming


@dataclass(frozen=True, slots=True, eq=False)
class Answer(_OfModel):
    """The answer to one cost.

    Unless the status is optimal, `x` and `duals` hold NaN, and the objective is infinite (unbounded) or NaN.

    >>> answer = Solver(farm).solve([3, 5, 1])
    >>> answer.objective, answer.x, answer.duals
    (38.0, array([4., 5., 1.]), array([1.]))
    """

    status: Status
    x: FloatArray
    objective: float
    duals: FloatArray
    route: Route
    hard: bool
    reason: str = ""
    model: InitVar[Model | Outputs | None] = None

    __iter__ = None  # otherwise Python would iterate by calling `__getitem__` with 0, 1, 2, ...

    def __getitem__(self, name: Any) -> Any:
        """A column's value, or an array such as a CVXPY variable in its own shape. Raises `KeyError`.

        >>> from streamsketch import Solver
        >>> model = Model.from_arrays([1, -1, -1], bounds=(0, 4), column_names=["sell", "buy[0]", "buy[1]"])
        >>> answer = Solver(model).solve({"buy": [-1, 1]})
        >>> answer["sell"], answer["buy"]
        (0.0, array([4., 0.]))
        """
        return self._named_model().value_of(name, self.x)


# A frozen dataclass sets each field through `object.__setattr__`, which has to look up the field's slot by its name.
# These are the slots' own setters.
_set_status = vars(Answer)["status"].__set__
_set_x = vars(Answer)["x"].__set__
_set_objective = vars(Answer)["objective"].__set__
_set_duals = vars(Answer)["duals"].__set__
_set_route = vars(Answer)["route"].__set__
_set_hard = vars(Answer)["hard"].__set__
_set_reason = vars(Answer)["reason"].__set__
_set_model = vars(_OfModel)["_model"].__set__


def new_answer(
    status: Status,
    x: FloatArray,
    objective: float,
    duals: FloatArray,
    route: Route,
    hard: bool,
    reason: str,
    model: Model | Outputs | None,
) -> Answer:
    """`Answer(...)` in half the time, which matters where a whole solve takes a few microseconds."""
    answer = object.__new__(Answer)
    _set_status(answer, status)
    _set_x(answer, x)
    _set_objective(answer, objective)
    _set_duals(answer, duals)
    _set_route(answer, route)
    _set_hard(answer, hard)
    _set_reason(answer, reason)
    _set_model(answer, model)
    return answer


@dataclass(frozen=True, slots=True, eq=False)
class Answers(_OfModel):
    """The fields of `Answer` as arrays, one row a cost.

    >>> answers = Solver(farm).solve_many([[3, 5, 1], [1, 5, 3]])
    >>> answers.objective, answers["oats"], answers[1].x
    (array([38., 40.]), array([1., 5.]), array([0., 5., 5.]))
    """

    status: NDArray[np.object_]
    x: FloatArray
    objective: FloatArray
    duals: FloatArray
    route: NDArray[np.object_]
    hard: BoolArray
    reason: NDArray[np.object_]
    model: InitVar[Model | Outputs | None] = None

    def labelled(self, model: Model | Outputs | None, index: Any) -> Answers:
        """These answers, with the model that names their columns and any pandas index of their requests."""
        object.__setattr__(self, "_model", model)
        if index is not None:
            object.__setattr__(self, "_index", index[: len(self)])
        return self

    def restricted(self, outputs: Outputs) -> Answers:
        """These answers, with only the outputs in x and the duals."""
        if outputs.is_everything:
            return self
        part = replace(self, x=outputs.of_x(self.x), duals=outputs.of_duals(self.duals))
        return part.labelled(outputs, getattr(self, "_index", None))

    def to_frame(self, *, tidy: str | Sequence[str] | None = None) -> pd.DataFrame:
        """A pandas frame of the status, the objective and x by name, with the index that the requests had.

        With `tidy`, it has the status and those arrays instead, with a row for each request and entry.

        >>> from streamsketch import Solver
        >>> solver = Solver(Model.from_arrays([1, 1], bounds=(0, 4), column_names=["wheat", "corn"]))
        >>> solver.solve_many([{"corn": -1}, {"wheat": -2}]).to_frame()
            status  objective  wheat  corn
        0  optimal       -4.0    0.0   4.0
        1  optimal       -8.0    4.0   0.0
        """
        index = getattr(self, "_index", None)
        if tidy is not None:
            return tidy_answers(self, tidy, index)
        pandas = optional_import("pandas", extra="pandas", purpose="to_frame")
        status, objective, *names = distinct(["status", "objective", *self._named_model().column_names])
        frame: pd.DataFrame = pandas.DataFrame(self.x, request_index(index), names, copy=True)
        frame.insert(0, status, [str(each) for each in self.status])
        frame.insert(1, objective, self.objective)
        return frame

    def __reduce__(self) -> tuple[Any, ...]:
        """The names and the index go along, so that answers from another process still make a frame."""
        answers = [getattr(self, field.name) for field in fields(self)]
        return _indexed_answers, (answers, self._naming, getattr(self, "_index", None))

    def __len__(self) -> int:
        return len(self.objective)

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> Answers: ...
    @overload
    def __getitem__(self, index: str) -> FloatArray: ...
    def __getitem__(self, index: int | slice | str) -> Any:
        """One answer, some of them, or by name what `Answer` gives, with a first axis for the requests."""
        if isinstance(index, str) or is_cvxpy(index):
            return self._named_model().value_of(index, self.x)
        if isinstance(index, slice):
            part = replace(self, **{field.name: getattr(self, field.name)[index] for field in fields(self)})
            return part.labelled(self._naming, self._index[index] if hasattr(self, "_index") else None)
        return new_answer(
            self.status[index],
            self.x[index],
            float(self.objective[index]),
            self.duals[index],
            self.route[index],
            bool(self.hard[index]),
            self.reason[index],
            self._naming,
        )

    def __iter__(self) -> Iterator[Answer]:
        objectives, hard = self.objective.tolist(), self.hard.tolist()
        return map(
            new_answer, self.status, self.x, objectives, self.duals, self.route, hard, self.reason, repeat(self._naming)
        )


def _indexed_answers(arrays: list[Any], model: Model | Outputs | None, index: Any) -> Answers:
    return Answers(*arrays).labelled(model, index)


# The default of the `model` argument is a class attribute, which would hide the property `_OfModel.model`.
for _class in Answer, Answers:
    delattr(_class, "model")

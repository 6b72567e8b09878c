"""What the solver returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import InitVar, dataclass, fields, replace
from enum import StrEnum
from itertools import repeat
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import StreamsketchError, optional_import
from streamsketch.model.answer_columns import Extras, column_groups, may_be_infeasible
from streamsketch.model.background import Background, reduced_costs_at
from streamsketch.model.labels import is_cvxpy
from streamsketch.model.model import Model
from streamsketch.model.names import distinct
from streamsketch.model.outputs import Outputs
from streamsketch.model.selection import checked_choice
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
    """Keeps the model and the background beside the fields, so that `astuple` and `asdict` do not copy them."""

    __slots__ = ("_background", "_index", "_model", "_ray", "_reduced_costs", "_rows")

    if TYPE_CHECKING:
        _background: Background | None
        _rows: int | IntArray
        """The place of this answer, or of each of these, in the background."""

    def __post_init__(self, model: Model | Outputs | None) -> None:
        object.__setattr__(self, "_model", model)

    @property
    def model(self) -> Model | None:
        """The model that was solved, which gives the names."""
        return self._naming.model if isinstance(self._naming, Outputs) else self._naming

    def dual(self: Any, name: str) -> Any:
        """A row's dual, or those of an array of rows in its own shape. Raises `KeyError`.

        >>> Solver(farm).solve([3, 5, 1]).dual("land")
        1.0
        """
        self._require_duals()
        return self._named_model().dual_of(name, self.duals)

    @property
    def reduced_costs(self: Any) -> FloatArray:
        """c - A'y: for each column, what the objective gains with each unit of it. NaN unless optimal.

        >>> Solver(farm).solve([3, 5, 1]).reduced_costs
        array([2., 4., 0.])
        """
        if not hasattr(self, "_reduced_costs"):
            outputs = self._outputs()
            background, rows = self._place()
            duals = np.atleast_2d(self.duals) if background.all_duals is None else background.all_duals[rows]
            reduced = reduced_costs_at(outputs, background.requests_at(rows), np.atleast_2d(self.x), duals)
            reduced = np.where(np.isfinite(self.objective).reshape(-1, 1), reduced, np.nan)
            object.__setattr__(self, "_reduced_costs", reduced.reshape(self.x.shape))
        return self._reduced_costs  # type: ignore[no-any-return]

    def reduced_cost(self, name: Any) -> Any:
        """A column's reduced cost, or those of an array in its own shape. Raises `KeyError`.

        >>> Solver(farm).solve([3, 5, 1]).reduced_cost("corn")
        4.0
        """
        return self._named_model().value_of(name, self.reduced_costs)

    @property
    def _naming(self) -> Model | Outputs | None:
        return getattr(self, "_model", None)

    def _named_model(self) -> Model | Outputs:
        if self._naming is None:
            raise StreamsketchError(
                "the answer was made or pickled without its model, so it has no names and no matrix"
            )
        return self._naming

    def _outputs(self) -> Outputs:
        naming = self._named_model()
        return naming if isinstance(naming, Outputs) else Outputs(naming)

    def _require_duals(self: Any) -> None:
        if self.duals.shape[-1] != self._named_model().num_rows:
            raise StreamsketchError("the answer came without its duals")

    def _place(self: Any) -> tuple[Background, IntArray]:
        """The background, which is empty if none was kept, and the rows of it that belong here."""
        background = getattr(self, "_background", None) or Background()
        rows = self._rows if hasattr(self, "_rows") else np.arange(np.size(self.objective))
        return background, np.atleast_1d(rows)

    def _ray_at(self, status: Status, background: Background, row: int) -> FloatArray | None:
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            return None
        ray = background.ray_at(row)
        if not isinstance(self._naming, Outputs):
            return ray
        return self._naming.of_duals(ray) if status == Status.INFEASIBLE else self._naming.of_x(ray)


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

    @property
    def ray(self) -> FloatArray | None:
        """The proof that there is no optimum: weights on the rows if infeasible, and a direction for x if unbounded.

        It is None for any other status. Its largest entry has size 1.

        >>> Solver(Model.from_arrays([1, 1], A_eq=[[1, -2]], b_eq=[0])).solve([-1, 0]).ray
        array([1. , 0.5])
        """
        if not hasattr(self, "_ray"):
            background, [row] = self._place()
            object.__setattr__(self, "_ray", self._ray_at(self.status, background, row))
        return self._ray  # type: ignore[attr-defined, no-any-return]

    def __reduce__(self) -> tuple[Any, ...]:
        """The ray goes along. The model stays behind, so that each of many answers need not carry it."""
        values = [getattr(self, field.name) for field in fields(self)]
        background, rows = self._place()
        if not background.rays:
            return Answer, tuple(values)
        return new_answer, (*values, None, Background(rays=background.rays).detached(rows))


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
_set_background = vars(_OfModel)["_background"].__set__
_set_rows = vars(_OfModel)["_rows"].__set__


def new_answer(
    status: Status,
    x: FloatArray,
    objective: float,
    duals: FloatArray,
    route: Route,
    hard: bool,
    reason: str,
    model: Model | Outputs | None,
    background: Background | None = None,
    row: int = 0,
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
    _set_background(answer, background)
    _set_rows(answer, row)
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

    def labelled(self, model: Model | Outputs | None, index: Any, background: Background | None = None) -> Answers:
        """These answers, with the model that names their columns, any pandas index, and any background."""
        object.__setattr__(self, "_model", model)
        if index is not None:
            object.__setattr__(self, "_index", index[: len(self)])
        if background is not None:
            object.__setattr__(self, "_background", background)
        return self

    def restricted(self, outputs: Outputs) -> Answers:
        """These answers, with only the outputs in each of their vectors."""
        if outputs.is_everything:
            return self
        background, rows = self._place()
        if hasattr(self, "_rows"):  # a selection: its duals no longer line up with the background
            background = background.detached(rows)
        part = replace(self, x=outputs.of_x(self.x), duals=outputs.of_duals(self.duals))
        return part.labelled(outputs, getattr(self, "_index", None), replace(background, all_duals=self.duals))

    @property
    def ray(self) -> NDArray[np.object_]:
        """For each request, what `Answer.ray` gives: an array, or None.

        >>> Solver(Model.from_arrays([1])).solve_many([[1], [-1]]).ray.tolist()
        [None, array([1.])]
        """
        if not hasattr(self, "_ray"):
            background, rows = self._place()
            rays = np.full(len(self), None, object)
            for place in np.flatnonzero(~np.isfinite(self.objective)):
                rays[place] = self._ray_at(self.status[place], background, rows[place])
            object.__setattr__(self, "_ray", rays)
        return self._ray  # type: ignore[attr-defined, no-any-return]

    def to_frame(
        self,
        *,
        duals: bool = False,
        reduced_costs: bool = False,
        ray: bool = False,
        tidy: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """A pandas frame of the status, the objective and x by name, with the index that the requests had.

        What the keywords ask for follows x. The last column is `reason`, if requests can be infeasible or any has one.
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
            if duals or reduced_costs or ray:
                raise StreamsketchError("a tidy frame holds only arrays of x; ask for the rest in another call")
            return tidy_answers(self, tidy, index)
        pandas = optional_import("pandas", extra="pandas", purpose="to_frame")
        outputs = self._outputs()
        if duals:
            self._require_duals()
        groups = column_groups(outputs, duals, Extras(reduced_costs, ray))
        titles = [title for group in groups for title in group.titles]
        status, objective, *names, reason = distinct(["status", "objective", *titles, "reason"])
        values = np.hstack([group.values_of(self) for group in groups])
        frame: pd.DataFrame = pandas.DataFrame(values, request_index(index), names, copy=False)
        frame.insert(0, status, [str(each) for each in self.status])
        frame.insert(1, objective, self.objective)
        if may_be_infeasible(outputs.model) or any(self.reason):
            frame[reason] = self.reason.tolist()
        return frame

    def __reduce__(self) -> tuple[Any, ...]:
        """The names, the index and the background go along, so that answers from another process can do the same."""
        answers = [getattr(self, field.name) for field in fields(self)]
        background, rows = self._place()
        return _indexed_answers, (answers, self._naming, getattr(self, "_index", None), background.detached(rows))

    def __len__(self) -> int:
        return len(self.objective)

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Answer: ...
    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> Answers: ...
    @overload
    def __getitem__(self, index: str) -> FloatArray: ...
    def __getitem__(self, index: Any) -> Any:
        """One answer; some of them, by a slice, a mask or their numbers; or by name what `Answer` gives, for each.

        >>> answers = Solver(farm).solve_many([[3, 5, 1], [1, 5, 3], [2, 5, 1]])
        >>> answers[answers.objective > 35].objective, answers[[2, 0]]["wheat"]
        (array([38., 40.]), array([4., 4.]))
        """
        if isinstance(index, str) or is_cvxpy(index):
            return self._named_model().value_of(index, self.x)
        if isinstance(index, slice):
            return self._some(index)
        if not isinstance(index, int | np.integer) and np.ndim(index):
            return self._some(checked_choice(index, getattr(self, "_index", None)))
        return new_answer(
            self.status[index],
            self.x[index],
            float(self.objective[index]),
            self.duals[index],
            self.route[index],
            bool(self.hard[index]),
            self.reason[index],
            self._naming,
            getattr(self, "_background", None),
            self._row_numbers()[index],
        )

    def __iter__(self) -> Iterator[Answer]:
        objectives, hard = self.objective.tolist(), self.hard.tolist()
        values = self.status, self.x, objectives, self.duals, self.route, hard, self.reason
        shared = repeat(self._naming), repeat(getattr(self, "_background", None))
        return map(new_answer, *values, *shared, self._row_numbers())

    def _row_numbers(self) -> Any:
        """As in `_place`, but with no array to make for each answer that is taken out."""
        return getattr(self, "_rows", range(len(self)))

    def _some(self, choice: slice | NDArray[Any]) -> Answers:
        part = replace(self, **{field.name: getattr(self, field.name)[choice] for field in fields(self)})
        background, rows = self._place()
        object.__setattr__(part, "_rows", rows[choice])
        index = getattr(self, "_index", None)
        return part.labelled(self._naming, None if index is None else index[choice], background)


def _indexed_answers(
    arrays: list[Any], model: Model | Outputs | None, index: Any, background: Background | None = None
) -> Answers:
    return Answers(*arrays).labelled(model, index, background)


# The default of the `model` argument is a class attribute, which would hide the property `_OfModel.model`.
for _class in Answer, Answers:
    delattr(_class, "model")

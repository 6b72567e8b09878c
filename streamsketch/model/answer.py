"""What the solver returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import InitVar, dataclass, fields, replace
from enum import StrEnum
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import StreamsketchError, optional_import
from streamsketch.model.answer_columns import Extras, column_groups, may_be_infeasible
from streamsketch.model.background import NO_BACKGROUND, Background
from streamsketch.model.labels import is_cvxpy
from streamsketch.model.model import Model
from streamsketch.model.names import distinct
from streamsketch.model.outputs import Outputs
from streamsketch.model.reduced_costs import reduced_costs_at
from streamsketch.model.selection import checked_choice
from streamsketch.model.tidy_frames import request_index, tidy_answers

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


class Status(StrEnum):
    """What was proved about a request. Each member is also a string, so `status == "optimal"` works.

    >>> Solver(Model.from_arrays([1])).solve([-1]).status
    <Status.UNBOUNDED: 'unbounded'>
    """

    OPTIMAL = "optimal"
    """The solution and its duals passed the check of optimality on the original LP."""
    UNBOUNDED = "unbounded"
    """The objective can be improved without limit, along a ray that has been checked."""
    FAILED = "failed"
    """Nothing was proved, for instance because the time ran out. The answer's `reason` says why."""
    INFEASIBLE = "infeasible"
    """The LP is proved to have no feasible point for this request. `reason` names the rows and bounds in conflict."""


class Route(StrEnum):
    """Which of the two solvers gave an answer. The answers of both have to pass the same proof.

    >>> [str(route) for route in Solver(farm).solve_many([[3, 5, 1], [1, 5, 3]]).route]
    ['full', 'reduced']
    """

    REDUCED = "reduced"
    """The compiled simplex method answered, on a smaller LP that it derives from the original one."""
    FULL = "full"
    """HiGHS answered, on the original LP."""


class _OfModel:
    """What `Answer` and `Answers` share.

    Its state is kept in slots beside the dataclass's fields, so that `astuple` and `asdict` do not copy it.
    """

    __slots__ = ("_background", "_index", "_naming", "_ray", "_reduced_costs", "_rows")

    if TYPE_CHECKING:
        _naming: Model | Outputs | None
        """What gives the names: the model, or its `Outputs` if the vectors hold only some entries."""
        _background: Background
        _rows: int | IntArray | None
        """The row of the background for this answer, or for each of these. None stands for 0, 1, 2, ..."""
        _index: Any
        """The pandas index of the requests, or None. Only `Answers` has it."""

    def __post_init__(self, model: Model | Outputs | None) -> None:
        object.__setattr__(self, "_naming", model)
        object.__setattr__(self, "_background", NO_BACKGROUND)
        object.__setattr__(self, "_rows", None)
        object.__setattr__(self, "_index", None)

    @property
    def model(self) -> Model | None:
        """The model that was solved, or None if the answer was made or pickled without it."""
        return self._naming.model if isinstance(self._naming, Outputs) else self._naming

    def dual(self: Any, name: str) -> Any:
        """The dual value of the row with this name, or the duals of an array of rows in that array's shape.

        A dual is the rate at which the optimal objective changes as the row's binding limit rises. An unknown name
        raises `KeyError`.

        >>> Solver(farm).solve([3, 5, 1]).dual("land")
        1.0
        """
        self._require_duals()
        return self._named_model().dual_of(name, self.duals)

    @property
    def reduced_costs(self) -> FloatArray:
        """The reduced cost of each column, c - A'y, where y holds the duals. It is NaN unless the status is optimal.

        A reduced cost is the rate at which the optimal objective changes as the column's binding bound rises. It is 0
        for a column that lies strictly between its bounds.

        >>> Solver(farm).solve([3, 5, 1]).reduced_costs
        array([2., 4., 0.])
        """
        return self._cached("_reduced_costs", self._find_reduced_costs)

    def reduced_cost(self, name: Any) -> Any:
        """The reduced cost of the column with this name, or those of an array of columns in that array's shape.

        An unknown name raises `KeyError`.

        >>> Solver(farm).solve([3, 5, 1]).reduced_cost("corn")
        4.0
        """
        return self._named_model().value_of(name, self.reduced_costs)

    def _cached(self, slot: str, find: Callable[[], T]) -> T:
        """What `cached_property` does, for a class with slots: the slot stays empty until it is first read."""
        if not hasattr(self, slot):
            object.__setattr__(self, slot, find())
        value: T = getattr(self, slot)
        return value

    def _find_reduced_costs(self: Any) -> FloatArray:
        outputs = self._outputs()
        background, rows = self._background, self._background_rows()
        duals = np.atleast_2d(self.duals) if background.all_duals is None else background.all_duals[rows]
        reduced = reduced_costs_at(outputs, background.requests_at(rows), np.atleast_2d(self.x), duals)
        is_optimal = np.isfinite(self.objective).reshape(-1, 1)
        return np.where(is_optimal, reduced, np.nan).reshape(self.x.shape)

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

    def _background_rows(self: Any) -> IntArray:
        """`_rows` as a vector, even for a single answer."""
        return np.arange(np.size(self.objective)) if self._rows is None else np.atleast_1d(self._rows)

    def _ray_at(self, status: Status, row: int) -> FloatArray | None:
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            return None
        ray = self._background.ray_at(row)
        if not isinstance(self._naming, Outputs):
            return ray
        return self._naming.of_duals(ray) if status == Status.INFEASIBLE else self._naming.of_x(ray)


@dataclass(frozen=True, slots=True, eq=False)
class Answer(_OfModel):
    """The answer to one request, as `Solver.solve` returns it.

    `x` is an optimal solution, `objective` is its value, and `duals` has an entry for each row. Unless the status is
    optimal, `x` and `duals` hold NaN, and the objective is infinite for an unbounded LP and NaN otherwise.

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
        """The value of the column with this name, or the values of an array of columns in that array's shape.

        A CVXPY variable may stand for its name. An unknown name raises `KeyError`.

        >>> from streamsketch import Solver
        >>> model = Model.from_arrays([1, -1, -1], bounds=(0, 4), column_names=["sell", "buy[0]", "buy[1]"])
        >>> answer = Solver(model).solve({"buy": [-1, 1]})
        >>> answer["sell"], answer["buy"]
        (0.0, array([4., 0.]))
        """
        return self._named_model().value_of(name, self.x)

    @property
    def ray(self) -> FloatArray | None:
        """The vector that proves that the LP has no optimum, or None unless the status is infeasible or unbounded.

        For an infeasible LP it is a Farkas certificate, with a weight for each row. For an unbounded LP it is a
        direction in which x can move without limit while the objective improves. It is scaled so that its largest entry
        has size 1, except that all weights are 0 if the two bounds of one row or column cross.

        >>> Solver(Model.from_arrays([1, 1], A_eq=[[1, -2]], b_eq=[0])).solve([-1, 0]).ray
        array([1. , 0.5])
        """
        return self._cached("_ray", lambda: self._ray_at(self.status, self._background_rows()[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the ray but not the model, which would otherwise be copied with each of many answers."""
        values = [getattr(self, field.name) for field in fields(self)]
        if not self._background.rays:
            return Answer, tuple(values)
        only_ray = Background(rays=self._background.rays).detached(self._background_rows())
        return new_answer, (*values, None, only_ray)


# A frozen dataclass sets each field through `object.__setattr__`, which has to look up the field's slot by its name.
# These are the slots' own setters.
_set_status = vars(Answer)["status"].__set__
_set_x = vars(Answer)["x"].__set__
_set_objective = vars(Answer)["objective"].__set__
_set_duals = vars(Answer)["duals"].__set__
_set_route = vars(Answer)["route"].__set__
_set_hard = vars(Answer)["hard"].__set__
_set_reason = vars(Answer)["reason"].__set__
_set_naming = vars(_OfModel)["_naming"].__set__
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
    background: Background = NO_BACKGROUND,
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
    _set_naming(answer, model)
    _set_background(answer, background)
    _set_rows(answer, row)
    return answer


@dataclass(frozen=True, slots=True, eq=False)
class Answers(_OfModel):
    """The answers to a batch of requests, as `Solver.solve_many` returns them.

    It has the fields of `Answer` as arrays, whose first axis runs over the requests. Iterating over it gives an
    `Answer` for each request.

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
        """Attach the model that gives the names, and the pandas index and the background if given. Returns `self`."""
        object.__setattr__(self, "_naming", model)
        if index is not None:
            object.__setattr__(self, "_index", index[: len(self)])
        if background is not None:
            object.__setattr__(self, "_background", background)
        return self

    def restricted(self, outputs: Outputs) -> Answers:
        """These answers, with only the columns and rows among `outputs` in their vectors."""
        if outputs.is_everything:
            return self
        background = self._background
        if self._rows is not None:  # the duals of a selection no longer line up with the background's rows
            background = background.detached(self._background_rows())
        part = replace(self, x=outputs.of_x(self.x), duals=outputs.of_duals(self.duals))
        return part.labelled(outputs, self._index, replace(background, all_duals=self.duals))

    @property
    def ray(self) -> NDArray[np.object_]:
        """An array of objects that holds `Answer.ray` for each request, which is a vector or None.

        >>> Solver(Model.from_arrays([1])).solve_many([[1], [-1]]).ray.tolist()
        [None, array([1.])]
        """
        return self._cached("_ray", self._find_rays)

    def _find_rays(self) -> NDArray[np.object_]:
        rows = self._background_rows()
        rays = np.full(len(self), None, object)
        for place in np.flatnonzero(~np.isfinite(self.objective)):
            rays[place] = self._ray_at(self.status[place], rows[place])
        return rays

    def to_frame(
        self,
        *,
        duals: bool = False,
        reduced_costs: bool = False,
        ray: bool = False,
        tidy: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """A pandas frame with a row for each request, and with the index that the requests had.

        Its columns are the status, the objective, and the model's columns by name. `duals`, `reduced_costs` and `ray`
        each add the columns for that vector. A last column, `reason`, is added if the model's parameters move bounds or
        right-hand sides, or if any answer has a reason.

        `tidy` names one or more arrays of x. The frame is then in long form instead: it has a row for each request and
        each entry of those arrays, and holds only the status and their values.

        >>> from streamsketch import Solver
        >>> solver = Solver(Model.from_arrays([1, 1], bounds=(0, 4), column_names=["wheat", "corn"]))
        >>> solver.solve_many([{"corn": -1}, {"wheat": -2}]).to_frame()
            status  objective  wheat  corn
        0  optimal       -4.0    0.0   4.0
        1  optimal       -8.0    4.0   0.0
        """
        if tidy is not None:
            if duals or reduced_costs or ray:
                raise StreamsketchError("a tidy frame holds only arrays of x; ask for the rest in another call")
            return tidy_answers(self, tidy, self._index)
        pandas = optional_import("pandas", extra="pandas", purpose="to_frame")
        outputs = self._outputs()
        if duals:
            self._require_duals()
        groups = column_groups(outputs, duals, Extras(reduced_costs, ray))
        titles = [title for group in groups for title in group.titles]
        status, objective, *names, reason = distinct(["status", "objective", *titles, "reason"])
        values = np.hstack([group.values_of(self) for group in groups])
        frame: pd.DataFrame = pandas.DataFrame(values, request_index(self._index), names, copy=False)
        frame.insert(0, status, [str(each) for each in self.status])
        frame.insert(1, objective, self.objective)
        if may_be_infeasible(outputs.model) or any(self.reason):
            frame[reason] = self.reason.tolist()
        return frame

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the names, the index and the background too, so the answers work in another process."""
        answers = [getattr(self, field.name) for field in fields(self)]
        background = self._background.detached(self._background_rows())
        return _indexed_answers, (answers, self._naming, self._index, background)

    def __len__(self) -> int:
        return len(self.objective)

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Answer: ...
    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> Answers: ...
    @overload
    def __getitem__(self, index: str) -> FloatArray: ...
    def __getitem__(self, index: Any) -> Any:
        """Pick one answer by its number, several answers, or the values of a column by its name.

        A slice, a boolean mask or a list of numbers gives `Answers` again. A name gives what it gives for an `Answer`,
        with a first axis for the requests.

        >>> answers = Solver(farm).solve_many([[3, 5, 1], [1, 5, 3], [2, 5, 1]])
        >>> answers[answers.objective > 35].objective, answers[[2, 0]]["wheat"]
        (array([38., 40.]), array([4., 4.]))
        """
        if isinstance(index, str) or is_cvxpy(index):
            return self._named_model().value_of(index, self.x)
        if isinstance(index, slice):
            return self._some(index)
        if not isinstance(index, int | np.integer) and np.ndim(index):
            return self._some(checked_choice(index, self._index))
        return new_answer(
            self.status[index],
            self.x[index],
            float(self.objective[index]),
            self.duals[index],
            self.route[index],
            bool(self.hard[index]),
            self.reason[index],
            self._naming,
            self._background,
            self._row_numbers()[index],
        )

    def __iter__(self) -> Iterator[Answer]:
        objectives, hard = self.objective.tolist(), self.hard.tolist()
        values = self.status, self.x, objectives, self.duals, self.route, hard, self.reason
        shared = repeat(self._naming), repeat(self._background)
        return map(new_answer, *values, *shared, self._row_numbers())

    def _row_numbers(self) -> Any:
        """Like `_background_rows`, but it makes no array, since it is called for each answer that is taken out."""
        return range(len(self)) if self._rows is None else self._rows

    def _some(self, choice: slice | NDArray[Any]) -> Answers:
        part = replace(self, **{field.name: getattr(self, field.name)[choice] for field in fields(self)})
        object.__setattr__(part, "_rows", self._background_rows()[choice])
        index = None if self._index is None else self._index[choice]
        return part.labelled(self._naming, index, self._background)


def _indexed_answers(arrays: list[Any], model: Model | Outputs | None, index: Any, background: Background) -> Answers:
    return Answers(*arrays).labelled(model, index, background)


# The default of the `model` argument is a class attribute, which would hide the property `_OfModel.model`.
for _class in Answer, Answers:
    delattr(_class, "model")

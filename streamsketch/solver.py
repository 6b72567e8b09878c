"""The solver as its users see it. flow.py has the way that a request takes through it."""

from __future__ import annotations

import math
import time
import weakref
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray
from streamsketch.covering import Covering, seconds_of
from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage
from streamsketch.covering.run import Progress
from streamsketch.errors import ModelError, SettingsError, SnapshotError
from streamsketch.flow import Flow
from streamsketch.learning.certificate import Certificate
from streamsketch.learning.learner import Learner, Listener
from streamsketch.learning.prior import Prior
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.examiner import RoutedExaminer
from streamsketch.lp.batch import Batch, SingleBatch
from streamsketch.model.answer import Answer, Answers
from streamsketch.model.labels import Requests, flags_for_requests
from streamsketch.model.model import Model
from streamsketch.reduced.faces.search_budget import apart
from streamsketch.resuming import name_of, resume_learning
from streamsketch.routing.reference_snapshot import restore_reference, snapshot_reference
from streamsketch.routing.router import Router
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_part
from streamsketch.threaded_flow import ThreadedFlow
from streamsketch.turns import Turns
from streamsketch.warm_up import warm_up


class Solver:
    """Solves one model for cost after cost, and learns where its optimum moves.

    The keywords are the fields of `Settings`. Raises `InfeasibleModel`. Calls from several threads take turns.
    A solver can be used again after any exception, Ctrl-C included.

    >>> solver = Solver(Model.from_arrays([0, 0], bounds=(-1, 1)))
    >>> solver.solve([-1, 0.5]).x
    array([ 1., -1.])
    >>> solver.solve_many([[-1, -0.5], [-2, 0.3]]).hard
    array([ True, False])
    """

    def __init__(self, model: Model, **settings: Any) -> None:
        if not isinstance(model, Model):
            raise ModelError(f"expected a Model, from read_model or Model.from_arrays, not {type(model).__name__}")
        self.model = model
        self.settings = Settings.from_keywords(settings)
        self.on_learn: Listener | None = None
        """One listener, for those who need no more: see `add_learn_listener`."""
        self._listeners: list[Listener] = []
        solver = weakref.proxy(self)  # a cycle would keep a dropped solver's memory until the next collection
        self._turns = Turns(lambda: solver._learner.settle(), lambda: solver._repair())
        self._spare_batch: SingleBatch | None = None
        self._set_aside: Snapshot = {}
        """What was learned before learning was turned off; it is saved again as it came."""
        warm_up()
        self._router = Router(model, self.settings)
        self._examiner = RoutedExaminer(self._router)
        self._use(Learner(model.num_columns, len(model.parameter_names), self.settings))

    def _use(self, learner: Learner) -> None:
        self._learner = learner
        self._flow = (Flow if self.settings.threads == 1 else ThreadedFlow)(learner, self._examiner)
        self._covering = Covering(self.model, learner)
        learner.on_drift = self._router.expect_change
        solver = weakref.proxy(self)
        learner.on_learn = lambda cost: solver._announce(cost)

    def _repair(self) -> None:
        """A call was broken off. The engine and HiGHS may be in any state, and hold nothing that is needed."""
        self._learner.settle()
        router = Router(self.model, self.settings)
        router.budget.left = min(self._router.budget.left, router.budget.most)
        self._router = self._examiner.router = router
        self._learner.on_drift = router.expect_change
        self._learner.reset_sketches()
        self.sketch.lie_in(router.form)

    def solve(self, cost: Requests) -> Answer:
        """Answer one cost: a vector, or a dict or Series by name. Raises `CostError`.

        >>> Solver(farm).solve({"oats": 4}).x
        array([0., 5., 5.])
        """
        request = self.model.shape_costs(cost)
        with self._turns.lock:
            batch = self._spare_batch or SingleBatch(self.model)
            self._spare_batch = None  # a listener may call this again
            batch.load(request)
            self._turns.work(self._flow.answer_single, batch)
            self._spare_batch = batch
            return batch.take_answer()

    def solve_many(
        self, costs: Requests, *, counted: ArrayLike | None = None, budget_seconds: float | None = None
    ) -> Answers:
        """Answer one cost a row, as `solve` would in turn. If any is bad, raises `CostError` and learns nothing.

        A row that is False in `counted`, such as a replay, is answered but is no sample. With `budget_seconds`, the
        answers may end early, though never before the first.

        >>> Solver(farm).solve_many([[3, 5, 1], [1, 5, 3], [2, 5, 1]]).objective
        array([38., 40., 34.])
        """
        batch = Batch(self.model, self.model.shape_costs(costs, ndim=2))
        index = self.model._index_of(costs)
        flags = None if counted is None else flags_for_requests(counted, "counted", len(batch.hard), index)
        with self._turns.lock:
            until = math.inf if budget_seconds is None else time.perf_counter() + budget_seconds
            answered = self._turns.work(self._flow.answer_batch, batch, flags, until)
        return batch.answers(answered).labelled(self.model, index)

    def learn(self, cost: Requests) -> bool:
        """Grow the sketch by a cost from elsewhere, which is solved here and is no sample. Returns whether it grew.

        >>> solver = Solver(farm)
        >>> solver.learn([3, 5, 1]), solver.learn([2, 5, 1]), solver.solve([2, 5, 1]).hard
        (True, False, False)
        """
        checked = self.model.check_costs(cost)
        with self._turns.lock:
            return self.settings.learning and self._turns.work(self._learn_on_allowance, checked)

    def _learn_on_allowance(self, cost: FloatArray) -> bool:
        with apart(self._router.budget, self._router.budget.allowance):
            self._router.deadline.restart()
            return self._learn(cost)

    def _learn(self, cost: FloatArray) -> bool:
        face = self._router.face_of(cost)
        return face is not None and self._learner.learn_from_peer(cost, face, self._examiner)

    def cover(
        self, lower: Requests, upper: Requests, time_limit: float | None = 60.0, *, progress: Progress | None = None
    ) -> Coverage:
        """Grow the sketch until it holds every optimum of every request between `lower` and `upper`, without samples.

        What is found stays if the search ends early, and a later call with the same box goes on from there. `progress`
        is given what is known a few times a second, and ends the search by returning True. Raises `CostError`.

        >>> solver = Solver(Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5]))
        >>> print(solver.cover([9, 10, 18], [11, 12, 22]))
        complete: the sketch, of rank 1, holds every optimum of the range
        >>> solver.solve([11, 10, 18]).hard
        False
        """
        if not self.settings.learning:
            raise SettingsError("covering builds a sketch, so it needs learning to be on")
        box = Box.between(self.model, lower, upper)
        seconds = seconds_of(time_limit)
        with self._turns.lock:
            return self._turns.work(self._cover, box, seconds, progress)

    def _cover(self, box: Box, seconds: float, progress: Progress | None) -> Coverage:
        def learn(cost: FloatArray, until: float) -> bool:
            with apart(self._router.budget, math.inf):
                self._router.deadline.at = until
                return self._learn(cost)

        def report(coverage: Coverage) -> bool | None:
            return progress and self._turns.step_aside(progress, coverage)

        self.sketch.lie_in(self._router.form)
        return self._covering.cover(box, learn, seconds, report if progress else None)

    def start_generation(self, number: int) -> None:
        """Forget the sketch and its certificate, to follow a peer that has.

        >>> solver = Solver(farm)
        >>> answers = solver.solve_many([[3, 5, 1], [1, 5, 3]])
        >>> solver.start_generation(1)
        >>> solver.generation, solver.sketch.rank
        (1, 0)
        """
        with self._turns.lock:
            if not self.generation < number < 2**62:
                raise SettingsError(f"a new generation must come after {self.generation}, not be {number}")
            self._learner.start_generation(int(number))  # in one step, so it leaves nothing to repair

    def add_learn_listener(self, listener: Listener) -> None:
        """Call `listener` with each cost of this stream that the sketch in force is built from.

        >>> solver = Solver(Model.from_arrays([0, 0], bounds=(-1, 1)))
        >>> solver.add_learn_listener(print)
        >>> answers = solver.solve_many([[1, 1], [2, 1], [1, -1]])
        [1. 1.]
        [ 1. -1.]
        """
        self._listeners.append(listener)

    def remove_learn_listener(self, listener: Listener) -> None:
        """Undo `add_learn_listener`.

        >>> solver = Solver(farm)
        >>> solver.add_learn_listener(print)
        >>> solver.remove_learn_listener(print)
        >>> answer = solver.solve([3, 5, 1])  # prints nothing
        """
        self._listeners.remove(listener)

    def _announce(self, cost: FloatArray) -> None:
        for listener in self.on_learn, *self._listeners:
            if listener is not None:
                self._turns.step_aside(listener, cost.copy())

    @staticmethod
    def compile() -> None:
        """Compile the kernels, or load them from numba's cache. The first `Solver` does this by itself.

        >>> Solver.compile()
        """
        warm_up()

    def snapshot(self) -> Snapshot:
        """The settings and all that was learned, as nested dicts of arrays and JSON values, for `from_snapshot`.

        >>> solver = Solver(farm)
        >>> answer = solver.solve([3, 5, 1])
        >>> Solver.from_snapshot(farm, solver.snapshot()).certificate.samples
        1
        """
        with self._turns.lock:
            learned = self._set_aside or {"learner": self._learner.snapshot(), **self._covering.snapshot()}
            reduced = {} if self._turns.is_unfinished else snapshot_reference(self._router)
        return {"settings": asdict(self.settings), "model": name_of(self.model), **learned, "reduced": reduced}

    def __reduce__(self) -> tuple[Callable[[Model, Snapshot], Solver], tuple[Model, Snapshot]]:
        """Pickles and copies go through the snapshot, and so leave the listeners behind."""
        return type(self).from_snapshot, (self.model, self.snapshot())

    @classmethod
    def from_snapshot(cls, model: Model, snapshot: Snapshot, **settings: Any) -> Solver:
        """Resume with the saved settings, apart from those given. Raises `SnapshotError`.

        What was learned about another model of the same size is dropped, with a warning in the log.

        >>> snapshot = Solver(farm, delta=0.01).snapshot()
        >>> settings = Solver.from_snapshot(farm, snapshot, max_rank=10).settings
        >>> settings.delta, settings.max_rank
        (0.01, 10)
        """
        try:
            saved = asdict(Settings.from_keywords(read_part(snapshot, "settings")))
        except SettingsError as error:
            raise SnapshotError(f"the saved settings cannot be used: {error}") from None
        solver = cls(model, **(saved | settings))
        learner, learned = resume_learning(model, snapshot, solver.settings)
        if solver.settings.learning:
            solver._use(learner)
            solver._covering.restore(learned)
            learner.sketch.lie_in(solver._router.form)
        else:
            solver._set_aside = learned
        restore_reference(solver._router, read_part(snapshot, "reduced"))
        return solver

    @property
    def sketch(self) -> Sketch:
        """The sketch in force. A new generation replaces the object."""
        return self._learner.sketch

    @property
    def certificate(self) -> Certificate:
        """The certificate in force. A drift alarm or a new generation replaces the object."""
        return self._learner.certificate

    @property
    def coverage(self) -> Coverage | None:
        """The box that the sketch in force was last found to cover completely."""
        return self._covering.covered

    @property
    def unfinished_coverage(self) -> Coverage | None:
        """The search that `cover` would go on with."""
        return self._covering.unfinished

    @property
    def prior(self) -> Prior | None:
        """None unless `rho` is set."""
        return self._learner.prior

    @property
    def generation(self) -> int:
        """How often the sketch has been replaced by one built from recent costs."""
        return self._learner.generation

    @property
    def drift_alarms(self) -> int:
        """How often the certificate has been withdrawn."""
        return self._learner.drift_alarms

    @property
    def searches_cut_short(self) -> int:
        """The costs that this solver has counted as hard because the search of their face was cut short."""
        return self._learner.cut_short

    @property
    def sketch_capped(self) -> bool:
        """`max_rank` or the memory budget has refused a direction."""
        return self._learner.capped

    @property
    def working_set_capped(self) -> bool:
        """The memory budget holds the reduced LP back, so HiGHS takes the costs that need more."""
        reduced = self._router.reduced
        return reduced is not None and reduced.lp.working_set.capped

    @property
    def working_set_size(self) -> int:
        """The nonbasic variables that the reduced LP may move."""
        reduced = self._router.reduced
        return 0 if reduced is None else reduced.lp.working_set.size

    @property
    def memory_bytes(self) -> int:
        """What counts against the memory budget."""
        return self._learner.memory_bytes + self._flow.memory_bytes

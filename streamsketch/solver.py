"""The solver's public interface. flow.py shows the steps that a request takes inside it."""

from __future__ import annotations

import math
import time
import weakref
from collections.abc import Callable, Mapping
from dataclasses import asdict
from numbers import Real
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

_GENERATION_LIMIT = 2**62
"""A generation's number has to fit into a 64-bit integer, with room to count on from it."""


class Solver:
    """Solves one LP again and again, for a new objective vector or new parameter values each time.

    We call an objective vector a *cost*. If the model has parameters, pass their values wherever a method asks for a
    cost. Every optimal answer is checked against the optimality conditions of the whole LP before you get it.

    Make one solver for a model and keep it, because it becomes faster as it learns which variables matter. It also
    records in its `sketch` the directions in which the optimum has moved. A cost that moves the optimum in a new
    direction is marked *hard*, and its answer is as good as any other.

    The keyword arguments are the fields of `Settings`. An unknown or invalid one raises `SettingsError`. A model that
    has no feasible point raises `InfeasibleModel`, unless parameters can change its limits.

    Several threads may share a solver, but their calls run one at a time. You can go on using a solver after any
    exception, including Ctrl-C.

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
        """A function to call whenever a cost adds to the sketch, or None. For several, use `add_learn_listener`."""
        self._listeners: list[Listener] = []
        solver = weakref.proxy(self)  # a cycle would keep a dropped solver's memory until the next collection
        self._turns = Turns(lambda: solver._learner.settle(), lambda: solver._repair())
        self._spare_batch: SingleBatch | None = None
        self._set_aside: Snapshot = {}
        """What was learned before learning was turned off; it is saved again as it came."""
        warm_up()
        self._router = Router(model, self.settings)
        self._examiner = RoutedExaminer(self._router)
        learner = Learner(model.num_columns, len(model.parameter_names), self.settings)
        flow_type = Flow if self.settings.threads == 1 else ThreadedFlow
        self._flow = flow_type(learner, self._examiner)
        self._use(learner)

    def _use(self, learner: Learner) -> None:
        """Connect a learner, either a new one or one from a snapshot, to the other parts of the solver."""
        self._learner = learner
        self._flow.use(learner)
        self._covering = Covering(self.model, learner)
        learner.on_drift = self._router.expect_change
        solver = weakref.proxy(self)
        learner.on_learn = lambda cost: solver._announce(cost)

    def _repair(self) -> None:
        """Make the solver usable again after an exception broke off a call.

        The compiled simplex and HiGHS may have been left in any state, so both are built anew. They hold nothing that
        cannot be found again. The sketch and the certificate are kept.
        """
        self._learner.settle()
        router = Router(self.model, self.settings)
        router.budget.left = min(self._router.budget.left, router.budget.most)
        self._router = self._examiner.router = router
        self._learner.on_drift = router.expect_change
        self._learner.reset_sketches()
        self.sketch.lie_in(router.form)

    def solve(self, cost: Requests) -> Answer:
        """Solve the model for one cost, and return its `Answer`.

        The cost is a vector with one entry for each column, or for each parameter if the model has any. It can also be
        a dict or a pandas Series by name, and entries that you leave out then keep the model's own values.

        A cost that does not fit the model raises `CostError`. An unbounded or infeasible request raises nothing, so
        check the answer's ``status``.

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
        """Solve the model for each row of `costs`, in order, and return the `Answers`.

        This is faster than calling `solve` for each row. If any row does not fit the model, `CostError` is raised
        before anything is solved or learned.

        `counted` has one flag for each row. A row marked False is answered, but does not add to the sketch or count in
        the certificate. Use it for requests that you are repeating.

        With `budget_seconds`, the call stops after about that time and returns the answers that it has so far. The
        first row is always answered.

        >>> Solver(farm).solve_many([[3, 5, 1], [1, 5, 3], [2, 5, 1]]).objective
        array([38., 40., 34.])
        """
        batch = Batch(self.model, self.model.shape_costs(costs, ndim=2))
        index = self.model._index_of(costs)
        flags = None if counted is None else flags_for_requests(counted, "counted", len(batch.hard), index)
        with self._turns.lock:
            answered = self._turns.work(self._flow.answer_batch, batch, flags, _end_of_budget(budget_seconds))
        return batch.answers(answered).labelled(self.model, index)

    def learn(self, cost: Requests) -> bool:
        """Add the optimal solutions of a cost to the sketch, and return whether the sketch grew.

        Use this to pass on what another solver has learned, with the costs that its `add_learn_listener` reports. The
        cost is solved here, but you get no answer and the certificate does not count it as a sample. With
        ``learning=False``, the result is always False.

        >>> solver = Solver(farm)
        >>> solver.learn([3, 5, 1]), solver.learn([2, 5, 1]), solver.solve([2, 5, 1]).hard
        (True, False, False)
        """
        checked = self.model.check_costs(cost)
        with self._turns.lock:
            return self.settings.learning and self._turns.work(self._learn_on_allowance, checked)

    def _learn_on_allowance(self, cost: FloatArray) -> bool:
        """Learn with a search budget of its own, so that the stream's budget is neither needed nor used up."""
        with apart(self._router.budget, self._router.budget.allowance):
            self._router.deadline.restart()
            return self._learn(cost)

    def _learn(self, cost: FloatArray) -> bool:
        face = self._router.face_of(cost)
        return face is not None and self._learner.learn_from_peer(cost, face, self._examiner)

    def cover(
        self, lower: Requests, upper: Requests, time_limit: float | None = 60.0, *, progress: Progress | None = None
    ) -> Coverage:
        """Grow the sketch until it holds every optimum of every request between `lower` and `upper`.

        This searches the whole range, and needs no sample requests. The `Coverage` that it returns says whether the
        search is complete. If it is, no request in the range is hard for this sketch.

        The search stops after `time_limit` seconds, and None means no limit. What it has found by then is kept, and a
        later call with the same range goes on from there. `progress` is called a few times a second with the `Coverage`
        so far, and can end the search by returning True.

        Raises `CostError` if the range does not fit the model, and `SettingsError` if learning is off.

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
        """Discard the sketch and its certificate, and set `generation` to `number`.

        Solvers that share what they learn use this to follow one that has replaced its sketch. The number must be
        greater than the present generation, or `SettingsError` is raised.

        >>> solver = Solver(farm)
        >>> answers = solver.solve_many([[3, 5, 1], [1, 5, 3]])
        >>> solver.start_generation(1)
        >>> solver.generation, solver.sketch.rank
        (1, 0)
        """
        with self._turns.lock:
            is_later = isinstance(number, Real) and self.generation + 1 <= number < _GENERATION_LIMIT
            if not is_later:
                raise SettingsError(f"a new generation must come after {self.generation}, not be {number!r}")
            self._learner.start_generation(int(number))  # in one step, so it leaves nothing to repair

    def add_learn_listener(self, listener: Listener) -> None:
        """Call `listener` with a copy of each solved cost that sets the sketch's anchor or adds directions to it.

        Passing these costs to another solver's `learn` gives it the same directions. When a new generation begins, the
        listener is called with the costs that built the new sketch. It is not called for costs that you pass to
        `learn`.

        The listener runs during the call that solved the cost, and may itself use the solver.

        >>> solver = Solver(Model.from_arrays([0, 0], bounds=(-1, 1)))
        >>> solver.add_learn_listener(print)
        >>> answers = solver.solve_many([[1, 1], [2, 1], [1, -1]])
        [1. 1.]
        [ 1. -1.]
        """
        self._listeners.append(listener)

    def remove_learn_listener(self, listener: Listener) -> None:
        """Stop calling a listener that `add_learn_listener` added. Any other listener raises ``ValueError``.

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
        """Compile the solver's machine code now, or load it from the cache on disk.

        The first `Solver` of a process does this by itself, which can take up to a minute if nothing is cached. Call
        this method to choose when that happens, such as before you time anything.

        >>> Solver.compile()
        """
        warm_up()

    def snapshot(self) -> Snapshot:
        """Return the settings and all that the solver has learned, for `from_snapshot` to resume from.

        The snapshot consists of nested dicts of NumPy arrays and JSON values. It holds neither the model nor the
        listeners. To write a solver to a file, use `save_checkpoint`.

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
        """Make a solver for `model` that goes on from a `snapshot`.

        It has the saved settings, apart from any that you give as keyword arguments. A snapshot that is damaged, or is
        from a model of another size, raises `SnapshotError`. If it is from another model of the same size, a warning is
        logged and the solver begins with an empty sketch.

        >>> snapshot = Solver(farm, delta=0.01).snapshot()
        >>> settings = Solver.from_snapshot(farm, snapshot, max_rank=10).settings
        >>> settings.delta, settings.max_rank
        (0.01, 10)
        """
        if not isinstance(snapshot, Mapping):
            raise SnapshotError(f"expected the dict that Solver.snapshot returns, not {type(snapshot).__name__}")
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
        """The present `Sketch`. A new generation replaces the object, so do not hold on to it."""
        return self._learner.sketch

    @property
    def certificate(self) -> Certificate:
        """The present `Certificate`. A drift alarm or a new generation replaces the object, so do not hold on to it."""
        return self._learner.certificate

    @property
    def coverage(self) -> Coverage | None:
        """The result of the last complete `cover` of the present sketch, or None if there is none."""
        return self._covering.covered

    @property
    def unfinished_coverage(self) -> Coverage | None:
        """The result of a `cover` that stopped early and can be continued, or None if there is none."""
        return self._covering.unfinished

    @property
    def prior(self) -> Prior | None:
        """The filter that keeps unusual costs out of the sketch, or None unless the setting ``rho`` is given."""
        return self._learner.prior

    @property
    def generation(self) -> int:
        """The number of the present sketch. It starts at 0, and rises whenever the sketch is replaced."""
        return self._learner.generation

    @property
    def drift_alarms(self) -> int:
        """How often the certificate was restarted because the stream of costs had changed."""
        return self._learner.drift_alarms

    @property
    def searches_cut_short(self) -> int:
        """How many costs were counted as hard because no budget or time was left to check them.

        This count starts at zero for each solver, even for one that resumes from a snapshot.
        """
        return self._learner.cut_short

    @property
    def sketch_capped(self) -> bool:
        """Whether ``max_rank`` or the memory budget has kept the sketch from adding a direction."""
        return self._learner.capped

    @property
    def working_set_capped(self) -> bool:
        """Whether the memory budget is keeping variables out of the working set.

        HiGHS then solves the costs that need those variables, which is slower but just as exact.
        """
        reduced = self._router.reduced
        return reduced is not None and reduced.lp.working_set.capped

    @property
    def working_set_size(self) -> int:
        """The number of nonbasic variables that the fast simplex may move at present."""
        reduced = self._router.reduced
        return 0 if reduced is None else reduced.lp.working_set.size

    @property
    def memory_bytes(self) -> int:
        """The memory, in bytes, that counts against ``memory_budget_mb``. The model itself is not included."""
        return self._learner.memory_bytes + self._flow.memory_bytes


def _end_of_budget(budget_seconds: float | None) -> float:
    """The reading of `time.perf_counter` at which a batch should end. Raises `SettingsError`."""
    if budget_seconds is None:
        return math.inf
    try:
        return time.perf_counter() + budget_seconds
    except TypeError:
        raise SettingsError(f"budget_seconds must be a number of seconds or None, not {budget_seconds!r}") from None

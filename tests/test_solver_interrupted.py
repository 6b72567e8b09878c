"""A solver after an exception at any line, while another thread reads it, and on the far side of a fork."""

import multiprocessing
import os
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import streamsketch
from streamsketch import CostError, Model, SettingsError, Solver
from streamsketch.learning.forgetting import forgetting
from streamsketch.learning.sketch.workspace import Workspace
from tests.learning.sketch.misleading import heating, heating_prices, largest_miss
from tests.problems import grid_flow, noisy, tied_costs

PACKAGE = str(Path(streamsketch.__file__).parent)
PLACES = int(os.environ.get("STREAMSKETCH_TEST_INTERRUPTS", "40"))
"""For each stream. Some thousands try every line that it runs."""
GRID = grid_flow(4)
FUELS = Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5])


class Interrupt(BaseException):
    pass


@contextmanager
def at_each_line(action):
    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        if event == "line":
            action(frame)
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(earlier)


def lines_of(work):
    lines = []
    with at_each_line(lambda frame: lines.append((frame.f_code.co_filename, frame.f_lineno))):
        work()
    return lines


def interrupt(work, number):
    """Raise before the line of this number in the run, if the run is that long."""
    numbers = iter(range(sys.maxsize))

    def count(_):
        if next(numbers) == number:
            raise Interrupt

    with suppress(Interrupt), at_each_line(count):
        work()


def some_places(lines, most):
    """A random visit to each of some lines of the source, so that a rare line is as likely as one in a loop."""
    order = np.random.default_rng(0).permutation(len(lines)).tolist()
    visits = list({lines[number]: number for number in order}.values())
    return np.random.default_rng(1).permutation(visits)[:most].tolist()


def in_turn(solver, requests):
    solver.solve_many(requests[: len(requests) // 2])
    for request in requests[len(requests) // 2 :]:
        solver.solve(request)


def teach(solver, requests):
    for request in requests[:6]:
        solver.learn(request)
    solver.snapshot()
    solver.start_generation(1)
    solver.solve_many(requests[6:12])


def cover(solver, requests):
    solver.cover(requests.min(axis=0), requests.max(axis=0), progress=lambda coverage: None)


def two_regimes():
    """A wide slice and then a narrow one, so that a trial sketch takes over from the full one."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (90, 8))
    signs[20:, :6] = 1
    return Model.from_arrays(np.ones(8), bounds=(0, 1)), signs, {"max_rank": 3}, in_turn


def with_parameters():
    model = GRID.with_parameters(vary=["cost:x1*", "upper:x0", "upper:x12"])
    noise = np.random.default_rng(0).uniform(0.8, 1.6, (24, len(model.parameter_names)))
    return model, model.parameter_defaults * noise, {}, in_turn


STREAMS = {
    "costs": lambda: (GRID, noisy(GRID, 24, 0.5), {}, in_turn),
    "ties": lambda: (GRID, tied_costs(np.random.default_rng(0), GRID, 12), {}, in_turn),
    "parameters": with_parameters,
    "prior": lambda: (GRID, noisy(GRID, 40, 0.5), {"rho": 0.4, "pilot_size": 16}, in_turn),
    "trial": two_regimes,
    "changing units": lambda: (heating(8), heating_prices(heating(8), 16), {}, in_turn),
    "peer": lambda: (GRID, noisy(GRID, 24, 0.5), {}, teach),
    "cover": lambda: (FUELS, noisy(FUELS, 12, 0.1), {}, cover),
}


@pytest.fixture
def early_trials(monkeypatch):
    monkeypatch.setattr(forgetting.Schedule.__init__, "__defaults__", (24, 0, 1, 24))
    monkeypatch.setattr(forgetting.Trial.__init__, "__defaults__", (48, *forgetting.Trial.__init__.__defaults__[1:]))


@pytest.fixture(params=STREAMS)
def stream(request, early_trials):
    return STREAMS[request.param]()


def read_everything(solver):
    sketch, certificate, prior = solver.sketch, solver.certificate, solver.prior
    directions = sketch.directions
    np.testing.assert_allclose(directions.T @ directions, np.eye(sketch.rank), atol=1e-9)
    assert sketch.basis.shape == (len(sketch.support), sketch.rank)
    assert set(sketch.moving_columns) <= set(sketch.support)
    if (anchor := sketch.anchor) is not None:
        assert sketch.holds(anchor + directions.sum(axis=1))
    assert certificate.hard <= certificate.samples
    assert min(certificate.anytime_bound, certificate.paper_bound) > 0
    assert 0 <= certificate.recent_hard_ratio <= 1
    assert prior is None or 0 <= prior.outlier_ratio <= 1
    assert min(solver.memory_bytes, solver.working_set_size) >= 0
    assert solver.coverage is None or solver.coverage.complete
    assert solver.unfinished_coverage is None or not solver.unfinished_coverage.complete


def assert_goes_on_rightly(solver, requests, objectives):
    generation = solver.generation
    answers = solver.solve_many(requests)
    np.testing.assert_allclose(answers.objective, objectives, rtol=1e-9, atol=1e-9)
    if solver.prior is None and solver.generation == generation:
        assert largest_miss(solver.sketch, answers.x[~answers.hard]) < 1e-6


def test_a_solver_is_right_after_an_exception_at_any_line(stream):
    model, requests, settings, work = stream
    objectives = Solver(model).solve_many(requests).objective
    whole = Solver(model, **settings)
    places = some_places(lines_of(lambda: work(whole, requests)), PLACES)
    assert len(places) >= 40
    for place in places:
        solver = Solver(model, **settings)
        interrupt(lambda solver=solver: work(solver, requests), place)
        read_everything(solver)
        resumed = Solver.from_snapshot(model, solver.snapshot())
        assert resumed.certificate.hard == solver.certificate.hard
        for each in solver, resumed:
            assert_goes_on_rightly(each, requests, objectives)


def test_the_stream_with_a_trial_reaches_a_new_generation(early_trials):
    model, requests, settings, work = two_regimes()
    solver = Solver(model, **settings)
    work(solver, requests)
    assert solver.generation == 1


def test_a_reader_and_a_snapshot_find_a_whole_state_at_every_line(stream):
    """As another thread or a signal handler would, or a forked child."""
    model, requests, settings, work = stream
    solver, seen = Solver(model, **settings), set()

    def read(frame):
        line = frame.f_code.co_filename, frame.f_lineno, min(solver.sketch.points, 3)
        if line not in seen:
            seen.add(line)
            read_everything(solver)
            learner = type(solver._learner).from_snapshot(solver.snapshot()["learner"], solver.settings)
            assert learner.sketch.points == solver.sketch.points

    with at_each_line(read):
        work(solver, requests)
    assert len(seen) > 100


@pytest.mark.parametrize("call", ["solve", "learn"])
def test_a_cost_that_grew_the_sketch_is_paid_for_wherever_the_exception_strikes(call):
    model = Model.from_arrays([1, 1], bounds=(0, 1))

    def prepared():
        solver = Solver(model)
        solver.solve_many(np.ones((300, 2)))
        return solver, lambda: getattr(solver, call)([-1, 1])

    grown = 0
    for place in range(len(lines_of(prepared()[1]))):
        solver, work = prepared()
        interrupt(work, place)
        certificate = solver.certificate
        assert certificate.samples <= 301
        if solver.sketch.rank:
            grown += 1
            assert (certificate.hard if call == "solve" else certificate.compression_size) == 2
    assert grown > 10


def test_a_repair_may_itself_be_interrupted():
    costs = noisy(GRID, 12, 0.5)
    objectives = Solver(GRID).solve_many(costs).objective
    solver = Solver(GRID)
    for place in range(300, 3000, 61):
        interrupt(lambda: solver.solve_many(costs), place)
    assert_goes_on_rightly(solver, costs, objectives)


def fail(*_):
    raise MemoryError


def test_a_repair_keeps_the_balance_of_the_search_budget(monkeypatch):
    solver = Solver(GRID)
    with monkeypatch.context() as patch, pytest.raises(MemoryError):  # noqa: PT012
        patch.setattr(Workspace, "append", fail)
        solver.solve_many(noisy(GRID, 20, 0.5))
    solver._router.budget.left = -1e9
    broken = solver._router
    assert solver.solve(GRID.costs).status == "optimal"
    assert solver._router is not broken
    assert solver._router.budget.left < -0.9e9


def test_bad_input_and_listeners_call_for_no_repair():
    solver = Solver(GRID)
    router = solver._router
    solver.on_learn = solver.solve
    solver.solve_many(noisy(GRID, 5, 0.5))
    for bad in solver.solve, solver.learn, lambda cost: solver.solve_many([cost]):
        with pytest.raises(CostError):
            bad(GRID.costs * np.nan)
    with pytest.raises(SettingsError):
        solver.cover(GRID.costs, GRID.costs, time_limit=-1)
    solver.on_learn = fail
    samples = solver.certificate.samples
    with pytest.raises(MemoryError):
        solver.solve(-GRID.costs)
    assert solver.certificate.samples == samples + 1
    assert not solver.solve(-GRID.costs).hard
    assert solver._router is router


def test_a_listener_may_swallow_the_exception_of_its_own_call():
    costs = noisy(GRID, 20, 0.5)
    solver, places = Solver(GRID), iter(range(40, 1000, 23))

    def listen(cost):
        solver.on_learn = None
        interrupt(lambda: solver.solve(-cost), next(places))
        solver.on_learn = listen

    solver.on_learn = listen
    assert_goes_on_rightly(solver, costs, Solver(GRID).solve_many(costs).objective)


@contextmanager
def paused_in_another_thread(work, is_the_place):
    has_paused, may_go_on = threading.Event(), threading.Event()

    def pause(frame):
        if is_the_place(frame):
            has_paused.set()
            may_go_on.wait()

    def run():
        with at_each_line(pause):
            work()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        assert has_paused.wait(60)
        yield
    finally:
        may_go_on.set()
        thread.join()


def is_after_an_append(frame):
    return frame.f_code.co_name == "_take_span" and frame.f_locals["rank"] == 2


def test_a_reader_does_not_wait_for_a_solve():
    solver = Solver(GRID)
    with paused_in_another_thread(lambda: solver.solve_many(noisy(GRID, 20, 0.5)), is_after_an_append):
        read_everything(solver)
        assert solver.sketch.rank == 1


def exit_code_of_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(60)
    code = child.exitcode
    child.kill()
    return code


needs_fork = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")


@needs_fork
def test_a_child_forked_during_a_solve_goes_on_with_the_solver():
    costs = noisy(GRID, 20, 0.5)
    solver, objectives = Solver(GRID), Solver(GRID).solve_many(costs).objective
    with paused_in_another_thread(lambda: solver.solve_many(costs), is_after_an_append):
        assert exit_code_of_child(lambda: assert_goes_on_rightly(solver, costs, objectives)) == 0
    assert solver.certificate.samples == 20


@needs_fork
def test_a_child_is_not_left_with_numbas_lock_taken():
    solver, has_lock = Solver(GRID), threading.Event()

    def compile_something():
        with global_compiler_lock:
            has_lock.set()
            threading.Event().wait(0.2)

    thread = threading.Thread(target=compile_something)
    thread.start()
    has_lock.wait()
    assert exit_code_of_child(lambda: [solver.solve(GRID.costs) for _ in range(100)]) == 0
    thread.join()

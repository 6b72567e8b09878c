"""The setting `threads`: one sketch and one certificate, and the answers of one thread."""

import gc
import multiprocessing
import threading
import time

import numpy as np
import pytest

from streamsketch import Model, SettingsError, Solver
from streamsketch.routing import team
from streamsketch.routing.helper import Helper
from tests.learning.test_forgetting import BOX, TEN_REGIMES
from tests.oracle import assert_right
from tests.parametric.problems import orders, shop
from tests.problems import dense_lp, grid_flow, noisy, solver_on


@pytest.fixture
def helped(monkeypatch):
    """Makes even these small models worth a helper. Collects how many requests each chunk of a helper has had."""
    monkeypatch.setattr(team, "_LEAST_CHUNK_WORK", 1)
    monkeypatch.setattr(team, "_PAYBACK", 0)
    counts = []
    answer = Helper.answer

    def counting(*arguments):
        ahead = answer(*arguments)
        counts.append(ahead.chunk.stop - ahead.chunk.start)
        return ahead

    monkeypatch.setattr(Helper, "answer", counting)
    return counts


def rounded_flows():
    model = grid_flow(6)
    return model, np.round(noisy(model, 2000, 0.1))


def some_infeasible():
    rng = np.random.default_rng(0)
    return shop(5), orders(rng, rng.integers(0, 5, 1500), 5, rng.uniform(-0.5, 3.5, 1500))


def some_unbounded():
    return Model.from_arrays(np.ones(6), np.ones((1, 6)) * -1, [-1]), np.random.default_rng(0).normal(2, 1, (1500, 6))


STREAMS = {
    "points": lambda: (dense_lp(20), noisy(dense_lp(20), 2000, 0.1)),
    "ties": rounded_flows,
    "some infeasible": some_infeasible,
    "some unbounded": some_unbounded,
    "generations": lambda: (BOX, TEN_REGIMES),
}


def learned(solver):
    certificate = solver.certificate
    return solver.generation, solver.drift_alarms, solver.sketch.rank, certificate.samples, certificate.hard


@pytest.mark.parametrize("settings", [{}, {"rho": 0.1}, {"learning": False}], ids=["default", "prior", "answers only"])
@pytest.mark.parametrize("threads", [2, 5])
@pytest.mark.parametrize("stream", STREAMS)
def test_the_results_are_those_of_one_thread(stream, threads, settings, helped):
    model, requests = STREAMS[stream]()
    one, several = (solver_on("reduced", model, threads=count, **settings) for count in (1, threads))
    expected, answers = one.solve_many(requests), several.solve_many(requests)
    assert sum(helped) > 200
    assert answers.status.tolist() == expected.status.tolist()
    assert answers.objective == pytest.approx(expected.objective, rel=1e-11, abs=1e-11, nan_ok=True)
    assert answers.hard.tolist() == expected.hard.tolist()
    assert [bool(reason) for reason in answers.reason] == [bool(reason) for reason in expected.reason]
    assert learned(several) == learned(one)


def test_a_helpers_answers_are_right_and_a_run_repeats(helped):
    model, costs = rounded_flows()
    first, second = (solver_on("reduced", model, threads=3).solve_many(costs) for _ in range(2))
    assert (first.x.tobytes(), first.duals.tobytes()) == (second.x.tobytes(), second.duals.tobytes())
    assert sum(helped) > len(costs)
    for index in range(1900, 2000, 5):
        assert_right(model, costs[index], first[index])


def test_a_replay_is_no_sample(helped):
    model, costs = STREAMS["points"]()
    solver = solver_on("reduced", model, threads=2)
    solver.solve_many(costs, counted=np.arange(2000) % 4 > 0)
    assert (solver.certificate.samples, bool(helped)) == (1500, True)


def test_small_batches_start_no_thread(monkeypatch):
    monkeypatch.setattr(team, "ThreadPoolExecutor", None)
    model, costs = STREAMS["points"]()
    solver = Solver(model, threads=2)
    assert sum(len(solver.solve_many(batch)) for batch in np.split(costs, 100)) == 2000


def test_costs_that_come_back_stay_with_the_one_memory_of_vertices(helped):
    model = dense_lp(60)
    costs, rng = noisy(model, 400, 0.5), np.random.default_rng(0)
    solver = solver_on("reduced", model, threads=2, learning=False)
    for _ in range(2):
        solver.solve_many(rng.permutation(costs))
    assert helped
    helped.clear()
    solver.solve_many(rng.permutation(costs))
    assert not helped


def test_all_engines_share_the_memory_budget(helped):
    model = dense_lp(60)
    solver = solver_on("reduced", model, threads=3, memory_budget_mb=2, learning=False)
    solver.solve_many(noisy(model, 1500, 0.5))
    assert helped
    assert solver._router.memory_bytes < solver.memory_bytes <= 0.275 * 2 * 2**20


def test_ctrl_c_leaves_no_helper_running_and_the_solver_right(helped):
    model, costs = STREAMS["points"]()
    solver = solver_on("reduced", model, threads=2)
    solver.solve_many(costs[:1000])

    def interrupt(_):
        raise KeyboardInterrupt

    solver.on_learn = interrupt
    chunks_before = len(helped)
    with pytest.raises(KeyboardInterrupt):
        solver.solve_many(np.vstack([-costs[:1], costs]))
    assert len(helped) == chunks_before + 1
    solver.on_learn = None
    assert solver.solve_many(costs).objective == pytest.approx(Solver(model).solve_many(costs).objective)


def test_a_listener_may_call_the_solver_while_the_helpers_work(helped):
    model, costs = STREAMS["points"]()
    solver, inner = solver_on("reduced", model, threads=2), []
    expected = solver.solve_many(costs).objective
    solver.on_learn = lambda _: inner.append(solver.solve_many(costs).objective)
    assert solver.solve_many(np.vstack([-costs[:1], costs])).objective[1:] == pytest.approx(expected)
    assert inner[0] == pytest.approx(expected)


def test_a_cost_gets_its_time_limit_only_once(helped, monkeypatch):
    model, costs = STREAMS["points"]()
    solver = solver_on("reduced", model, threads=2, learning=False)
    solver.solve_many(costs)
    clock, hours = time.perf_counter, iter(range(3600, 10**12, 3600))
    is_helper = lambda: threading.current_thread() is not threading.main_thread()  # noqa: E731
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + (next(hours) if is_helper() else 0))
    answers = solver.solve_many(np.vstack([costs[:399], -costs[:1]]))
    assert (answers[-1].status, answers[-1].reason) == ("failed", "the time limit was reached")


def test_a_batch_that_ends_early_counts_only_what_it_returns(helped):
    model, costs = STREAMS["points"]()
    solver = solver_on("reduced", model, threads=2)
    solver.solve_many(costs)
    answers = solver.solve_many(costs, budget_seconds=0)
    assert 0 < len(answers) == solver.certificate.samples - 2000 < 2000


@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_forked_child_starts_threads_of_its_own(helped):
    model, costs = STREAMS["points"]()
    solver = solver_on("reduced", model, threads=2)
    expected = solver.solve_many(costs).objective

    def in_child():
        helped.clear()
        assert solver.solve_many(costs).objective == pytest.approx(expected)
        assert helped

    child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_the_threads_end_with_the_solver(helped):
    model, costs = STREAMS["points"]()
    before = set(threading.enumerate())
    solver = Solver(model, threads=2)
    solver.solve_many(costs)
    [thread] = set(threading.enumerate()) - before
    del solver
    gc.collect()
    thread.join(120)
    assert not thread.is_alive()


@pytest.mark.parametrize("threads", [0, 1.5, 65, None])
def test_a_bad_count_is_refused(threads):
    with pytest.raises(SettingsError, match="threads must be a whole number of at least 1 and below 65"):
        Solver(BOX, threads=threads)

"""A solver among threads, processes, copies and listeners."""

import copy
import pickle
import re
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import streamsketch
from streamsketch import Solver, StreamsketchError, errors
from streamsketch.jit.compiling import ENTRIES
from tests.oracle import assert_self_evident
from tests.problems import dense_lp, grid_flow, noisy


def test_threads_that_share_a_solver_get_their_own_answers():
    model = dense_lp(25)
    solver = Solver(model)

    def work(seed):
        costs = noisy(model, 120, 0.5, seed)
        answers = [*map(solver.solve, costs[:30]), *solver.solve_many(costs[30:])]
        solver.learn(-costs[0])
        copy.copy(solver)
        return zip(costs, answers, strict=True)

    with ThreadPoolExecutor(4) as pool:
        for pairs in pool.map(work, range(4)):
            for cost, answer in pairs:
                assert_self_evident(model, cost, answer)
    assert solver.certificate.samples == 480


def test_every_kernel_releases_the_gil():
    assert {entry.targetoptions["nogil"] for entry in ENTRIES} == {True}


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(clone):
    model = grid_flow(6)
    solver, costs, heard = Solver(model, delta=0.01), noisy(model, 200, 0.3), []
    solver.solve_many(costs[:20])
    solver.add_learn_listener(lambda cost: heard.append(cost))
    twin = clone(solver)
    theirs = twin.solve_many(costs[20:])
    assert (solver.certificate.samples, twin.settings, heard) == (20, solver.settings, [])
    ours = solver.solve_many(costs[20:])
    assert ours.hard.any()
    np.testing.assert_array_equal(theirs.hard, ours.hard)
    np.testing.assert_allclose(theirs.objective, ours.objective)


def test_each_listener_hears_each_cost_that_grew_the_sketch():
    model = grid_flow(6)
    solver, costs, heard = Solver(model), noisy(model, 40, 0.5), ([], [], [])
    solver.on_learn = heard[0].append
    solver.add_learn_listener(lambda cost: cost.fill(0))
    solver.add_learn_listener(heard[1].append)
    solver.add_learn_listener(heard[2].append)
    solver.solve(costs[0])
    solver.remove_learn_listener(heard[2].append)
    hard = np.r_[True, solver.solve_many(costs[1:]).hard]
    for found, expected in zip(heard, (costs[hard], costs[hard], costs[:1]), strict=True):
        np.testing.assert_array_equal(found, expected)


def test_a_dropped_solver_is_freed_at_once():
    reference = weakref.ref(Solver(grid_flow(3)))
    assert reference() is None


def test_the_package_exports_its_errors():
    text = "".join(path.read_text() for path in (Path(__file__).parents[1] / "docs").glob("*.md"))
    mentioned = set(re.findall(r"`(\w+Checkpoint|CheckpointError)`", text))
    defined = {name for name, value in vars(errors).items() if getattr(value, "__module__", "") == errors.__name__}
    assert len(mentioned) >= 4
    for name in mentioned | set(filter(lambda name: name[0].isupper(), defined)):
        assert name in streamsketch.__all__
        assert issubclass(getattr(streamsketch, name), StreamsketchError)

"""`learning=False`, and `on_hard="full"`."""

import numpy as np
import pytest

from streamsketch import Route, SettingsError, Solver, load_checkpoint, save_checkpoint
from tests.oracle import assert_self_evident
from tests.problems import grid_flow, noisy, solver_on

MODEL = grid_flow(6)
COSTS = np.round(noisy(MODEL, 120, 0.25))


def assert_has_learned_nothing(solver):
    certificate = solver.certificate
    assert (solver.sketch.anchor, solver.sketch.rank, solver.prior, certificate.samples) == (None, 0, None, 0)
    assert (certificate.paper_bound, certificate.anytime_bound) == (1, 1)


@pytest.mark.parametrize("rho", [None, 0.2])
def test_without_learning_there_are_only_answers(rho):
    solver = Solver(MODEL, learning=False, rho=rho)
    answers = [solver.solve(COSTS[0]), *solver.solve_many(COSTS[1:], counted=np.ones(119, bool))]
    for cost, answer in zip(COSTS, answers, strict=True):
        assert_self_evident(MODEL, cost, answer)
        assert not answer.hard
    assert not solver.learn(COSTS[0])
    assert_has_learned_nothing(solver)


def test_a_checkpoint_keeps_its_sketch_while_learning_is_off(tmp_path):
    solver = Solver(MODEL)
    solver.solve_many(COSTS)
    save_checkpoint(solver, tmp_path)
    idle = load_checkpoint(tmp_path, MODEL, learning=False)
    idle.solve_many(COSTS[::-1] + 1)
    assert_has_learned_nothing(idle)
    save_checkpoint(idle, tmp_path)
    resumed = load_checkpoint(tmp_path, MODEL, learning=True)
    assert (resumed.sketch.rank, resumed.certificate.samples) == (solver.sketch.rank, 120)


def test_on_hard_full_gives_exactly_the_hard_costs_to_highs():
    answers = solver_on("reduced", MODEL, on_hard="full").solve_many(COSTS)
    widened = solver_on("reduced", MODEL).solve_many(COSTS)
    assert 2 < answers.hard.sum() < 60
    np.testing.assert_array_equal(answers.hard, widened.hard)
    np.testing.assert_array_equal(answers.route == Route.FULL, answers.hard)
    assert (widened.route[1:] == Route.REDUCED).all()
    for cost, answer in zip(COSTS, answers, strict=True):
        assert_self_evident(MODEL, cost, answer)


def test_an_unknown_way_with_hard_costs_is_refused():
    with pytest.raises(SettingsError, match="on_hard must be 'widen' or 'full', not 'skip'"):
        Solver(MODEL, on_hard="skip")

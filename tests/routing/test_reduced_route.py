"""The compiled route on its own terms, and what happens when it gives up."""

import time
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from scipy.signal import lfilter

from streamsketch import Model, Route
from streamsketch.full.face import FullFace
from streamsketch.reduced import working_lp, working_set
from streamsketch.reduced.basis.factoring import factor_reference
from streamsketch.reduced.faces import walker
from streamsketch.reduced.faces.examining import explore_face
from streamsketch.reduced.stops import StopReason
from tests.oracle import assert_right, assert_self_evident
from tests.problems import dense_lp, grid_flow, noisy, solver_on


def pivots(solver):
    return solver._router.reduced.lp.working_set.tableau.state.pivots


def assert_all_reduced_and_right(model, costs, answers):
    assert (answers.route[1:] == Route.REDUCED).all()
    for cost, answer in zip(costs, answers, strict=True):
        assert_self_evident(model, cost, answer)


@pytest.mark.parametrize(
    "slots", [working_set._SLOTS, (24,), working_set._SLOTS[-1:]], ids=["update-grows", "update-full", "largest"]
)
def test_far_costs_need_no_full_solve(monkeypatch, slots):
    monkeypatch.setattr(working_set, "_SLOTS", slots)
    model = dense_lp(50)
    costs = np.random.default_rng(0).normal(size=(20, 50)) + model.costs
    solver = solver_on("reduced", model)
    assert_all_reduced_and_right(model, costs, solver.solve_many(costs))


def test_a_face_too_large_for_the_schur_complement_is_still_searched():
    model = grid_flow(12)
    solver = solver_on("reduced", model)
    assert solver.solve_many([model.costs, 0 * model.costs]).route[1] is Route.REDUCED
    assert solver.sketch.rank == 11 * 11


def test_a_time_series_starts_from_the_previous_answer():
    model = dense_lp(30)
    series = model.costs + lfilter([1], [1, -0.999], np.random.default_rng(0).normal(0, 0.02, (1500, 30)), axis=0)
    in_order, shuffled = solver_on("reduced", model), solver_on("reduced", model)
    assert_all_reduced_and_right(model, series, in_order.solve_many(series))
    shuffled.solve_many(np.random.default_rng(0).permutation(series))
    assert pivots(in_order) < pivots(shuffled) / 4


def test_independent_draws_move_the_reference_from_a_wild_first_cost_to_the_centre():
    model = dense_lp(30)
    costs = noisy(model, 21_000, 0.05)
    spent = []
    for first in model.costs, -model.costs:
        solver = solver_on("reduced", model)
        solver.solve_many(np.vstack([first, costs[:20_000]]))
        before = pivots(solver)
        solver.solve_many(costs[20_000:])
        spent.append(pivots(solver) - before)
    assert spent[1] < 1.2 * spent[0]


def test_a_burst_of_hard_costs_does_not_refactor_for_each(monkeypatch):
    factorings = []
    monkeypatch.setattr(working_set, "factor_reference", lambda *call: factorings.append(1) or factor_reference(*call))
    model = grid_flow(14)
    assert solver_on("reduced", model).solve_many(noisy(model, 100, 1.0)).hard.sum() > 90
    assert len(factorings) <= 5


@pytest.mark.parametrize("reason", [StopReason.PAUSED, StopReason.UNSTABLE, StopReason.RAY])
def test_endless_pivoting_or_numerical_trouble_goes_to_the_full_solve(monkeypatch, reason):
    model = dense_lp(10)
    solver, costs = solver_on("reduced", model), noisy(model, 4, 0.5)
    solver.solve_many(costs[:2])
    entering = solver._router.reduced.lp.working_set.tableau.nonbasic.slots
    with monkeypatch.context() as patch:
        patch.setattr(working_lp, "answer_costs", lambda *call: (reason, call[-3], entering, 0, 0))
        troubled = solver.solve_many(costs[2:3])[0]
    assert (troubled.route, solver.solve(costs[3]).route) == (Route.FULL, Route.REDUCED)
    assert_right(model, costs[2], troubled)


def test_a_corrupt_tableau_cannot_get_an_answer_past_the_proof():
    model = dense_lp(12)
    solver, costs, rng = solver_on("reduced", model), noisy(model, 80, 0.4), np.random.default_rng(0)
    solver.solve_many(costs[:40])
    for cost in costs[40:]:
        tableau, error = solver._router.reduced.lp.working_set.tableau, 10.0 ** rng.integers(-6, 0)
        for matrix in tableau.rows, tableau.columns:
            matrix.values[:] *= 1 + error
        assert_right(model, cost, solver.solve(cost))


def test_a_face_that_the_compiled_walk_cannot_search_is_searched_by_highs(monkeypatch):
    monkeypatch.setattr(walker, "explore_face", lambda *_: (StopReason.PAUSED, 0))
    solver = solver_on("reduced", Model.from_arrays([0, 0, 0], bounds=(0, 1)))
    assert solver.solve_many([[1, 1, 1], [1, 0, 0]]).hard.all()
    assert solver.sketch.rank == 2


def test_a_cost_left_half_done_does_not_pass_its_deadline_on(monkeypatch):
    solver = solver_on("reduced", Model.from_arrays([0, 0], bounds=(0, 1)))
    solver.solve_many([[1, 1]] * 9)
    assert len(solver.solve_many([[1, 1], [-1, 1]], budget_seconds=0)) == 1
    clock = time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3600)
    assert solver.solve([1, -1]).x.tolist() == [0, 1]


def test_a_large_first_face_takes_one_full_solve_and_few_walks(monkeypatch):
    walks = []
    monkeypatch.setattr(FullFace, "explore", None)
    monkeypatch.setattr(walker, "explore_face", lambda *call: walks.append(1) or explore_face(*call))
    model = dense_lp(60)
    solver = solver_on("reduced", model)
    answer = solver.solve(np.zeros(60))
    assert (solver.sketch.rank, answer.route) == (60, Route.FULL)
    np.testing.assert_allclose(solver.sketch.anchor, answer.x, atol=1e-12)
    assert len(walks) < 15


@pytest.mark.parametrize("error", [0, 1e-9])
def test_rounding_in_the_tableau_is_polished_away_without_refactoring(monkeypatch, error):
    model = dense_lp(20)
    solver, costs = solver_on("reduced", model, learning=False), noisy(model, 12, 0.3)
    solver.solve_many(costs)
    lp = solver._router.reduced.lp
    lp.working_set.tableau.columns.values[:] *= 1 + error
    monkeypatch.setattr(working_set, "factor_reference", None)
    answers = solver.solve_many(costs[:3] * 1.5)
    assert_all_reduced_and_right(model, costs[:3] * 1.5, answers)
    assert lp.remedies.polishes == bool(error)


def test_a_single_answer_is_not_overwritten_by_the_next():
    solver = solver_on("reduced", Model.from_arrays([0, 0], A_ub=[[1, 1]], b_ub=[1], bounds=(0, None)))
    answers = [solver.solve(cost) for cost in ([-1, 0.5], [1, -2], [1, -3])]
    assert [(*answer.x, *answer.duals, answer.objective, answer.hard, answer.route) for answer in answers] == [
        (1, 0, -1, -1, True, "full"),
        (0, 1, -2, -2, True, "reduced"),
        (0, 1, -3, -3, False, "reduced"),
    ]


def test_single_calls_flag_and_count_as_a_batch_does():
    model = grid_flow(6)
    costs = np.round(noisy(model, 300, 0.15))
    whole, singly = solver_on("reduced", model), solver_on("reduced", model)
    expected, answers = whole.solve_many(costs), [singly.solve(cost) for cost in costs]
    assert [answer.hard for answer in answers] == expected.hard.tolist()
    assert [answer.objective for answer in answers] == expected.objective.tolist()
    assert (singly.certificate.samples, singly.certificate.hard) == (300, whole.certificate.hard)
    with pytest.raises(FrozenInstanceError):
        answers[-1].hard = True


def test_a_face_that_was_walked_is_not_walked_again_until_the_sketch_is_another():
    model = Model.from_arrays(np.zeros(9), A_eq=np.kron(np.eye(3), np.ones(3)), b_eq=np.ones(3))
    ties, other_ties = np.tile([1.0, 1, 2], 3), np.tile([1.0, 2, 1], 3)
    solver = solver_on("reduced", model)
    assert solver.solve_many([ties] * 10).hard.tolist() == [True] + [False] * 9
    before = pivots(solver)
    assert not solver.solve_many([ties] * 10).hard.any()
    assert pivots(solver) == before
    assert solver.solve_many([other_ties, other_ties]).hard.tolist() == [True, False]
    solver.start_generation(1)
    assert solver.solve_many([np.tile([1.0, 2, 2], 3), ties]).hard.all()


def test_a_plain_single_call_starts_its_own_time_limit():
    """The review of a trial may follow it, and solves earlier costs within that limit."""
    solver = solver_on("reduced", Model.from_arrays([1, 1], bounds=(0, 1)))
    solver.solve_many([[1, 1], [1, 2]])
    solver._router.deadline.at = 0.0
    assert not solver.solve([2, 1]).hard
    assert not solver._router.deadline.has_passed

"""The budget of the search, and the one time limit of a cost."""

import logging

import numpy as np
import pytest

from streamsketch import Model, Route, Solver
from streamsketch.learning.sketch import Sketch
from streamsketch.reduced.faces import search_budget
from tests.oracle import PaperLearner, assert_self_evident
from tests.problems import degenerate_lp, grid_flow, noisy, solver_on, tied_costs


@pytest.fixture
def small_allowance(monkeypatch):
    monkeypatch.setattr(search_budget, "_ALLOWANCE", 40_000)
    monkeypatch.setattr(search_budget, "_ALLOWANCE_COSTS", 0)


def box(columns):
    return Model.from_arrays(np.ones(columns), bounds=(0, 1))


def test_a_huge_face_is_cut_short_and_keeps_what_was_found(caplog):
    model = grid_flow(35)
    solver, costs = Solver(model), np.kron(np.eye(15, model.num_columns), [[1], [-1]])
    with caplog.at_level(logging.WARNING, "streamsketch"):
        answers = solver.solve_many(costs)
    assert answers.hard.all()
    assert solver.searches_cut_short == solver.certificate.hard == 30
    assert 0 < solver.sketch.rank < 34 * 34
    assert (solver.certificate.paper_bound, solver.drift_alarms) == (1, 0)
    assert ["containment_budget" in record.message for record in caplog.records] == [True]
    assert np.abs(model.matrix @ solver.sketch.directions).max() < 1e-8
    for cost, answer in zip(costs, answers, strict=True):
        assert_self_evident(model, cost, answer)


@pytest.mark.usefixtures("small_allowance")
def test_without_a_budget_every_face_is_searched_to_its_end():
    solver = Solver(grid_flow(9), containment_budget=None)
    assert solver.solve_many(np.zeros((2, 144))).hard.tolist() == [True, False]
    assert (solver.sketch.rank, solver.searches_cut_short) == (64, 0)


@pytest.mark.usefixtures("small_allowance")
@pytest.mark.parametrize(("share", "is_learned"), [(0.15, True), (0, False)])
def test_the_share_finishes_a_face_over_many_costs_and_runs_repeat(share, is_learned):
    costs = np.tile(np.arange(60) >= 40, (300, 1))
    solvers = [Solver(box(60), containment_budget=share) for _ in range(2)]
    flags = [solver.solve_many(costs).hard for solver in solvers]
    np.testing.assert_array_equal(*flags)
    np.testing.assert_array_equal(*(solver.sketch.directions for solver in solvers))
    assert flags[0][:3].all()
    assert (solvers[0].sketch.rank == 40, not flags[0][-1]) == (is_learned, is_learned)
    assert solvers[0].certificate.paper_bound == 1


@pytest.mark.usefixtures("small_allowance")
def test_a_vertex_inside_the_slice_is_easy_even_when_the_budget_is_spent():
    solver = Solver(box(60), containment_budget=0)
    answers = solver.solve_many([np.ones(60), np.zeros(60), *[np.ones(60)] * 20])
    assert answers.hard.tolist() == [True, True] + [False] * 20


@pytest.mark.usefixtures("small_allowance")
def test_flags_are_never_too_few_and_the_slice_is_never_too_large():
    cut_short = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        model = degenerate_lp(rng)
        solver, whole = Solver(model, containment_budget=0.02), PaperLearner(model)
        for cost in tied_costs(rng, model, 8):
            before = PaperLearner(model)
            before.anchor, before.directions = solver.sketch.anchor, solver.sketch.directions
            assert solver.solve(cost).hard >= before.learn(cost)
            whole.learn(cost)
            assert solver.sketch.rank <= whole.rank
        cut_short += solver.searches_cut_short
    assert cut_short >= 10


@pytest.mark.usefixtures("small_allowance")
def test_both_bounds_hold_while_searches_are_cut_short():
    """A cost frees one block of a box's columns, so the risk is the weight of the blocks that the slice lacks."""
    blocks, weights = np.kron(np.eye(12), np.ones(5)), 0.6 ** np.arange(12)
    weights /= weights.sum()
    exceeded, last_bounds = 0, []
    for seed in range(20):
        solver, excess = Solver(box(60)), False
        for items in np.random.default_rng(seed).choice(12, (12, 50), p=weights):
            solver.solve_many(1 - blocks[items])
            held = blocks @ (solver.sketch.directions**2).sum(axis=1) > 5 - 1e-6
            excess |= weights[~held].sum() > min(solver.certificate.anytime_bound, solver.certificate.paper_bound)
        assert (solver.searches_cut_short > 0, solver.drift_alarms) == (True, 0)
        exceeded += excess
        last_bounds.append(solver.certificate.anytime_bound)
    assert exceeded <= 1
    assert np.median(last_bounds) < 0.2


@pytest.mark.parametrize("side", [6, 12])
def test_ordinary_streams_learn_as_they_do_without_a_budget(side):
    model = grid_flow(side)
    costs = np.round(noisy(model, 400, 0.2))
    solvers = Solver(model), Solver(model, containment_budget=None)
    np.testing.assert_array_equal(*(solver.solve_many(costs).hard for solver in solvers))
    assert (solvers[0].sketch.rank, solvers[0].searches_cut_short) == (solvers[1].sketch.rank, 0)


@pytest.mark.usefixtures("small_allowance")
def test_on_hard_full_covers_the_costs_that_were_cut_short():
    solver = solver_on("reduced", box(60), containment_budget=0, on_hard="full")
    answers = solver.solve_many([np.ones(60), np.zeros(60)] * 6)
    assert solver.searches_cut_short == 6
    np.testing.assert_array_equal(answers.route == Route.FULL, answers.hard)


def test_the_searches_of_the_sketch_and_of_a_trial_share_one_time_limit(counting_clock, monkeypatch):
    solver = solver_on("reduced", box(200), time_limit=100, containment_budget=None)
    solver.solve_many(np.where(np.eye(40, 200), -1, 1))
    solver._learner._forgetting._begin_trial(solver.sketch)
    offer = Sketch.offer
    monkeypatch.setattr(Sketch, "offer", lambda *call: counting_clock.skip(1) or offer(*call))
    began = counting_clock.now
    answer = solver.solve(np.arange(200) >= 120)
    assert (answer.status, answer.hard) == ("optimal", True)
    assert 100 <= counting_clock.now - began <= 104

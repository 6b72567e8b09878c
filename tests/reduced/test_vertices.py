"""Costs that come back, as they were or a little changed."""

import numpy as np
import pytest

from streamsketch import Model, Route
from streamsketch.reduced.memory import vertices
from tests.oracle import assert_self_evident
from tests.problems import dense_lp, grid_flow, noisy, solver_on

MODELS = {"dense": dense_lp(40), "network": grid_flow(16)}


def far_costs(model, count=40):
    return noisy(model, count, 1.0)


def epoch(solver, costs, **keywords):
    """The answers, all checked, and the pivots that they took."""
    before = solver._router.reduced.lp.working_set.tableau.state.pivots
    answers = solver.solve_many(costs, **keywords)
    assert (answers.route == Route.REDUCED).all()
    for cost, answer in zip(costs, answers, strict=True):
        assert_self_evident(solver.model, cost, answer)
    return answers, solver._router.reduced.lp.working_set.tableau.state.pivots - before


def warmed(model, **settings):
    """On the tableau. test_network.py has the network simplex's use of the memory."""
    solver = solver_on("reduced", model, **settings)
    first, *others = noisy(model, 30, 1.0, seed=1)
    solver.solve(first)
    solver._router.reduced.switch.review = lambda: None
    solver.solve_many(others)
    return solver


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_cost_that_comes_back_gets_its_answer_with_no_pivot(model):
    solver, costs, order = warmed(model), far_costs(model), np.random.default_rng(0).permutation(40)
    first, pivots = epoch(solver, costs)
    second, again = epoch(solver, costs[order])
    assert (pivots > 400, again, second.hard.any(), solver.certificate.samples) == (True, 0, False, 110)
    np.testing.assert_array_equal(second.x, first.x[order])


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_cost_near_an_earlier_one_starts_from_its_vertex(model):
    solver, costs = warmed(model), far_costs(model)
    epoch(solver, costs)
    remembered = solver.memory_bytes
    moved = costs[::-1] * np.exp(1e-3 * np.random.default_rng(0).normal(size=costs.shape))
    _, pivots = epoch(solver, moved)
    _, without = epoch(warmed(model), moved)
    assert pivots < 0.85 * without
    assert solver.memory_bytes < 1.1 * remembered


@pytest.mark.parametrize("rounded", [False, True], ids=["points", "ties"])
def test_a_remembered_cost_is_hard_for_a_sketch_that_lacks_it(rounded):
    model = MODELS["network"]
    costs = np.round(far_costs(model, 20) / 4) + 1 if rounded else far_costs(model, 20)
    fresh, solver = solver_on("reduced", model), warmed(model)
    expected = fresh.solve_many(costs).hard
    epoch(solver, np.vstack([costs, costs]))
    solver.start_generation(1)
    epoch(solver, costs, counted=np.zeros(20, bool))
    np.testing.assert_array_equal(epoch(solver, costs)[0].hard, expected)
    assert solver.sketch.rank == fresh.sketch.rank


def test_a_corrupt_memory_cannot_get_an_answer_past_the_proof():
    model = MODELS["dense"]
    solver, costs = warmed(model), far_costs(model)
    epoch(solver, costs)
    memory = solver._router.reduced.lp.working_set.memory
    memory.answers[: memory.state.count : 2] *= 1.001
    memory.statuses[1 : memory.state.count : 2] = memory.statuses[0]
    epoch(solver, costs)


def test_a_memory_smaller_than_a_block_keeps_answers_right(monkeypatch):
    monkeypatch.setattr(vertices, "_MOST_VERTICES", 3)
    model = MODELS["dense"]
    epoch(warmed(model), far_costs(model, 6)[np.random.default_rng(0).integers(6, size=200)])


def test_cheap_solves_are_not_remembered():
    solver = solver_on("reduced", Model.from_arrays(np.ones(5), bounds=(0, 1)))
    solver.solve_many(np.random.default_rng(0).normal(size=(100, 5)))
    assert solver._router.reduced.lp.working_set.memory.state.count == 0


def test_a_sparse_cost_does_not_start_from_the_vertex_of_another():
    model = dense_lp(60)
    solver = warmed(model)
    lp = solver._router.reduced.lp.working_set
    before = int(lp.memory.state.count)
    epoch(solver, np.eye(60))
    assert lp.memory.state.count >= before + 60  # a cost that is taken for another takes its place


def test_a_time_series_is_only_sampled_until_it_is_replayed():
    model = grid_flow(24)
    series = model.costs * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.06, (300, model.num_columns)), axis=0))
    solver = warmed(model, learning=False)
    _, first = epoch(solver, series)
    assert 0 < solver._router.reduced.lp.working_set.memory.state.count < 150
    epoch(solver, series)
    epoch(solver, series)
    assert epoch(solver, series)[1] < first / 10

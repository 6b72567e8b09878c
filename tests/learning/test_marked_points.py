"""In a batch, the compiled loop runs on past a suspect vertex. The learner must see the stream as if it had stopped."""

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.reduced import working_lp
from tests.oracle import assert_self_evident
from tests.problems import dense_lp, grid_flow, noisy, solver_on


def mixed(model, count):
    """Mostly single vertices, with a tie now and then."""
    costs = noisy(model, count, 0.3)
    costs[5::7] = np.round(costs[5::7])
    return costs


@pytest.mark.parametrize("model", [dense_lp(20), grid_flow(7)], ids=["dense", "network"])
def test_a_batch_learns_what_single_solves_do(model):
    costs = mixed(model, 300)
    together, singly = (solver_on("reduced", model, containment_budget=None) for _ in range(2))
    learned = []
    together.on_learn = learned.append
    answers = together.solve_many(costs)
    assert answers.hard.tolist() == [singly.solve(cost).hard for cost in costs]
    assert (together.sketch.rank, together.certificate.samples) == (singly.sketch.rank, 300)
    np.testing.assert_array_equal(learned, costs[answers.hard])


def test_hard_vertices_do_not_each_stop_the_loop(monkeypatch):
    model = Model.from_arrays(np.ones(60), bounds=(0, 1))
    costs = np.random.default_rng(0).normal(size=(60, 60))
    solver = solver_on("reduced", model)
    solver.solve_many(np.vstack([costs[0], -costs[0]]), counted=[False, False])
    calls, answer_costs = [], working_lp.answer_costs
    monkeypatch.setattr(working_lp, "answer_costs", lambda *call: calls.append(1) or answer_costs(*call))
    assert solver.solve_many(costs).hard.all()
    assert len(calls) < 10


def test_a_listener_may_solve_while_later_points_wait():
    model = dense_lp(20)
    costs = mixed(model, 100)
    plain, solver = (solver_on("reduced", model, containment_budget=None) for _ in range(2))
    solver.on_learn = lambda cost: solver.solve_many([-cost], counted=[False])
    answers = solver.solve_many(costs)
    assert answers.hard.tolist() == plain.solve_many(costs).hard.tolist()
    for cost, answer in zip(costs, answers, strict=True):
        assert_self_evident(model, cost, answer)


def test_a_batch_that_runs_out_of_time_counts_only_the_answers_that_it_gives():
    model = dense_lp(20)
    costs = noisy(model, 100, 0.5)
    plain, solver = solver_on("reduced", model), solver_on("reduced", model)
    hard = []
    while len(hard) < len(costs):
        hard += solver.solve_many(costs[len(hard) :], budget_seconds=0).hard.tolist()
        assert solver.certificate.samples == len(hard)
    assert hard == plain.solve_many(costs).hard.tolist()

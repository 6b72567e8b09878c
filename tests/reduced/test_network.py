"""The network simplex, and the moves between it and the tableau. A cold HiGHS solve judges the answers."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import Model, Route, Solver, Status
from streamsketch.lp.standard_form import standard_form_of
from streamsketch.reduced.network.graph import graph_of
from streamsketch.routing import network_switch
from tests.oracle import assert_right
from tests.problems import INF, dense_lp, grid_flow, noisy, solver_on


def random_flow(seed, nodes=12, arcs=45):
    """Rows of either sign with equations and ranges; loops, parallel and fixed arcs; bounds that are no integers."""
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(nodes + 1, size=(2, arcs))
    matrix = np.zeros((nodes + 1, arcs))
    np.add.at(matrix, (tails, np.arange(arcs)), 1)
    np.add.at(matrix, (heads, np.arange(arcs)), -1)
    matrix = matrix[:nodes] * rng.choice([1, -1], (nodes, 1))
    unit = rng.choice([1, 0.1])
    flow = unit * rng.integers(-1, 4, arcs)
    lower, upper = flow - unit * rng.choice([0, 0, 1, 3], arcs), flow + unit * rng.choice([0, 1, 2, 5], arcs)
    supply = (matrix @ flow).round(1)
    row_lower, row_upper = supply - rng.choice([0, 0, 1, INF], nodes), supply + rng.choice([0, 0, 0, 2], nodes)
    return Model(matrix, row_lower, row_upper, lower, upper, rng.normal(size=arcs), str(rng.choice(["min", "max"])), 3)


def switch_of(solver):
    return solver._router.reduced.switch


def on_network(model, **settings):
    """A solver that stays on the network until a cost needs the tableau."""
    solver = solver_on("reduced", model, **settings)
    solver.solve(model.costs)
    switch_of(solver).review = lambda: None
    switch_of(solver)._move_to_network(network_switch.Counts(1, 1, 1))
    assert switch_of(solver).is_on_network
    return solver


def on_tableau(model, **settings):
    solver = solver_on("reduced", model, **settings)
    solver.solve(model.costs)
    switch_of(solver).review = lambda: None
    return solver


def assert_all_right(model, costs, answers):
    assert (answers.route == Route.REDUCED).all()
    for cost, answer in zip(costs, answers, strict=True):
        assert_right(model, cost, answer)


@pytest.mark.parametrize("seed", range(12))
def test_answers_flags_and_rank_are_those_of_the_tableau(seed):
    model = random_flow(seed)
    costs = np.random.default_rng(seed).normal(size=(40, model.num_columns))
    solver, other = on_network(model), on_tableau(model)
    answers = solver.solve_many(costs)
    assert switch_of(solver).is_on_network
    assert_all_right(model, costs, answers)
    assert answers.hard.tolist() == other.solve_many(costs).hard.tolist()
    assert solver.sketch.rank == other.sketch.rank


def test_a_model_that_the_solver_scales_unevenly_is_still_a_flow_problem():
    plain = grid_flow(12, units=300)
    model = replace(plain, upper=200 * 10 ** np.random.default_rng(0).uniform(0, 6, plain.num_columns))
    assert np.unique(np.abs(standard_form_of(model).matrix.value)).size > 1
    solver, costs = on_network(model), noisy(model, 20, 1.0)
    assert_all_right(model, costs, solver.solve_many(costs))
    assert switch_of(solver).is_on_network


def test_single_requests_and_parameters_in_the_costs():
    plain = grid_flow(5)
    tolled = {plain.column_names[j]: 1 + j / 7 for j in range(0, 40, 3)}
    model = plain.with_parameters({"toll": {"default": 0, "cost": tolled}})
    solver = solver_on("reduced", model)
    solver.solve([0.0])
    switch_of(solver)._move_to_network(network_switch.Counts(1, 1, 1))
    for toll in -3.1, 2.7, -0.6:
        instance = model.at([toll])
        assert solver.solve([toll]).objective == pytest.approx(Solver(instance).solve(instance.costs).objective)
    assert switch_of(solver).is_on_network


@pytest.mark.parametrize("seed", range(6))
def test_a_face_with_ties_goes_to_the_tableau_and_is_learned_whole(seed):
    model = random_flow(seed)
    costs = np.random.default_rng(seed).integers(-1, 2, (6, model.num_columns)).astype(float)
    solver, other = on_network(model), on_tableau(model)
    answers = solver.solve_many(costs)
    assert not switch_of(solver).is_on_network
    assert_all_right(model, costs, answers)
    assert answers.hard.tolist() == other.solve_many(costs).hard.tolist()
    assert solver.sketch.rank == other.sketch.rank


@pytest.mark.parametrize("seed", range(6))
def test_ties_do_not_matter_without_learning(seed):
    model = random_flow(seed)
    costs = np.random.default_rng(seed).integers(-1, 2, (30, model.num_columns)).astype(float)
    solver = on_network(model, learning=False)
    assert_all_right(model, costs, solver.solve_many(costs))
    assert switch_of(solver).is_on_network


def test_a_cycle_of_negative_cost_without_a_capacity_is_proved_unbounded():
    model = Model.from_arrays([1, 2, 4], A_eq=[[1, -1, 1], [-1, 1, -1]], b_eq=[1, -1])
    answers = on_network(model).solve_many([[5, 2, 4], [1, -2, 4], [1, 2, 4]])
    assert answers.status.tolist() == [Status.OPTIMAL, Status.UNBOUNDED, Status.OPTIMAL]
    assert answers.objective.tolist() == [4, -INF, 1]


def test_a_spoiled_flow_fails_the_proof_and_the_tableau_answers():
    model = grid_flow(6)
    solver = on_network(model)
    network = solver._router.reduced.lp.working_set.network
    network.flow[network.parent_arc[: model.num_rows]] += 0.25
    costs = noisy(model, 10, 0.01)
    assert_all_right(model, costs, solver.solve_many(costs))
    assert not switch_of(solver).is_on_network


def test_many_pivots_move_the_stream_to_the_network_and_few_move_it_back():
    model = grid_flow(16)
    solver = solver_on("reduced", model)
    costs = noisy(model, 200, 1.0)
    answers = solver.solve_many(costs)
    assert switch_of(solver).is_on_network
    assert_all_right(model, costs[-10:], answers[-10:])
    costs = noisy(model, 1500, 1e-3)
    answers = solver.solve_many(costs)
    assert not switch_of(solver).is_on_network
    assert_all_right(model, costs[-10:], answers[-10:])


def test_a_stream_of_ties_tries_the_network_ever_more_rarely(monkeypatch):
    model, moves = grid_flow(12), []
    network_at = network_switch.network_at
    monkeypatch.setattr(network_switch, "network_at", lambda *given: moves.append(1) or network_at(*given))
    costs = np.random.default_rng(0).integers(1, 4, (2000, model.num_columns))
    solver_on("reduced", model, max_rank=5).solve_many(costs)
    assert 2 <= len(moves) <= 5


def test_costs_that_come_back_are_recalled_without_a_pivot():
    model = grid_flow(16)
    solver, costs = on_network(model), noisy(model, 300, 1.0)
    first = solver.solve_many(costs)
    assert solver._router.reduced.lp.working_set.memory.state.count < 30
    solver.solve_many(costs)
    solver.solve_many(costs)
    pivots = solver._router.reduced.lp.pivots
    again = solver.solve_many(costs)
    assert solver._router.reduced.lp.pivots == pivots
    np.testing.assert_array_equal(again.x, first.x)


def test_the_rows_of_a_transport_problem_get_opposite_signs():
    matrix = sp.vstack([sp.kron(sp.eye(2), np.ones((1, 3))), sp.kron(np.ones((1, 2)), sp.eye(3))])
    graph = graph_of(standard_form_of(Model.from_arrays(np.ones(6), A_eq=matrix, b_eq=[3, 3, 2, 2, 2])))
    assert (graph.row_sign * graph.row_sign[0]).tolist() == [1, 1, -1, -1, -1]
    assert sorted([graph.tail[4], graph.head[4]]) == [1, 3]


@pytest.mark.parametrize(
    "model",
    [
        dense_lp(3),
        Model.from_arrays([1, 1, 1], A_eq=[[1, 1, 0], [0, 1, 1], [1, 0, 1]], b_eq=[1, 1, 1]),
        Model.from_arrays([1, 1], A_eq=[[1, 1], [-0.9, -1]], b_eq=[1, -1]),
        Model.from_arrays([1, 1], A_eq=[[1, 1]], b_eq=[1], vary=["rhs:*"]),
    ],
    ids=["dense", "odd cycle", "losses", "moving supply"],
)
def test_other_models_have_no_graph(model):
    assert graph_of(standard_form_of(model)) is None

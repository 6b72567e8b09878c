"""Speed never costs exactness: awkward costs and models, on both routes."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import InfeasibleModel, Model, Solver, Status
from tests.oracle import assert_right, cold_solve, is_vertex
from tests.problems import INF, degenerate_lp, dense_lp, grid_flow, noisy, solver_on, tied_costs

pytestmark = pytest.mark.parametrize("route", ["reduced", "full"])


@pytest.mark.parametrize("factor", [1e-9, 1e9, 1e-60, 1e17])
def test_the_units_of_a_cost_do_not_matter(route, factor):
    model = dense_lp(12)
    costs = noisy(model, 40, 0.3)
    plain, scaled = solver_on(route, model).solve_many(costs), solver_on(route, model).solve_many(factor * costs)
    np.testing.assert_allclose(scaled.x, plain.x, atol=1e-9)
    np.testing.assert_allclose(scaled.objective, factor * plain.objective, rtol=1e-9)
    assert scaled.hard.tolist() == plain.hard.tolist()


def test_units_may_change_from_one_cost_to_the_next(route):
    model = grid_flow(5)
    costs, solver = noisy(model, 60, 0.3), solver_on(route, model)
    answers = solver.solve_many(costs * np.resize([1e9, 1, 1e-9], (60, 1)))
    np.testing.assert_array_equal(answers.x, [cold_solve(model, cost)[1] for cost in costs])


@pytest.mark.parametrize("shortfall", [0, 1], ids=["penalty-avoided", "penalty-paid"])
def test_a_penalty_does_not_blur_the_costs_beside_it(route, shortfall):
    """Six sources of one unit each, and an emergency source, meet a demand."""
    demand, bounds = 2 + shortfall, [(0, 1)] * 6 + [(0, None)]
    model = Model.from_arrays(np.ones(7), A_ub=[[1] * 6 + [0]], b_ub=[2], A_eq=[[1] * 7], b_eq=[demand], bounds=bounds)
    rng = np.random.default_rng(0)
    small = 1 + 1e-3 * np.array([rng.permutation(6) for _ in range(50)])
    answers = solver_on(route, model).solve_many(np.column_stack([small, np.full(50, 1e9)]))
    np.testing.assert_allclose(answers.x[:, :6], small < 1.0015, atol=1e-9)
    np.testing.assert_allclose(answers.x[:, 6], shortfall, atol=1e-12)


def test_a_penalty_that_comes_and_goes(route):
    model = grid_flow(6, units=2)
    costs, rng = noisy(model, 80, 0.2), np.random.default_rng(1)
    closed = rng.integers(model.num_columns, size=80)
    costs[np.arange(80), closed] = 1e9
    answers = solver_on(route, model).solve_many(costs)
    assert (answers.route[1:] == route).all()
    for cost, arc, answer in zip(costs, closed, answers, strict=True):
        upper = np.where(np.arange(model.num_columns) == arc, 0, model.upper)
        assert answer.objective == pytest.approx(cold_solve(model, np.minimum(cost, 100), upper=upper)[0], rel=1e-12)


def test_badly_scaled_rows(route):
    model = dense_lp(10)
    scale = 10.0 ** np.random.default_rng(0).integers(-11, 12, model.num_rows)
    scaled = replace(model, matrix=sp.diags_array(scale) @ model.matrix, row_upper=scale * model.row_upper)
    costs = noisy(model, 40, 0.5)
    plain, answers = solver_on(route, model).solve_many(costs), solver_on(route, scaled).solve_many(costs)
    np.testing.assert_allclose(answers.x, plain.x, atol=1e-9)
    np.testing.assert_allclose(answers.duals * scale, plain.duals, atol=1e-9)


def test_a_zero_cost_makes_the_whole_region_its_face(route):
    model = grid_flow(4)
    solver = solver_on(route, model)
    answers = solver.solve_many([model.costs, 0 * model.costs, 0 * model.costs, -model.costs])
    assert answers.hard.tolist() == [True, True, False, False]
    assert answers.objective[1] == 0
    assert solver.sketch.rank == model.num_columns - (model.num_rows - 1)


def test_a_repeated_cost_is_hard_once(route):
    model = dense_lp(8)
    answers = solver_on(route, model).solve_many([model.costs] * 20)
    assert answers.hard.tolist() == [True] + [False] * 19
    np.testing.assert_allclose(answers.x, answers.x[[0] * 20], atol=1e-12)


def test_no_rows_at_all(route):
    solver = solver_on(route, Model.from_arrays([0, 0], bounds=[(0, None), (-1, 2)]))
    answers = solver.solve_many([[-1, 1], [1, 1], [1, -1], [-1, 0], [0, 1]])
    assert answers.status.tolist() == ["unbounded", "optimal", "optimal", "unbounded", "optimal"]
    assert answers.objective.tolist() == [-INF, -1, -2, -INF, -1]
    assert answers.duals.shape == (5, 0)
    assert (solver.certificate.samples, solver.sketch.rank) == (3, 2)


def test_free_columns_that_cost_nothing_still_give_a_vertex(route):
    model = Model.from_arrays(
        [1, 0, 0], A_ub=[[0, 1, 1], [0, -1, 1], [0, 0, -1]], b_ub=[1, 1, 1], bounds=[(0, 1), *[(None, None)] * 2]
    )
    for answer in solver_on(route, model).solve_many([[1, 0, 0], [-1, 0, 0], [0, 0, 0]]):
        assert is_vertex(model, answer.x)


def test_a_long_but_bounded_edge_is_not_called_unbounded(route):
    model = Model.from_arrays([0, 0], A_ub=[[1, -1e10]], b_ub=[0], bounds=[(0, None), (0, 1)])
    answers = solver_on(route, model).solve_many([[1, 1], [-1, 0]])
    assert answers.objective.tolist() == [0, -1e10]


@pytest.mark.parametrize("seed", range(4))
def test_huge_totals_that_agree_but_for_rounding_are_feasible(route, seed):
    rng = np.random.default_rng(seed)
    matrix = sp.vstack([sp.kron(sp.eye(5), np.ones((1, 6))), sp.kron(np.ones((1, 5)), sp.eye(6))])
    totals, costs = matrix @ rng.random(30), rng.random((10, 30))
    small, huge = (Model.from_arrays(costs[0], A_eq=matrix, b_eq=unit * totals) for unit in (1, 1e11))
    answers = solver_on(route, huge).solve_many(costs)
    np.testing.assert_allclose(answers.objective, [1e11 * cold_solve(small, cost)[0] for cost in costs], rtol=1e-9)


def test_one_huge_bound_does_not_excuse_a_small_contradiction(route):
    model = Model.from_arrays([1, 1], A_eq=[[1, 0], [1, 0]], b_eq=[1, 1.001], bounds=[(0, 2), (0, 1e12)])
    with pytest.raises(InfeasibleModel):
        solver_on(route, model)


def test_beales_cycling_example(route):
    matrix = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    solver = solver_on(route, Model.from_arrays(np.ones(4), A_ub=matrix, b_ub=[0, 0, 1]))
    assert solver.solve(np.ones(4)).objective == 0
    assert solver.solve([-0.75, 20, -0.5, 6]).objective == pytest.approx(-1.25)


@pytest.mark.parametrize("seed", range(25))
def test_degenerate_lps_under_row_and_cost_scaling(route, seed):
    rng = np.random.default_rng([7, seed])
    model = degenerate_lp(rng, bounded=seed % 2)
    scale = 10.0 ** rng.uniform(-6, 6, model.num_rows)
    rows = {"row_lower": scale * model.row_lower, "row_upper": scale * model.row_upper}
    scaled = replace(model, matrix=model.matrix.toarray() * scale[:, None], offset=0, **rows)
    costs, units = tied_costs(rng, model, 20), 10.0 ** rng.integers(-9, 10, 20)
    plain = solver_on(route, model).solve_many(costs)
    answers = solver_on(route, scaled).solve_many(costs * units[:, None])
    for cost, answer in zip(costs, plain, strict=True):
        assert_right(model, cost, answer)
    assert Status.FAILED not in answers.status
    np.testing.assert_allclose(answers.objective / units, plain.objective - model.offset, atol=1e-8)
    assert answers.hard.tolist() == plain.hard.tolist()


@pytest.mark.parametrize("units", [1e-4, 1e-6])
def test_a_penalty_paid_elsewhere_does_not_blur_tiny_costs(route, units):
    flow = grid_flow(6)
    matrix, supply = sp.block_diag([flow.matrix, [[1]]]), np.append(flow.row_upper, 1)
    model = Model.from_arrays(np.append(flow.costs, 1), A_eq=matrix, b_eq=supply, bounds=(0, 2))
    costs = noisy(flow, 60, 0.1)
    answers = solver_on(route, model).solve_many(np.column_stack([units * costs, np.full(60, 1e9)]))
    np.testing.assert_array_equal(answers.x[:, :-1], [cold_solve(flow, cost)[1] for cost in costs])


def test_tiny_limits_do_not_make_the_solvers_own_mean_cost_a_bad_one(route):
    plain = dense_lp(15)
    model = replace(plain, row_upper=plain.row_upper * 1e-18, lower=plain.lower * 1e-18, upper=plain.upper * 1e-18)
    costs = plain.costs + np.random.default_rng(0).normal(0, 0.5, (2000, 15))
    answers = solver_on(route, model).solve_many(costs)
    assert 1e18 * answers.objective == pytest.approx(Solver(plain).solve_many(costs).objective)

"""Hard flags and rank against the paper's algorithm, written literally."""

import numpy as np
import pytest

from streamsketch import Model, Solver
from tests.oracle import PaperLearner, assert_right, cold_solve, is_vertex
from tests.problems import degenerate_lp, grid_flow, noisy, solver_on, tied_costs


@pytest.mark.parametrize("bounded", [True, False], ids=["polytope", "with-rays"])
@pytest.mark.parametrize("seed", range(30))
def test_degenerate_lps_learn_as_the_paper_does_on_both_routes(seed, bounded):
    rng = np.random.default_rng([seed, bounded])
    model = degenerate_lp(rng, bounded)
    paper, solvers = PaperLearner(model), [solver_on(route, model) for route in ("reduced", "full")]
    for cost in tied_costs(rng, model, 12):
        hard = paper.learn(cost)
        for solver in solvers:
            answer = solver.solve(cost)
            assert_right(model, cost, answer)
            assert (answer.hard, solver.sketch.rank) == (hard, paper.rank)
            assert answer.status == "unbounded" or is_vertex(model, answer.x)
    for solver in solvers:
        U = solver.sketch.directions
        np.testing.assert_allclose(U.T @ U, np.eye(paper.rank), atol=1e-12)
        np.testing.assert_allclose(U @ (U.T @ paper.directions), paper.directions, atol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_faces_that_come_back_are_flagged_as_the_paper_does(seed):
    rng = np.random.default_rng([seed, 2])
    model = degenerate_lp(rng)
    paper, costs = PaperLearner(model), tied_costs(rng, model, 8)
    expected = np.zeros((8, 6), bool)
    expected[:, 0] = [paper.learn(cost) for cost in costs]
    stream = [costs[rng.integers(new + 1) if turn else new] for new, turn in np.ndindex(8, 6)]
    np.testing.assert_array_equal(solver_on("reduced", model).solve_many(stream).hard, expected.ravel())


def test_the_papers_square_needs_one_direction():
    solver = Solver(Model.from_arrays([0, 0], bounds=(-1, 1)))
    rng = np.random.default_rng(0)
    costs = np.column_stack([rng.uniform(-1.7, -1, 200), rng.uniform(-1, 1, 200)])
    answers = solver.solve_many(costs)
    np.testing.assert_array_equal(answers.x, -np.sign(costs))
    assert (solver.certificate.samples, solver.certificate.hard, answers.hard.sum()) == (200, 2, 2)
    assert solver.sketch.anchor[0] == 1
    np.testing.assert_array_equal(np.abs(solver.sketch.directions), [[0], [1]])


def test_a_tie_on_the_square_is_hard_though_the_answer_stays():
    solver = Solver(Model.from_arrays([0, 0], bounds=(-1, 1)))
    answers = solver.solve_many([[-1, 1], [-1, 2], [-1, 0], [-1, -1]])
    assert answers.hard.tolist() == [True, False, True, False]


@pytest.mark.parametrize("route", ["reduced", "full"])
def test_a_face_along_a_ray_makes_the_ray_a_direction(route):
    solver = solver_on(route, Model.from_arrays([0, 0, 0], A_ub=[[1, -1, 0]], b_ub=[0]))
    assert solver.solve([1, 1, 1]).hard
    assert solver.solve([-1, 1, 1]).hard
    np.testing.assert_allclose(np.abs(solver.sketch.directions.T), [[0.5**0.5, 0.5**0.5, 0]])
    assert not solver.solve([-2, 2, 5]).hard


def test_network_lps_give_integral_vertices_even_under_ties():
    model = grid_flow(7)
    costs = np.round(noisy(model, 300, 0.3))
    answers = Solver(model).solve_many(costs)
    np.testing.assert_array_equal(answers.x, np.round(answers.x))
    assert answers.objective[::10].tolist() == [cold_solve(model, cost)[0] for cost in costs[::10]]


@pytest.mark.parametrize("route", ["reduced", "full"])
@pytest.mark.parametrize("upper", [1, None], ids=["box", "orthant"])
@pytest.mark.parametrize("first", [True, False], ids=["first-cost", "later-cost"])
def test_a_face_of_a_hundred_dimensions_is_learned_whole(route, upper, first):
    solver = solver_on(route, Model.from_arrays(np.ones(100), bounds=(0, upper)))
    answers = solver.solve_many([np.ones(100), np.zeros(100), np.zeros(100)][first:])
    assert (solver.sketch.rank, answers.hard[-1]) == (100, False)


@pytest.mark.parametrize("route", ["reduced", "full"])
def test_rays_inside_the_slice_do_not_hide_the_bounded_part_of_a_face(route):
    rng = np.random.default_rng(0)
    matrix = np.hstack([rng.normal(size=(20, 40)), np.eye(20)])
    bounds = [(0, None)] * 20 + [(0, 1)] * 20 + [(None, None)] * 20
    solver = solver_on(route, Model.from_arrays(np.zeros(60), A_eq=matrix, b_eq=np.ones(20), bounds=bounds))
    for free_of_charge, rank in (0, 0), (20, 20), (40, 40):
        solver.solve((np.arange(60) >= free_of_charge) & (np.arange(60) < 40))
        assert solver.sketch.rank == rank

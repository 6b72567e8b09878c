from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import Model, Solver
from streamsketch.covering.search.integrality import has_integral_faces
from tests.covering import cases
from tests.covering.enumeration import (
    assignments,
    best_cases,
    grid_paths,
    optima_by_bases,
    rank_of,
    reachable_among,
)


@cache
def enumerated(make, seed):
    case = make(np.random.default_rng(seed))
    return *case, optima_by_bases(*case)


def assert_spans(solver, coverage, optima):
    assert coverage.complete, coverage
    assert (coverage.rank, solver.sketch.anchor is None) == (rank_of(optima), not len(optima))
    if len(optima):
        moves, directions = optima - solver.sketch.anchor, solver.sketch.directions
        np.testing.assert_allclose(moves @ directions @ directions.T, moves, atol=1e-7)
        still = np.flatnonzero(np.ptp(optima, axis=0) < 1e-9)
        assert coverage.fixed_columns == pytest.approx({solver.model.column_names[j]: optima[0, j] for j in still})


@pytest.mark.parametrize("make", [cases.degenerate, cases.unbounded, cases.network, cases.general, cases.parametric])
def test_small_lps(make, one_search):
    for seed in range(15):
        model, lower, upper, optima = enumerated(make, seed)
        solver = Solver(model)
        assert_spans(solver, solver.cover(lower, upper), optima)


@pytest.mark.parametrize("make", [cases.degenerate, cases.unbounded, cases.general])
def test_units_decide_nothing(make, one_search):
    rng = np.random.default_rng(0)
    for seed in range(8):
        model, lower, upper, optima = enumerated(make, seed)
        twin, *box = cases.in_other_units(rng, model, lower, upper, digits=6)
        coverage = Solver(twin).cover(*box)
        assert (coverage.complete, coverage.rank) == (True, rank_of(optima))
        if len(optima):
            assert len(coverage.fixed_columns) == np.count_nonzero(np.ptp(optima, axis=0) < 1e-9)


@pytest.mark.parametrize("whole_numbers", [False, True])
@pytest.mark.parametrize("family", [grid_paths, assignments])
def test_six_by_six_at_a_quarter(family, whole_numbers):
    rng = np.random.default_rng(0)
    model, vertices = family(6, lambda n: 4.0 * rng.integers(1, 8, n) if whole_numbers else rng.uniform(1, 10, n))
    lower, upper = 0.75 * model.costs, 1.25 * model.costs
    solver = Solver(model, containment_budget=None)
    reachable = reachable_among(vertices, lower, upper)
    assert_spans(solver, solver.cover(lower, upper), reachable)
    assert 0 < rank_of(reachable) < rank_of(vertices)
    costs = np.vstack([best_cases(vertices, lower, upper), rng.uniform(lower, upper, (200, len(lower)))])
    assert not solver.solve_many(costs).hard.any()


@pytest.mark.parametrize(("cycle", "share", "rank"), [(3, 0.1, 0), (3, 0.5, 3), (4, 0.1, 1)])
def test_half_a_unit_counts_where_vertices_are_not_whole(cycle, share, rank, one_search):
    # The best fractional matching on an odd cycle takes half of each edge.
    matrix = np.eye(cycle) + np.roll(np.eye(cycle), 1, axis=1)
    model = Model.from_arrays(np.ones(cycle), A_ub=matrix, b_ub=np.ones(cycle), sense="max")
    coverage = Solver(model).cover((1 - share) * model.costs, (1 + share) * model.costs)
    assert (coverage.complete, coverage.rank) == (True, rank)
    assert has_integral_faces(model.matrix, model.row_upper) == (cycle == 4)


def test_a_grid_with_arcs_both_ways():
    forward, paths = grid_paths(6, np.ones)
    costs = np.random.default_rng(0).uniform(1, 10, 120)
    model = Model.from_arrays(costs, A_eq=sp.hstack([forward.matrix, -forward.matrix]), b_eq=forward.row_lower)
    solver = Solver(model)
    assert solver.cover(0.75 * costs, 1.25 * costs).complete
    assert not solver.solve_many(best_cases(np.c_[paths, 0 * paths], 0.75 * costs, 1.25 * costs)).hard.any()


def two_ways(margin, steps=12):
    """A chain of steps costs 1 to 2 each. One arc that replaces them all is `margin` cheaper than their worst."""
    matrix = np.c_[np.eye(steps), np.ones(steps)]
    model = Model.from_arrays(np.r_[np.full(steps, 1.5), 2 * steps], A_eq=matrix, b_eq=np.ones(steps))
    return model, np.r_[np.ones(steps), 2 * steps - margin], np.r_[np.full(steps, 2), 3 * steps]


def test_sampling_misses_a_tiny_corner():
    model, lower, upper = two_ways(1e-3)
    sampled = Solver(model)
    sampled.solve_many(np.random.default_rng(0).uniform(lower, upper, (10_000, len(lower))))
    assert (sampled.sketch.rank, Solver(model).cover(lower, upper).rank) == (0, 1)


@pytest.mark.parametrize(("margin", "rank"), [(1e-3, 1), (1e-9, 1), (0, 1), (-1e-6, 0), (-1e-3, 0)])
def test_a_corner_counts_however_small_and_so_does_a_tie(margin, rank, one_search):
    model, lower, upper = two_ways(margin)
    coverage = Solver(model).cover(lower, upper)
    assert (coverage.complete, coverage.rank) == (True, rank)


@pytest.mark.parametrize(("least", "rank"), [(0.99e7, 1), (1.01e7, 0)])
def test_duals_far_above_any_usual_big_m(least, rank, one_search):
    # Each stage takes ten times the next, so the last one's unit is worth 1e7 of the first. A side supply competes.
    matrix = np.c_[np.eye(8) - 10 * np.eye(8, k=1), np.eye(8)[-1]]
    model = Model.from_arrays(np.eye(9)[0], A_eq=matrix, b_eq=np.eye(8)[-1])
    coverage = Solver(model).cover({"x0": 0.5, "x8": least}, {"x0": 1, "x8": 2e7})
    assert (coverage.complete, coverage.rank) == (True, rank)


def test_a_hull_smaller_than_the_face_that_holds_it(one_search):
    # Two opposite corners of a pyramid's base and its top are optimal, and no facet holds all three.
    matrix = [[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1]]
    model = Model.from_arrays([0, 0, -1], A_ub=matrix, b_ub=np.ones(4), bounds=[(None, None)] * 2 + [(0, None)])
    solver = Solver(model)
    lower, upper = np.array([-3, -0.5, -1]), np.array([3, 0.5, -1])
    optima = optima_by_bases(model, lower, upper)
    assert rank_of(optima) == 2
    assert_spans(solver, solver.cover(lower, upper), optima)


def test_a_small_move_that_the_probe_hardly_sees(one_search):
    model, lower, upper, optima = enumerated(cases.general, 10)
    shift = np.full(model.num_columns, 2.0**15)
    bounds = {"lower": model.lower + shift, "upper": model.upper + shift}
    solver = Solver(replace(model, **bounds, row_upper=model.row_upper + model.matrix @ shift))
    assert (solver.cover(lower, upper).rank, rank_of(optima)) == (1, 1)


@pytest.mark.parametrize(("lower", "upper", "rank"), [([-1, 0], [1, 0], 2), ([1, 0], [2, 0], 0)])
def test_a_model_without_any_limit(lower, upper, rank, one_search):
    coverage = Solver(Model.from_arrays([0, 0], bounds=(None, None))).cover(lower, upper)
    assert (coverage.complete, coverage.rank) == (True, rank)


def test_penalties_and_wide_ranges_hide_no_small_cost():
    model = Model.from_arrays([1e-3, 2e-3, 3e-3, 4e-3, 1e9], A_eq=[[1] * 5], b_eq=[2.5], bounds=(0, 1))
    coverage = Solver(model).cover({"x4": 1e8, "x0": 1e-3}, {"x4": 1e12, "x0": 3.5e-3})
    assert (coverage.complete, coverage.rank, coverage.fixed_columns) == (True, 1, {"x1": 1, "x3": 0, "x4": 0})
    coverage = Solver(model).cover({"x4": 0}, {"x4": 1e9})
    assert (coverage.complete, coverage.rank, coverage.fixed_columns) == (True, 2, {"x0": 1, "x3": 0})


def test_independent_blocks_do_not_multiply():
    # 2^40 vertices are optimal, and in each block one item never is.
    matrix = np.kron(np.eye(40), np.ones(3))
    model = Model.from_arrays(np.tile([10, 11, 20], 40), A_eq=matrix, b_eq=np.ones(40))
    search = Solver(replace(model, costs=-model.costs, sense="max"))
    coverage = search.cover(-1.1 * model.costs, -0.9 * model.costs)
    assert (coverage.complete, coverage.rank, len(coverage.fixed_columns)) == (True, 40, 40)

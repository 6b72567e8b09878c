import csv

import numpy as np
import pytest

from streamsketch import Solver, read_model
from tests.conftest import SHARED
from tests.oracle import assert_right, assert_self_evident, cold_solve
from tests.problems import noisy, solver_on

NAMES = sorted(path.name.removesuffix(".mps.gz") for path in (SHARED / "data" / "netlib").glob("*.mps.gz")) or ["none"]
# The published table is out for the first, and leaves out the second's objective constant.
CORRECTED = {"80bau3b": 987224.19, "e226": -11.638929}


@pytest.mark.parametrize("name", NAMES)
def test_published_optimum_and_perturbed_costs(name, shared):
    folder = shared / "data" / "netlib"
    model = read_model(folder / f"{name}.mps.gz")
    with (folder / "optima.csv").open() as table:
        published = {row[0]: row[1] for row in csv.reader(table)}
    solver = Solver(model)
    assert solver.solve(model.costs).objective == pytest.approx(CORRECTED.get(name, float(published[name])), rel=1e-7)

    count, cold = (6, 2) if model.num_columns > 5000 else (24, 4)
    costs = np.vstack([noisy(model, count, 0.002), noisy(model, count, 0.05, seed=1)])
    for index, answer in enumerate(solver.solve_many(costs)):
        if index % (2 * count // cold) == 1:
            assert_right(model, costs[index], answer)
        elif answer.status != "unbounded":
            assert_self_evident(model, costs[index], answer)


@pytest.mark.parametrize("name", ["adlittle", "degen2", "grow7", "recipe", "scagr25", "share2b"])
def test_the_routes_agree_on_hard_flags_and_rank(name, shared):
    model = read_model(shared / "data" / "netlib" / f"{name}.mps.gz")
    costs = noisy(model, 60, 0.01)
    reduced, full = solver_on("reduced", model), solver_on("full", model)
    assert reduced.solve_many(costs).hard.tolist() == full.solve_many(costs).hard.tolist()
    assert reduced.sketch.rank == full.sketch.rank


def test_faces_that_are_thin_beside_their_distance_from_the_anchor_are_found_on_every_route(shared):
    model = read_model(shared / "data" / "netlib" / "israel.mps.gz")
    costs = model.costs * np.exp(0.02 * np.random.default_rng(1).normal(size=(400, model.num_columns)).cumsum(axis=0))
    single = solver_on("reduced", model)
    flags = [single.solve(cost).hard for cost in costs]
    for route in "reduced", "full":
        assert solver_on(route, model).solve_many(costs).hard.tolist() == flags


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_a_penalty_on_a_basic_column_at_zero_adds_no_rounding_to_the_objective(shared, seed):
    model = read_model(shared / "data" / "netlib" / "sc205.mps.gz")
    costs = noisy(model, 120, 0.03)
    costs[np.arange(120), np.random.default_rng(seed).choice(model.num_columns, 120)] = 1e9
    for cost, answer in zip(costs, Solver(model).solve_many(costs), strict=True):
        assert answer.objective == pytest.approx(cold_solve(model, cost)[0], rel=1e-7, abs=1e-7)


def test_costs_with_rounding_in_place_of_zeros(shared):
    model = read_model(shared / "data" / "netlib" / "grow7.mps.gz")
    costs = noisy(model, 12, 0.03) + 1e-15 * np.random.default_rng(0).random((12, model.num_columns))
    for cost, answer in zip(costs, solver_on("full", model).solve_many(costs), strict=True):
        assert_right(model, cost, answer)


@pytest.mark.parametrize("route", ["reduced", "full"])
@pytest.mark.parametrize(
    ("name", "dimension"),
    [("boeing2", 129), ("capri", 195), ("degen2", 138), ("grow7", 161), ("lotfi", 213), ("scsd1", 683)],
)
def test_a_zero_cost_finds_the_dimension_of_the_region(name, dimension, route, shared):
    model = read_model(shared / "data" / "netlib" / f"{name}.mps.gz")
    solver = solver_on(route, model, containment_budget=None)
    assert solver.solve_many([model.costs, 0 * model.costs, 0 * model.costs]).hard.tolist() == [True, True, False]
    assert solver.sketch.rank == dimension

"""Streams from each family against the rational judge, and twins in other units."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from streamsketch import Solver, read_model
from streamsketch.lp.standard_form import standard_form_of
from tests.oracle import cold_solve
from tests.problems import INF, degenerate_lp, dense_lp, grid_flow, noisy, solver_on, tied_costs
from tests.units.families import FAMILIES, in_other_units, plain
from tests.units.judging import keeps_the_guarantee
from tests.units.long_run import judge_stream
from tests.units.rational import RationalLP

both_routes = pytest.mark.parametrize("route", ["reduced", "full"])


def test_the_judge_agrees_with_highs_on_well_scaled_lps():
    seen = set()
    for seed in range(25):
        model, costs, _ = plain(np.random.default_rng(seed), 4, boxed=0.5)
        judge = RationalLP(model)
        for cost in costs:
            optimum = cold_solve(model, cost)[0]
            assert judge.solve(cost)[0] == (None if optimum is None else pytest.approx(optimum))
            seen.add(optimum is None)
    assert seen == {True, False}


@both_routes
@pytest.mark.parametrize("family", FAMILIES)
def test_every_answer_is_the_exact_one(family, route):
    counts = sum((judge_stream(family, seed, route, length=12) for seed in range(20)), Counter())
    assert counts["right"] == counts["costs"] >= 200


def well_scaled(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        return rng, *plain(rng, 25)[:2]
    model = degenerate_lp(rng, bounded=seed % 2)
    return rng, model, tied_costs(rng, model, 25)


@both_routes
@pytest.mark.parametrize("seed", range(24))
def test_a_twin_in_other_units_has_the_same_answers_flags_and_slice(seed, route):
    rng, model, costs = well_scaled(seed)
    twin, twin_costs, columns = in_other_units(rng, model, costs)
    solver, other = solver_on(route, model), solver_on(route, twin)
    answers, twin_answers = solver.solve_many(costs), other.solve_many(twin_costs)
    assert twin_answers.status.tolist() == answers.status.tolist()
    np.testing.assert_allclose(twin_answers.objective, answers.objective, rtol=1e-12, atol=1e-12)
    assert twin_answers.hard.tolist() == answers.hard.tolist()
    assert other.sketch.rank == solver.sketch.rank
    assert other.sketch.moving_columns.tolist() == solver.sketch.moving_columns.tolist()
    directions = other.sketch.directions
    np.testing.assert_allclose(directions.T @ directions, np.eye(other.sketch.rank), atol=1e-12)
    for x in twin_answers.x[twin_answers.status == "optimal"]:
        assert solver.sketch.holds(x * columns)


@pytest.mark.parametrize("model", [grid_flow(6), dense_lp(9)], ids=["network", "dense"])
def test_twins_in_bad_units_have_one_standard_form(model):
    twins = (in_other_units(np.random.default_rng(seed), model, model.costs)[0] for seed in (0, 1))
    form, twin_form = map(standard_form_of, twins)
    for own, other in (form.matrix.value, twin_form.matrix.value), (form.upper, twin_form.upper):
        np.testing.assert_array_equal(own, other)


@pytest.mark.parametrize("outlier", ["dust", "bounds"])
def test_outliers_do_not_steer_the_units(outlier):
    model = replace(grid_flow(6), upper=np.full(60, INF))
    specks = 10 ** np.random.default_rng(0).uniform(-35, -15, model.matrix.shape)
    changes = {"dust": {"matrix": model.matrix + specks}, "bounds": {"upper": np.full(60, 1e14)}}
    scale = standard_form_of(replace(model, **changes[outlier])).column_scale
    assert 0.25 <= scale.min() <= scale.max() <= 8


@both_routes
@pytest.mark.parametrize("trouble", ["dust in idle rows", "paid penalty"])
def test_a_model_too_large_for_the_exact_simplex_is_refined(trouble, route, monkeypatch):
    monkeypatch.setattr("streamsketch.full.exact.simplex.ExactSimplex.start", None)
    model = clean = grid_flow(12)
    costs = noisy(model, 8, 0.2)
    if trouble == "paid penalty":
        costs[:, 0] = 1e19  # the source has two arcs of capacity 2 for its three units
        clean = replace(model, upper=np.r_[1, model.upper[1:]])
    else:
        # The first arc sends a speck of flow between two nodes in a corner that the optimum leaves idle.
        specks = np.zeros(model.matrix.shape)
        specks[[9, 23], 0] = -1e-20, 1e-20
        model = replace(model, matrix=model.matrix + specks)
    for cost, answer in zip(costs, solver_on(route, model, learning=False).solve_many(costs), strict=True):
        assert keeps_the_guarantee(model, cost, answer.x, answer.duals), answer.reason
        assert answer.objective == pytest.approx(cost @ cold_solve(clean, cost.clip(0, 1e3))[1], rel=1e-9)


@pytest.mark.parametrize("name", ["adlittle", "boeing2", "israel", "scagr25", "scsd1"])
def test_netlib_twins_learn_alike(name, shared):
    model = read_model(shared / "data" / "netlib" / f"{name}.mps.gz")
    costs = noisy(model, 30, 0.02)
    twin, twin_costs, columns = in_other_units(np.random.default_rng(0), model, costs, bits=20)
    solver, other = solver_on("reduced", model), solver_on("reduced", twin)
    answers, twin_answers = solver.solve_many(costs), other.solve_many(twin_costs)
    if name != "israel":  # it has ties, and which vertex comes next depends on where the sketch's last walk ended
        np.testing.assert_allclose(twin_answers.x * columns, answers.x, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(twin_answers.objective, answers.objective, rtol=1e-12)
    assert other.sketch.rank == solver.sketch.rank
    assert all(solver.sketch.holds(x * columns) for x in twin_answers.x)
    assert twin_answers.hard.tolist() == answers.hard.tolist()


def test_a_small_model_whose_dust_decides_keeps_the_strict_proof():
    assert judge_stream("dust", 1199, "reduced").keys() <= {"costs", "right", "ill-posed"}


@pytest.mark.parametrize("seed", [1228, 2121])
def test_the_directions_stay_orthonormal_beside_a_huge_anchor(seed):
    model, costs = FAMILIES["dust"](np.random.default_rng(seed), 100)
    solver = Solver(model)
    solver.solve_many(costs)
    directions = solver.sketch.directions
    assert directions.T @ directions == pytest.approx(np.eye(solver.sketch.rank), abs=1e-9)

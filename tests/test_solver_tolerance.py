"""The setting `tolerance`: limits may be missed by that much in the model's units, and by no more."""

from pathlib import Path

import numpy as np
import pytest

from streamsketch import InfeasibleModel, Model, SettingsError, Solver, read_model, write_model
from tests.cli.invoke import invoke, json_lines
from tests.problems import solver_on

ROUTES = pytest.mark.parametrize("route", ["reduced", "full"])


def shares(count=3, unit=1.0):
    """Each share is given, and so is their total. The rows are written in `unit`."""
    matrix = unit * np.vstack([np.eye(count), np.ones(count)])
    return Model.from_arrays(np.arange(1, count + 1), A_eq=matrix, b_eq=np.zeros(count + 1), vary=["rhs:*"])


def largest_miss(model, request, x):
    entries = model.entries_at(request)
    values = np.append(x, model.matrix @ x)
    lower, upper = (np.append(entries[side], entries[f"row_{side}"]) for side in ("lower", "upper"))
    return np.maximum(lower - values, values - upper).max()


@ROUTES
def test_shares_rounded_to_float32_are_infeasible_as_written_and_optimal_on_request(route):
    model = shares(5)
    parts = np.random.default_rng(0).dirichlet(np.ones(5), 40).astype(np.float32)
    requests = np.column_stack([parts, np.ones(40)])
    adds_up = parts.astype(float).sum(axis=1) == 1
    assert (solver_on(route, model).solve_many(requests).status == np.where(adds_up, "optimal", "infeasible")).all()

    answers = solver_on(route, model, tolerance=1e-7).solve_many(requests)
    assert (answers.status == "optimal").all()
    assert answers.objective == pytest.approx(parts @ model.costs, abs=2e-6)
    assert max(largest_miss(model, *pair) for pair in zip(requests, answers.x, strict=True)) <= 1e-7


@ROUTES
@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
@pytest.mark.parametrize(("excess", "status"), [(0.9, "optimal"), (3.9, "optimal"), (4.1, "infeasible")])
def test_each_row_may_be_missed_by_the_tolerance_in_its_own_units(route, unit, excess, status):
    """Four rows share the excess."""
    model = shares(unit=unit)
    solver = solver_on(route, model, tolerance=1e-6)
    solver.solve(unit * np.array([1, 2, 3, 6]))
    request = unit * np.array([1, 2, 3, 6]) + [0, 0, 0, excess * 1e-6]
    answer = solver.solve(request)
    assert answer.status == status
    assert status == "infeasible" or largest_miss(model, request, answer.x) <= 1e-6 + 1e-11 * unit


@ROUTES
@pytest.mark.parametrize(("cap", "status"), [(-9e-16, "optimal"), (-9e-8, "optimal"), (-3e-7, "infeasible")])
def test_bounds_may_cross_by_the_tolerance(route, cap, status):
    model = Model.from_arrays([-1, -2], [[1, 1]], [5], bounds=(0, 3), vary=["upper:x0"])
    solver = solver_on(route, model, tolerance=1e-7)
    answers = solver.solve_many([[3], [cap], [1]])
    assert answers.status.tolist() == ["optimal", status, "optimal"]
    assert answers.objective[[0, 2]].tolist() == [-8, -7]
    if status == "optimal":
        assert (answers.x[1].tolist(), answers.route[1]) == ([0, 3], route)
    assert solver_on(route, model).solve([cap]).status == "infeasible"


@ROUTES
def test_a_request_that_is_barely_infeasible_says_by_how_much_and_names_the_setting(route):
    solver = solver_on(route, shares())
    solver.solve([1, 2, 3, 6])
    reason = solver.solve([1, 2, 3, 6 + 3e-6]).reason
    assert "3e-06" in reason
    assert "tolerance=1e-05" in reason
    assert Solver(shares(), tolerance=1e-5).solve([1, 2, 3, 6 + 3e-6]).status == "optimal"
    assert "tolerance" not in solver.solve([1, 2, 3, 7]).reason


def test_a_fixed_model_that_is_barely_infeasible_is_refused_with_that_advice():
    model = shares().at([1, 2, 3, 6 + 3e-8])
    with pytest.raises(InfeasibleModel, match="tolerance=1e-07"):
        Solver(model)
    answers = Solver(model, tolerance=1e-7).solve_many([[1, 2, 3], [-1, 0, 1], [3, 2, 1]])
    assert answers.objective == pytest.approx([14, 2, 10], abs=1e-6)


@pytest.mark.parametrize("tolerance", [-1e-9, float("nan"), float("inf"), "1e-7"])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(SettingsError, match="tolerance must be"):
        Solver(shares(), tolerance=tolerance)


def test_flux_ranges_of_a_genome_scale_model_with_its_growth_held_at_the_optimum(shared):
    model = read_model(shared / "data" / "metabolic" / "ijo1366_pinned.mps.gz")
    costs = np.eye(model.num_columns)[::100]
    answers = Solver(model, tolerance=1e-7).solve_many(costs)
    assert (answers.status == "optimal").all()
    assert max(largest_miss(model, *pair) for pair in zip(costs, answers.x, strict=True)) <= 1.1e-7


def test_the_flag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(shares(2), "shares.mps", parameters="shares.json")
    Path("rounded.jsonl").write_text("[0.33333334, 0.66666669, 1]")
    command = "solve", "shares.mps", "rounded.jsonl", "--parameters", "shares.json"
    assert json_lines(invoke(*command).stdout)[0]["status"] == "infeasible"
    assert json_lines(invoke(*command, "--tolerance", "1e-7").stdout)[0]["status"] == "optimal"


def test_the_config_key(sim):
    sim.start_worker(shares(2), solver={"tolerance": 1e-7}).wait_ready()
    sim.send(b"[0.33333334, 0.66666669, 1]", b"[0.3, 0.6, 1]", partition=0)
    sim.settle()
    assert [reply.fields["status"] for reply in sim.replies()] == ["optimal", "infeasible"]

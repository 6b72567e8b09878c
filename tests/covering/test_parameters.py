import json

import numpy as np
import pytest

from streamsketch import Model, Solver, read_model, write_model
from tests.cli.invoke import invoke
from tests.oracle import cold_solve

# Three plants of 10 each meet a load of 8. Gas is the cheapest until its price doubles.
PLANTS = Model.from_arrays(
    [10, 20, 50],
    A_eq=[[1, 1, 1]],
    b_eq=[8],
    bounds=(0, 10),
    column_names=["gas", "coal", "oil"],
    parameters={"price": {"default": 1, "cost": {"gas": 10}}, "load": {"default": 8, "rhs": {"r0": 1}}},
)


@pytest.mark.parametrize(
    ("upper", "rank", "fixed"),
    [
        ({"price": 1.9}, 0, {"gas": 8, "coal": 0, "oil": 0}),
        ({"price": 2}, 1, {"oil": 0}),
        ({"load": 10}, 1, {"coal": 0, "oil": 0}),
        ({"load": 20}, 2, {"oil": 0}),
        ({"load": 20.001}, 3, {}),
    ],
)
def test_prices_and_loads(upper, rank, fixed):
    solver = Solver(PLANTS)
    coverage = solver.cover({}, upper)
    assert (coverage.complete, coverage.rank, coverage.fixed_columns) == (True, rank, fixed)
    box = coverage.box
    requests = np.vstack([box.upper, np.random.default_rng(0).uniform(box.lower, box.upper, (50, 2))])
    assert not solver.solve_many(requests).hard.any()


@pytest.mark.parametrize(("least", "rank", "has_optimum"), [(25, 1, True), (30, 0, True), (31, 0, False)])
def test_infeasible_members_are_named_and_the_rest_is_covered(least, rank, has_optimum):
    solver = Solver(PLANTS)
    coverage = solver.cover({"load": least}, {"load": 1000})
    assert (coverage.complete, coverage.rank, solver.sketch.anchor is not None) == (True, rank, has_optimum)
    assert "are infeasible" in str(coverage)


def test_a_column_that_follows_its_own_bound_is_not_fixed():
    model = Model.from_arrays([-1, 1], bounds=(0, 5), vary=["upper:x0"])
    assert Solver(model).cover([4], [6]).fixed_columns == {"x1": 0}


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(PLANTS, "plants.mps", parameters="plants.json")
    (tmp_path / "ranges.csv").write_text("name,lower,upper\nload,5,15\n")
    arguments = "--parameters", "plants.json", "--within", "10%", "--ranges", "ranges.csv"
    invoke("cover", "plants.mps", "--state", "state", *arguments)
    coverage = json.loads(invoke("inspect", "state", "--json").stdout)["coverage"]
    assert (coverage["upper"], coverage["fixed_columns"]) == ({"price": 1.1, "load": 15}, {"oil": 0})
    result = invoke("export", "state", "--set", "load=14")
    assert ("load 5 to 15" in result.stdout, result.stderr) == (True, "")
    reduced = read_model("reduced.mps")
    assert cold_solve(reduced, reduced.costs)[0] == pytest.approx(180)
    assert "outside that range" in invoke("export", "state", "--set", "load=16").stderr

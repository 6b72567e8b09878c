import json
from pathlib import Path

import highspy
import numpy as np
import pytest

from streamsketch import Solver, save_checkpoint, write_model
from tests.cli.invoke import invoke, json_lines
from tests.files.samples import highs_reading
from tests.parametric.problems import degenerate_parameters, shop, small_moves

SHOP = "shop.mps", "--parameters", "shop.yaml"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(shop(3), "shop.mps", parameters="shop.yaml")
    Path("orders.csv").write_text("id,price,demand1\na,1,1\nb,2,1.5\nc,1,4\nd,3,0.5\n")


def exported_optimum(*arguments):
    """The objective and the lifted x, or None if the exported LP is infeasible."""
    invoke("export", "state", *arguments)
    highs = highs_reading("reduced.mps")
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    lift = np.load("reduced.npz")
    return highs.getObjectiveValue(), lift["x0"] + lift["U"] @ highs.getSolution().col_value


def test_solve_goes_on_after_an_infeasible_row_and_inspect_names_the_parameters():
    result = invoke("solve", *SHOP, "orders.csv", "--state", "state")
    answers = json_lines(result.stdout)
    assert [answer["objective"] for answer in answers] == [1, 3, None, 1.5]
    assert answers[2]["status"] == "infeasible"
    assert "'r1'" in answers[2]["reason"]
    assert "3 optimal, 1 infeasible" in result.stderr
    facts = json.loads(invoke("inspect", "state", "--json").stdout)
    assert (facts["parameter_names"], facts["samples"], facts["rank"]) == (shop(3).parameter_names, 3, 1)
    assert "4 parameters: demand0, demand1" in invoke("inspect", "state").stdout


def test_bench_compares_statuses_too():
    figures = json.loads(invoke("bench", *SHOP, "orders.csv", "--json").stdout)
    counts = {"parameters": 4, "infeasible": 1, "unbounded": 0, "objectives_compared": 4, "objectives_differing": 0}
    assert figures.items() >= counts.items()
    assert "4 (0 unbounded, 1 infeasible, 0 failed)" in invoke("bench", *SHOP, "orders.csv").stdout


def test_export_holds_for_the_values_given():
    invoke("solve", *SHOP, "orders.csv", "--state", "state")
    assert exported_optimum()[0] == pytest.approx(0)
    objective, x = exported_optimum("--set", "demand1=1.75", "--set", "price=2", *SHOP)
    assert (objective, x) == (pytest.approx(3.5), pytest.approx([0, 1.75, 0, 0, 0, 0]))
    Path("one.jsonl").write_text('{"parameters": {"demand1": 0.25, "price": 4}}')
    assert exported_optimum("--at", "one.jsonl")[0] == pytest.approx(1)
    # The first needs a column that has never moved. The second moves a row that was constant on the slice.
    assert exported_optimum("--set", "demand1=2.5") is None
    assert exported_optimum("--set", "demand2=1") is None
    assert "limits of row 'r2'" in invoke("export", "state", "--set", "demand2=1").stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--set prize=1", 1, "no parameter 'prize'; did you mean 'price'"),
        ("--set price", 2, "NAME=VALUE"),
        ("--set price=high", 2, "needs a number"),
        ("--set price=nan", 1, "must be finite"),
        ("--at orders.csv", 1, "one parameter vector"),
        ("--parameters shop.yaml", 2, "needs MODEL"),
        ("shop.mps", 1, "4 parameters"),
    ],
)
def test_export_refuses_mistakes(arguments, status, message):
    invoke("solve", *SHOP, "orders.csv", "--state", "state")
    assert message in invoke("export", "state", *arguments.split(), status=status).stderr


@pytest.mark.parametrize("seed", range(6))
def test_the_exported_lp_is_exact_for_each_request_that_was_learned(seed):
    rng = np.random.default_rng(seed)
    plain, parameters = degenerate_parameters(rng)
    model = plain.with_parameters(parameters)
    requests = small_moves(rng, model, 12)
    solver = Solver(model)
    answers = solver.solve_many(requests)
    save_checkpoint(solver, "state")
    assert solver.sketch.rank
    for values, answer in zip(requests, answers, strict=True):
        np.save("one.npy", values[None])
        entries = model.entries_at(values)
        if (entries["lower"] > entries["upper"]).any() or (entries["row_lower"] > entries["row_upper"]).any():
            assert "infeasible" in invoke("export", "state", "--at", "one.npy", status=1).stderr
        elif answer.status == "infeasible":
            assert exported_optimum("--at", "one.npy") is None
        else:
            assert exported_optimum("--at", "one.npy")[0] == pytest.approx(answer.objective, abs=1e-8)

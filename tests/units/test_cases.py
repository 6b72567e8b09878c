"""Small models that tolerances in fixed units get wrong."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streamsketch import InfeasibleModel, Model, Solver, read_model
from streamsketch.files.costs.cost_file import read_costs
from tests.cli.invoke import invoke
from tests.problems import solver_on
from tests.units.families import in_other_units, plain
from tests.units.rational import RationalLP

FOLDER = Path(__file__).with_name("cases")
CASES = {
    "dust_wrong_optimum": ("dust_costs", 20),
    "bigm_plain": ("bigm_plain_costs", 201.85),
    "bytes_and_gigabytes": ("bytes_and_gigabytes_costs", 5.8),
    "tiny_violation": ("tiny_violation_costs", 4.535998),
    "decay_failed": (None, 4.459549),
    "huge_penalty": (None, 31),
    "dust_refused": (None, 24),
}
"""The cost file, and the optimum of its last row."""


def load(name):
    model, table = read_model(FOLDER / f"{name}.lp"), CASES[name][0]
    costs = [row.costs for row in read_costs(FOLDER / f"{table}.csv", model)] if table else [model.costs] * 2
    return model, np.array(costs)


@pytest.mark.parametrize("route", ["reduced", "full"])
@pytest.mark.parametrize("name", CASES)
def test_each_cost_gets_the_exact_optimum(name, route):
    model, costs = load(name)
    objectives, judge = solver_on(route, model).solve_many(costs).objective, RationalLP(model)
    assert objectives[-1] == pytest.approx(CASES[name][1], abs=5e-3 if name == "bigm_plain" else 1e-6)
    np.testing.assert_allclose(objectives, [judge.solve(cost)[0] for cost in costs], rtol=1e-7)


@pytest.mark.parametrize("seed", range(15))
def test_an_infeasible_model_is_called_so_in_any_units(seed):
    rng = np.random.default_rng(seed)
    model, costs, _ = plain(rng, 1, boxed=1)
    beyond = RationalLP(replace(model, sense="max")).solve(np.ones(model.num_columns))[0] + 10.0 ** -rng.integers(7)
    matrix = np.vstack([model.matrix.toarray(), np.ones(model.num_columns)])
    rows = np.r_[model.row_lower, beyond], np.r_[model.row_upper, np.inf]
    twin = in_other_units(rng, Model(matrix, *rows, model.lower, model.upper, costs[0]), costs)[0]
    with pytest.raises(InfeasibleModel, match=f"'r{model.num_rows}' >="):
        Solver(twin)


def test_the_model_command_names_extreme_entries():
    text = invoke("model", FOLDER / "dust_wrong_optimum.lp").stdout
    assert "entries 6.1e-17 to 1e+04, right-hand sides 10 to 4e+04, costs 1 to 2" in text
    assert "6.1e-17 for 'q' in row 'cap'" in text
    facts = json.loads(invoke("model", FOLDER / "tiny_violation.lp", "--json").stdout)
    assert (facts["ranges"]["entries"], facts["extreme_entries"]) == ([2, 1e6], [])

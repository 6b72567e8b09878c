"""Limits that are infinite in the model, or that a request makes so."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from streamsketch import CostError, Model, ModelError, Solver, load_checkpoint, read_model, save_checkpoint, write_model
from tests.cli.invoke import invoke, json_lines
from tests.problems import solver_on
from tests.worker.rig import BINARY

INF = np.inf


def two_crops():
    return Model.from_arrays([-1, -2], [[1, 1]], [10], bounds=[(0, 5), (0, None)], vary=["upper:*"])


def random_limits(rng, count, rows, columns):
    """One request a row: lower bounds, upper bounds and right-hand sides, of which some are infinite."""
    lower = rng.integers(-4, 1, (count, columns)).astype(float)
    limits = np.hstack([lower, lower + rng.integers(0, 6, (count, columns)), rng.integers(-2, 9, (count, rows))])
    infinities = np.r_[np.full(columns, -INF), np.full(columns + rows, INF)]
    return np.where(rng.random(limits.shape) < rng.choice([0.05, 0.3]), infinities, limits)


def scipy_answer(cost, matrix, request):
    lower, upper, sides = np.split(request, [len(cost), 2 * len(cost)])
    lp = {"A_ub": matrix[sides < INF], "b_ub": sides[sides < INF], "bounds": np.c_[lower, upper]}
    if linprog(0 * cost, **lp).status == 2:
        return "infeasible", np.nan
    result = linprog(cost, **lp)
    return ("optimal", result.fun) if result.status == 0 else ("unbounded", -INF)


@pytest.mark.parametrize("route", ["reduced", "full"])
@pytest.mark.parametrize("seed", range(6))
def test_limits_come_and_go(seed, route):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(3, 12, 2)
    matrix, cost = rng.integers(-2, 4, (rows, columns)).astype(float), rng.integers(-3, 4, columns).astype(float)
    own, *requests = random_limits(rng, 41, rows, columns)
    lower, upper, sides = np.split(own, [columns, 2 * columns])
    model = Model.from_arrays(
        cost, matrix, sides, bounds=np.c_[lower, upper], vary=["lower:*", "upper:*", "row_upper:*"]
    )
    assert model.parameter_defaults.tolist() == own.tolist()

    solver = solver_on(route, model)
    answers = solver.solve_many(requests)
    statuses, objectives = zip(*(scipy_answer(cost, matrix, request) for request in requests), strict=True)
    assert answers.status.tolist() == list(statuses)
    assert answers.objective == pytest.approx(objectives, abs=1e-9, nan_ok=True)
    assert all(solver.sketch.holds(x) for x in answers.x[answers.status == "optimal"])
    assert route == "full" or np.mean(answers.route[answers.status == "optimal"] == "reduced") > 0.8


@pytest.mark.parametrize("none", [INF, 1e20, 1e30, 1e300])
def test_each_way_to_write_no_limit(none):
    solver = Solver(two_crops())
    assert solver.solve_many([[none, 3], [5, none]]).objective.tolist() == [-13, -20]
    assert solver.solve({"upper:x0": none, "upper:x1": 3}).objective == -13
    assert solver.solve({}).objective == -20
    assert two_crops().at([none, 3]).upper.tolist() == [INF, 3]


@pytest.mark.parametrize("value", [-INF, np.nan])
def test_an_infinity_that_lifts_nothing_is_refused(value):
    with pytest.raises(CostError, match=r"'upper:x0'.* may be inf for no limit"):
        Solver(two_crops()).solve([value, 3])


def test_a_parameter_that_also_moves_a_cost_or_tightens_a_limit_stays_finite():
    declared = {
        "priced": {"default": 1, "upper": {"x0": 1}, "cost": {"x0": 1}},
        "shifts": {"default": 1, "lower": {"x0": 1}, "upper": {"x0": 1}},
        "widens": {"default": 1, "lower": {"x0": 2}, "upper": {"x0": -3}},
    }
    model = Model.from_arrays([1], bounds=(0, 1), parameters=declared)
    assert model.lifting_signs.tolist() == [0, 0, -1]
    assert Solver(model).solve({"widens": -INF}).status == "unbounded"
    with pytest.raises(CostError, match="'shifts'"):
        model.check_costs({"shifts": INF})


def test_an_infinite_default_beside_a_finite_one():
    declared = {"outage": {"default": 1, "upper": {"x0": -1}}, "cap": {"default": 1e30, "upper": {"x0": 0.5}}}
    solver = Solver(Model.from_arrays([-1], [[1]], [100], parameters=declared))
    assert solver.solve_many([[1, INF], [1, 8], [0, 3]]).x.ravel().tolist() == [100, 3, 1.5]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"upper": {"x0": 1}}, "finite entry of upper"), ({"upper": {"x1": -1}}, "only if that lifts limits")],
)
def test_an_infinite_default_must_fit_the_model(keys, message):
    with pytest.raises(ModelError, match=message):
        two_crops().with_parameters({"cap": {"default": INF, **keys}})


def test_what_was_learned_is_saved_and_opens(tmp_path):
    solver = Solver(two_crops(), rho=0.1)
    solver.solve_many([[INF, 3], [5, INF], [1, 1]] * 200)
    save_checkpoint(solver, tmp_path)
    restored = load_checkpoint(tmp_path, two_crops())
    assert (restored.sketch.rank, restored.certificate.samples) == (2, solver.certificate.samples)


def test_a_cover_takes_a_lifted_limit_but_no_range_without_end():
    solver = Solver(two_crops())
    assert solver.cover([1, INF], [5, INF]).complete
    assert solver.sketch.rank == 0
    assert solver.cover([5, 6], [5, 8]).complete
    assert not solver.solve([5, 7]).hard
    with pytest.raises(CostError, match="'upper:x1' needs finite ends"):
        solver.cover([5, 6], [5, INF])


@pytest.mark.parametrize(
    "table",
    ["upper:x0,upper:x1\ninf,3\n5,1e30\n", "id,name,value\na,upper:x0,Infinity\na,upper:x1,3\nb,upper:x0,5\n"],
)
def test_files(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(two_crops(), "crops.mps", parameters="crops.json")
    assert read_model("crops.mps", parameters="crops.json").fingerprint == two_crops().fingerprint
    Path("limits.csv").write_text(table)
    arguments = "crops.mps", "--parameters", "crops.json"
    assert [answer["objective"] for answer in json_lines(invoke("solve", *arguments, "limits.csv").stdout)] == [
        -13,
        -20,
    ]
    assert json.loads(invoke("bench", *arguments, "limits.csv", "--json").stdout)["objectives_differing"] == 0
    assert json.loads(invoke("model", *arguments, "--json").stdout)["parameter_defaults"] == [5, 1e30]


def test_messages(sim):
    sim.start_worker(two_crops()).wait_ready()
    sim.send(b"[1e30, 3]", partition=0)
    sim.send(np.array([5, INF]).tobytes(), partition=0, headers=[BINARY])
    sim.settle()
    assert [float(reply.fields["objective"]) for reply in sim.replies()] == [-13, -20]

import csv
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import linprog

from benchmarks.paper import __main__ as paper
from benchmarks.paper import highs
from benchmarks.paper.case import Case
from benchmarks.paper.dense_simplex import minimise
from benchmarks.paper.frozen import FrozenSlice
from benchmarks.paper.instances import INSTANCES, Setting, draw_costs
from benchmarks.paper.network import Network
from benchmarks.paper.plan import QUICK
from benchmarks.paper.region import Region
from benchmarks.paper.trial import Trial
from streamsketch import Model

BY_NAME = {instance.name: instance for instance in INSTANCES}


@pytest.fixture(autouse=True)
def _restore_log_level(caplog):
    """The command quietens the solver's log, which would outlast the test. caplog puts the level back."""
    caplog.set_level("WARNING", logger="streamsketch")


@pytest.fixture(scope="module")
def trial():
    instance = BY_NAME["ShortestPath"]
    model = instance.model(None)
    case = Case(instance, model, Region.of(model), Setting.KNOWN, scale=3000)
    return Trial(case, replace(QUICK, test_costs=100), seed=0, stream_length=100, unseen_count=100)


@pytest.mark.parametrize(
    ("name", "columns", "norm"),
    [
        ("Packing", 360, 42.344),
        ("MaxFlow", 300, 22.212),
        ("MinCostFlow", 360, 3228.138),
        ("ShortestPath", 480, 1449.364),
        ("RandomLP A", 140, 10.763),
        ("RandomLP D", 260, 16.075),
    ],
)
def test_instances_have_the_papers_size_and_norm(name, columns, norm):
    model = BY_NAME[name].model(None)
    assert (model.num_columns, np.linalg.norm(model.costs)) == (columns, pytest.approx(norm))


@pytest.mark.parametrize(("name", "norm"), [("GROW7", 20.445), ("SC205", 1), ("SCAGR25", 4375.781), ("STAIR", 1)])
def test_netlib_instances_have_the_papers_norm(shared, name, norm):
    assert np.linalg.norm(BY_NAME[name].model(shared / "data" / "netlib").costs) == pytest.approx(norm, abs=1e-3)


def test_costs_follow_the_factor_model_and_are_clipped_only_under_a_known_prior():
    instance, nominal = BY_NAME["RandomLP A"], np.ones(140)
    known, unknown = (draw_costs(instance, nominal, setting, 10, 0, 4000) - nominal for setting in Setting)
    assert np.linalg.norm(known, axis=1).max() == pytest.approx(10 * instance.radius)
    spreads = np.linalg.svd(unknown, compute_uv=False) / np.sqrt(len(unknown))
    assert spreads[:24] == pytest.approx(20 * 0.7 * 10 * instance.radius * 0.82 ** np.arange(24), rel=0.05)
    assert spreads[24] < 1e-12


def test_netlib_costs_keep_their_signs_and_stay_in_the_ball():
    instance, nominal = BY_NAME["GROW7"], np.tile([-7.0, 0, 0.01], 20)
    costs = draw_costs(instance, nominal, Setting.KNOWN, 100, 0, 500)
    assert (np.sign(costs) == np.sign(nominal)).all()
    assert np.linalg.norm(costs - nominal, axis=1).max() <= 100 * instance.radius * (1 + 1e-12)


def test_the_region_finds_equalities_that_are_only_implied():
    model = Model.from_arrays([1, 1, 1], A_ub=[[1, 1, 0], [-1, -1, 0]], b_ub=[1, -1], bounds=(0, 1))
    region = Region.of(model)
    assert region.dimension == 2
    w, _ = minimise(region.rows, np.array([1.0, 2, -1]) @ region.basis)
    assert region.centre + region.basis @ w == pytest.approx([1, 0, 1], abs=1e-7)


@pytest.mark.parametrize("degenerate", [False, True])
def test_the_dense_simplex_agrees_with_highs(degenerate):
    rng = np.random.default_rng(0)
    for size in 1, 3, 10, 30:
        rows = rng.integers(-1, 2, (200, size)).astype(float) if degenerate else rng.normal(size=(200, size))
        cost = rng.normal(size=size)
        y, multipliers = minimise(rows, cost)
        assert cost @ y == pytest.approx(linprog(cost, rows, np.ones(200), bounds=(None, None)).fun)
        assert (rows @ y).max() <= 1 + 1e-8
        assert multipliers.min() >= -1e-9
        assert multipliers @ rows == pytest.approx(-cost)


def test_the_networks_gradient_is_that_of_the_projected_value(trial):
    rng, cost = np.random.default_rng(0), trial.unseen[:1]
    network = Network(trial.case.region, 5, trial.stream, 10, rng)
    for weights, gradient in zip((network.inner, network.outer), network.gradient(cost[0]), strict=True):
        before, nudge = np.vdot(cost, network(cost)), 1e-7 * rng.normal(size=weights.shape)
        weights += nudge
        assert np.vdot(cost, network(cost)) - before == pytest.approx(np.vdot(gradient, nudge), rel=1e-2)
        weights -= nudge


def test_the_baselines_are_feasible_and_learning_helps(trial):
    shortfall = trial.baseline_shortfalls(20, 100)  # raises on an infeasible point
    assert 0 <= shortfall["PCA"] < shortfall["network"] < shortfall["random"] / 2 < 0.5
    with pytest.raises(RuntimeError, match="feasible"):
        trial.shortfall(np.zeros_like)


def test_the_frozen_lp_is_optimal_exactly_where_the_slice_holds_the_optimum(trial):
    solver = trial.case.solver()
    solver.solve_many(trial.stream[:10])
    frozen, optima = FrozenSlice(solver), highs.solve_each(highs.load(trial.case.model), trial.unseen, hot=False)
    optimal = np.vecdot(trial.unseen, frozen(trial.unseen) - optima) < 1e-6
    assert 0 < optimal.sum() < len(optimal)
    assert (frozen.holds(optima) == optimal).all()


def test_a_run_writes_the_figures_and_the_table(monkeypatch, tmp_path):
    monkeypatch.setattr(paper, "INSTANCES", (BY_NAME["MinCostFlow"], BY_NAME["STAIR"]))
    monkeypatch.setattr(paper, "QUICK", replace(QUICK, network_steps=5, growth_samples=(3, 100), training_samples=(3,)))
    result = CliRunner().invoke(paper.main, ["--quick", "--out", str(tmp_path)], catch_exceptions=False)
    assert result.exit_code == 0
    assert len(list(tmp_path.glob("*.png"))) == 7
    assert "| MinCostFlow | unknown | 1 |" in (tmp_path / "table.md").read_text(encoding="utf-8")
    timed = {row["series"] for row in csv.DictReader((tmp_path / "time.csv").read_text().splitlines())}
    assert timed == {"hot HiGHS", "cold HiGHS", "random", "PCA", "network", "exact", "streamsketch"}


def test_a_folder_without_the_netlib_models_is_a_clear_error(tmp_path):
    result = CliRunner().invoke(paper.main, ["--netlib", str(tmp_path), "--out", str(tmp_path)])
    assert result.exit_code == 1
    assert "no grow7.mps" in result.output

import numpy as np
import pytest

from streamsketch.model.model import Model
from streamsketch.solver import Solver
from streamsketch.worker.telemetry.metrics import PRIOR_PHASES, Metrics
from streamsketch.worker.telemetry.solver_report import SolverReport
from tests.worker.farm import BOX, flipping, read_metric


def reported(solver):
    """Returns a function that solves costs, and one that reads a metric."""
    metrics = Metrics()
    report = SolverReport(solver, metrics)

    def solve(costs):
        solver.solve_many(costs)
        report.update()

    return solve, lambda name, **labels: read_metric(metrics, name, **labels)


def test_the_priors_phase_and_outliers():
    solver = Solver(BOX, rho=0.2, pilot_size=100)
    solve, metric = reported(solver)
    phases = []
    for costs in np.random.default_rng(0).normal(1, 0.1, (60, 10, 12)):
        solve(costs)
        [phase] = [phase for phase in PRIOR_PHASES if metric("prior_phase", phase=phase)]
        phases.append(phase)
    assert list(dict.fromkeys(phases)) == ["fitting", "calibrating", "calibrated"]
    assert metric("prior_outliers_total") == solver.prior.outliers > 0
    assert metric("prior_outlier_ratio") == pytest.approx(solver.prior.outlier_ratio)


def test_the_rank_cap():
    solve, metric = reported(Solver(BOX, max_rank=2, forgetting=False))
    solve(flipping(0, 1, 2))
    assert metric("cap_reached", part="sketch") == 0
    solve(flipping(3))
    assert (metric("cap_reached", part="sketch"), metric("sketch_rank")) == (1, 2)
    assert metric("certificate_failure_bound", method="paper") == 1


def test_the_working_set_cap():
    rng = np.random.default_rng(0)
    model = Model.from_arrays(-np.ones(240), rng.random((120, 240)), np.ones(120))
    costs = -rng.random((4, 240))
    for budget, is_capped in (512, 0), (1, 1):
        solve, metric = reported(Solver(model, memory_budget_mb=budget))
        solve(costs)
        assert metric("cap_reached", part="working_set") == is_capped


def test_drift_and_generations_and_counters_that_start_from_zero():
    solver = Solver(BOX)
    solve, metric = reported(solver)
    solve(flipping(*[0] * 2000, *range(12)))
    assert metric("drift_alarms_total") == solver.drift_alarms > 0
    solver.start_generation(4)
    _, after_restart = reported(solver)
    assert (after_restart("drift_alarms_total"), after_restart("sketch_generation")) == (0, 4)

"""The full solve when HiGHS misbehaves."""

import subprocess
import sys

import highspy
import numpy as np
import pytest

from streamsketch import Model, Route, Solver, Status
from streamsketch.full.exact.simplex import ExactRun
from streamsketch.full.highs import Highs, Outcome
from tests.oracle import assert_right
from tests.problems import dense_lp, noisy, solver_on

MODEL = dense_lp(10)
COSTS = noisy(MODEL, 3, 0.8)


@pytest.fixture
def solver():
    solver = solver_on("full", MODEL)
    solver.solve(COSTS[0])
    return solver


@pytest.mark.parametrize("claim", [Outcome.kUnknown, Outcome.kOptimal, Outcome.kUnbounded])
def test_a_hot_start_that_fails_or_lies_is_retried_cold(solver, monkeypatch, claim):
    honest = Highs.minimise
    monkeypatch.setattr(Highs, "minimise", lambda *call: honest(*call) if call[2].cold else claim)
    assert_right(MODEL, COSTS[1], solver.solve(COSTS[1]))


@pytest.mark.parametrize("claim", [Outcome.kOptimal, Outcome.kSolveError, Outcome.kUnbounded, Outcome.kInfeasible])
def test_the_exact_simplex_answers_when_highs_never_does(solver, monkeypatch, claim):
    with monkeypatch.context() as patch:
        patch.setattr(Highs, "minimise", lambda *_: claim)
        answer = solver.solve(COSTS[1])
    assert_right(MODEL, COSTS[1], answer)


def test_nothing_unproved_is_called_optimal(solver, monkeypatch):
    honest = ExactRun.minimise
    with monkeypatch.context() as patch:
        patch.setattr(Highs, "minimise", lambda *_: Outcome.kOptimal)
        patch.setattr(ExactRun, "minimise", lambda run, cost: honest(run, -cost))
        answer = solver.solve(COSTS[1])
    assert (answer.status, answer.hard, solver.certificate.samples) == (Status.FAILED, False, 1)
    assert "passed the proof" in answer.reason
    assert np.isnan(answer.objective)
    assert np.isnan(answer.x).all()
    assert_right(MODEL, COSTS[2], solver.solve(COSTS[2]))


def test_the_time_limit_fails_a_cost_with_its_reason():
    answer = Solver(MODEL, time_limit=1e-9).solve(COSTS[0])
    assert (answer.status, answer.route, answer.reason) == (Status.FAILED, Route.FULL, "the time limit was reached")


def test_the_time_limit_is_for_each_cost_though_highs_counts_all_runs_together(solver, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 1e6)
    solver.solve(COSTS[1])
    _, limit = solver._router._full._solve.highs._highs.getOptionValue("time_limit")
    assert 1e6 < limit <= 1e6 + solver.settings.time_limit


def test_another_highs_in_the_process_may_have_more_threads():
    script = """
import highspy
from streamsketch import Model, Solver
other = highspy.Highs(); other.silent(); other.setOptionValue("threads", 3); other.addVar(0, 1); other.run()
print(Solver(Model.from_arrays([1, 2], A_eq=[[1, 1]], b_eq=[3])).solve([1, 2]).objective)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "3.0\n"


def test_another_highs_may_ask_for_more_threads_afterwards():
    script = """
import highspy
from streamsketch import Model, Solver
solver = Solver(Model.from_arrays([1, 2], A_eq=[[1, 1]], b_eq=[3]))
solver.solve([1, 2])
other = highspy.Highs(); other.silent(); other.setOptionValue("threads", 4); other.addVar(0, 1); other.run()
print(other.getModelStatus().name)
Solver(solver.model).solve([2, 1])
other.clearSolver(); other.run()
print(other.getModelStatus().name)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "kOptimal\n" * 2


def test_duals_that_are_slightly_off_are_refined_without_another_solve(solver, monkeypatch):
    honest, runs = Highs.solution, []

    def blurred(highs):
        basis, y = honest(highs)
        runs.append(1)
        return basis, y * (1 + 1e-6) + 1e-6

    monkeypatch.setattr(Highs, "solution", blurred)
    assert_right(MODEL, COSTS[1], solver.solve(COSTS[1]))
    assert len(runs) == 1


def test_values_that_have_drifted_are_refined(solver, monkeypatch):
    honest = highspy.Highs.getSolution

    def drifted(highs):
        solution = honest(highs)
        solution.col_value = [value + 1e-6 * (abs(value) < 2) for value in solution.col_value]
        return solution

    expected = Solver(MODEL).solve(COSTS[1]).x
    monkeypatch.setattr(highspy.Highs, "getSolution", drifted)
    np.testing.assert_allclose(solver.solve(COSTS[1]).x, expected, atol=1e-12)


def test_the_check_of_feasibility_leaves_highs_at_the_optimum_of_the_models_own_cost(monkeypatch):
    solver, methods = Solver(MODEL), []
    minimise = Highs.minimise
    monkeypatch.setattr(Highs, "minimise", lambda *call: methods.append(call[2]) or minimise(*call))
    assert_right(MODEL, 2 * MODEL.costs, solver.solve(2 * MODEL.costs))
    assert {method.cold for method in methods} == {False}


def test_a_limit_that_a_parameter_makes_infinite_can_leave_the_request_unbounded():
    model = Model.from_arrays([-1], A_ub=[[1]], b_ub=[10])
    model = model.with_parameters(parameters={"size": {"default": 0, "rhs": {model.row_names[0]: 1e10}}})
    assert Solver(model).solve_many([[1], [9e19], [0]]).status.tolist() == ["optimal", "unbounded", "optimal"]

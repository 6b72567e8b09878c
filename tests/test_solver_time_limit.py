"""`time_limit` reaches every step. The clock here moves only when a test moves it."""

import math
import time
from itertools import count

import numpy as np
import pytest

from streamsketch import Solver
from streamsketch.full.exact.simplex import ExactSimplex, OutOfTime
from streamsketch.full.highs import Highs, Outcome
from streamsketch.lp.standard_form import Basis, standard_form_of
from tests.oracle import assert_right, cold_solve
from tests.problems import dense_lp, solver_on

MODEL = dense_lp(12)


class Clock:
    now = 0.0


@pytest.fixture
def stopped_clock(monkeypatch):
    Solver.compile()
    clock = Clock()
    monkeypatch.setattr(time, "perf_counter", lambda: clock.now)
    return clock


@pytest.fixture
def deadlines(stopped_clock, monkeypatch):
    """Those given to HiGHS, which here takes all the time that it gets and finds nothing."""
    given = []

    def dawdle(highs, cost, method, deadline):
        given.append(deadline)
        stopped_clock.now = max(stopped_clock.now, deadline + 0.001)
        return Outcome.kTimeLimit

    monkeypatch.setattr(Highs, "minimise", dawdle)
    return given


def test_building_a_solver_keeps_the_limit_and_leaves_feasibility_to_the_answers(stopped_clock, deadlines, monkeypatch):
    solver = Solver(MODEL, time_limit=2)
    assert set(deadlines) == {2}
    assert stopped_clock.now < 2.1
    monkeypatch.undo()
    assert_right(MODEL, MODEL.costs, solver.solve(MODEL.costs))


def test_all_attempts_at_one_request_share_its_limit(stopped_clock, deadlines):
    solver = solver_on("full", MODEL.with_parameters(vary=["rhs:*"]), time_limit=2)
    answer = solver.solve({})
    assert (answer.status, answer.reason) == ("failed", "the time limit was reached")
    assert set(deadlines) == {2}


@pytest.mark.parametrize("readings", [0, 5, 40, 100, 400])
def test_the_rational_simplex_can_be_stopped_at_any_stage_and_used_again(readings, monkeypatch):
    form = standard_form_of(MODEL)
    basis = Basis(np.arange(form.m), np.zeros(form.d + form.m))
    exact, cost = ExactSimplex(form), form.cost_scale * MODEL.costs
    monkeypatch.setattr(time, "perf_counter", count(1).__next__)
    with pytest.raises(OutOfTime):
        exact.start(form.lower, form.upper, basis, readings).minimise(cost)
    x = exact.start(form.lower, form.upper, basis, math.inf).minimise(cost).basis.values[: form.d]
    assert MODEL.costs @ (x * form.column_scale) == pytest.approx(cold_solve(MODEL, MODEL.costs)[0])

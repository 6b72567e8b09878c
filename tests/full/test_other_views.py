"""The ways out when HiGHS gives nothing provable on the standard form."""

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.full.exact.simplex import ExactSimplex
from streamsketch.full.highs import PLAIN, Highs, Outcome
from tests.oracle import assert_right
from tests.problems import dense_lp, noisy, solver_on


@pytest.fixture(autouse=True)
def no_rational_simplex(monkeypatch):
    monkeypatch.setattr(ExactSimplex, "start", lambda *_: pytest.fail("the rational simplex was needed"))


def test_the_users_own_lp_is_asked_before_the_rational_simplex_and_then_first(monkeypatch):
    model = dense_lp(10)
    solver = solver_on("full", model, learning=False)
    honest, methods = Highs.minimise, []

    def only_plain(highs, cost, method, deadline):
        methods.append(method)
        return honest(highs, cost, method, deadline) if method is PLAIN else Outcome.kUnknown

    monkeypatch.setattr(Highs, "minimise", only_plain)
    for cost in noisy(model, 2, 0.8):
        methods.clear()
        assert_right(model, cost, solver.solve(cost))
    assert methods == [PLAIN]


def test_a_request_is_proved_infeasible_when_highs_has_no_ray(monkeypatch):
    model = Model.from_arrays([1, 1, 1], A_eq=[[1, 1, 0], [0, 1, 1], [1, 0, 1]], b_eq=[2, 2, 2], vary=["rhs:*"])
    monkeypatch.setattr(Highs, "dual_ray", lambda _: np.zeros(3))
    answers = solver_on("full", model).solve_many([[2, 2, 2], [5, 2, 2], [4, 2, 2]])
    assert answers.status.tolist() == ["optimal", "infeasible", "optimal"]
    assert all(name in answers[1].reason for name in model.row_names)

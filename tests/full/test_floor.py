"""The proof's floor lets negligible terms pass, but never where they decide the answer."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import Model
from streamsketch.full import solve as full_solve
from streamsketch.full.exact.simplex import ExactSimplex
from tests.oracle import cold_solve
from tests.problems import grid_flow, solver_on

ROUTES = pytest.mark.parametrize("route", ["reduced", "full"])


def queue(states=80):
    """Discounted visits to each length of a queue, served slowly or quickly. Long queues are visited very rarely."""
    flows = []
    for service in 0.5, 0.9:
        moves = sp.diags([0.05, service], [1, -1], (states, states)).toarray()
        moves += np.diag(1 - moves.sum(axis=1))
        flows.append(np.eye(states) - 0.95 * moves.T)
    waiting = np.arange(states, dtype=float)
    return Model.from_arrays(np.r_[waiting, waiting + 2], A_eq=np.hstack(flows), b_eq=np.eye(states)[0])


def test_an_optimum_that_falls_through_many_powers_of_ten_stays_on_the_reduced_route(monkeypatch):
    model = queue()
    costs = model.costs * np.random.default_rng(0).uniform(0.7, 1.3, (20, model.num_columns))
    monkeypatch.setattr(ExactSimplex, "start", lambda *_: pytest.fail("the rational simplex was needed"))
    answers = solver_on("reduced", model).solve_many(costs)
    assert (answers.route[1:] == "reduced").all()
    assert answers.objective == pytest.approx([cold_solve(model, cost)[0] for cost in costs], rel=1e-5)  # HiGHS rounds
    assert np.abs(answers.x @ model.matrix.T - model.row_lower).max() < 1e-9


@ROUTES
def test_dust_that_forbids_a_column_still_does_so_in_a_larger_model(route, monkeypatch):
    """The new row is `u + 1e-20 v <= 0`, and v would gain 1 for each unit."""
    monkeypatch.setattr(full_solve, "_DOUBT_SECONDS", math.inf)  # on a busy machine too
    plain = grid_flow(8)
    model = Model(
        sp.block_diag([plain.matrix, [[1, 1e-20]]]),
        np.append(plain.row_lower, -np.inf),
        np.append(plain.row_upper, 0),
        np.append(plain.lower, [0, 0]),
        np.append(plain.upper, [1, 1]),
        np.append(plain.costs, [1, -1]),
    )
    costs = model.costs * np.random.default_rng(0).uniform(0.7, 1.3, (6, model.num_columns))
    answers = solver_on(route, model).solve_many(costs)
    assert (answers.status == "optimal").all()
    assert not answers.x[:, -1].any()

"""Prices from the rows of T, which are used while few basic variables have a cost."""

import numpy as np
import pytest

from streamsketch import Route
from streamsketch.reduced.basis.tableau import UNMEASURED
from tests.oracle import assert_right
from tests.problems import dense_lp, solver_on


@pytest.mark.parametrize(("with_cost", "is_by_rows"), [(30, True), (120, False)])
@pytest.mark.parametrize("batch", [1, 20])
def test_prices_lead_to_the_optimum_however_they_are_computed(monkeypatch, with_cost, is_by_rows, batch):
    model = dense_lp(120)
    rng = np.random.default_rng(0)
    costs = np.zeros((41, 120))
    costs[:, :with_cost] = model.costs[:with_cost] + 0.2 * rng.normal(size=(41, with_cost))
    solver = solver_on("reduced", model, learning=False)
    solver.solve(costs[0])
    monkeypatch.setattr("streamsketch.routing.recovery.Recovery._mend_answer", None)  # polishing would price anew
    has_measured = False
    for start in range(1, 41, batch):
        answers = solver.solve_many(costs[start : start + batch])
        has_measured |= (solver._router.reduced.lp.working_set.tableau.inverse_row_size != UNMEASURED).any()
        assert (answers.route == Route.REDUCED).all()
        for cost, answer in zip(costs[start:], answers, strict=False):
            assert_right(model, cost, answer)
    assert has_measured == is_by_rows

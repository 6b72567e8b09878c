import numpy as np
import pytest

from streamsketch.covering.search.checked_lp import CheckedLP
from streamsketch.full.highs import Outcome

INF = np.inf


def at_least_and_at_most(least, most):
    """A free x with x >= least and x <= most, as two rows."""
    return CheckedLP(np.ones((2, 1)), lambda: None), np.array([-INF, least, -INF]), np.array([INF, INF, most])


@pytest.mark.parametrize(("least", "most", "refuted"), [(2, 1, True), (1, 1, False), (1e6 + 1e-6, 1e6, False)])
def test_a_contradiction_counts_only_well_above_rounding(least, most, refuted):
    lp, lower, upper = at_least_and_at_most(least, most)
    solution = lp.minimise(np.zeros(1), lower, upper)
    assert (solution.refuted, solution.values is None) == (refuted, refuted)


@pytest.mark.parametrize(("room", "refuted"), [(0, True), (1e-10, False), (1, False)])
def test_a_slack_far_below_the_gap_is_still_a_slack(room, refuted):
    lp, lower, upper = at_least_and_at_most(1, 1 + room)
    assert lp.minimise_strictly(np.zeros(1), lower, upper, np.array([True, False]), gap=1e-4).refuted == refuted


@pytest.mark.parametrize("ray", [[1.0, -1.0], [1.0, 0.0], [-1.0, 1.0], [0.0, 0.0]])
def test_a_false_verdict_of_highs_is_not_believed(ray, monkeypatch):
    lp, lower, upper = at_least_and_at_most(1, 2)
    monkeypatch.setattr(lp, "_run", lambda *_: Outcome.kInfeasible)
    monkeypatch.setattr(lp, "_ray", lambda: np.array(ray))
    assert not lp.minimise(np.zeros(1), lower, upper).refuted

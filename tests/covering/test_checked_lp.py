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
    assert (solution.refuted, solution.values is None, solution.is_inconclusive) == (refuted, refuted, False)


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


def claiming(lp, ray, monkeypatch, outcome=Outcome.kInfeasible):
    monkeypatch.setattr(lp, "_run", lambda *_: outcome)
    monkeypatch.setattr(lp, "_ray", lambda: np.array(ray, float))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("rest", "refuted"), [(1e-12, True), (1e-9, False), (-1e-9, False)])
def test_multipliers_have_to_cancel_on_a_free_column(rest, refuted, scale, monkeypatch):
    lp, lower, upper = at_least_and_at_most(2, 1)
    claiming(lp, [scale, scale * (rest - 1)], monkeypatch)
    assert lp.minimise(np.zeros(1), lower, upper).refuted == refuted


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("miss", "refuted"), [(1e-9, True), (1e-11, False)])
def test_a_contradiction_is_measured_against_its_own_terms(miss, refuted, scale, monkeypatch):
    lp, lower, upper = at_least_and_at_most(1 + miss, 1)
    claiming(lp, [scale, -scale], monkeypatch)
    assert lp.minimise(np.zeros(1), lower, upper).refuted == refuted


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("weight", "refuted"), [(0, False), (1e-8, False), (1e-4, True)])
def test_a_strict_row_is_refuted_only_by_multipliers_that_use_it(weight, refuted, scale, monkeypatch):
    lp = CheckedLP(np.ones((3, 1)), lambda: None)  # x >= 1, x <= 1 and x > 1
    claiming(lp, scale * np.array([1 - weight, -1, weight]), monkeypatch)
    bounds = np.array([-INF, 1, -INF, 1]), np.array([INF, INF, 1, INF])
    assert lp.minimise_strictly(np.zeros(1), *bounds, np.array([False, False, True]), 1e-4).refuted == refuted


def test_no_multipliers_at_all_refute_no_strict_row(monkeypatch):
    lp, lower, upper = at_least_and_at_most(1, 2)
    claiming(lp, [0, 0], monkeypatch)
    assert lp.minimise_strictly(np.zeros(1), lower, upper, np.array([True, False]), 1e-4).is_inconclusive


def test_the_bound_is_the_optimum_for_the_true_duals_and_below_it_for_any_others():
    # Minimise x0 + 2 x1 with x0 + x1 >= 5, x0 - x1 <= 1, and both between 1 and 4. The optimum is (3, 2).
    lp = CheckedLP(np.array([[1.0, 1], [1, -1]]), lambda: None)
    solution = lp.minimise(np.array([1.0, 2]), np.array([1, 1, 5, -INF]), np.array([4, 4, INF, 1]))
    assert (solution.values.tolist(), lp.nonbasic().tolist()) == ([3, 2, 5, 1], [2, 3])
    assert lp.bound(solution.multipliers) == (7, 8)
    assert lp.bound(np.array([3.0, 0])) == (-2 * 4 - 1 * 4 + 15, 4 * 4 + 5 * 4 + 15)
    assert lp.bound(np.array([-1.0, 1])) == (3, 3)  # neither sign suits its row
    assert max(lp.bound(y).value for y in np.random.default_rng(0).normal(size=(50, 2))) < 7


@pytest.mark.parametrize(
    ("slope", "least", "value"), [(0, -INF, -INF), (1e-7, -INF, -INF), (1e-5, -INF, 0), (1e-5, -1e6, -1)]
)
def test_a_slight_slope_is_forgiven_only_if_asked_and_only_towards_no_bound(slope, least, value):
    lp = CheckedLP(np.ones((1, 1)), lambda: None)
    lp.minimise(np.array([1e-6]), np.array([least, -INF]), np.array([INF, INF]))
    assert (lp.bound(np.zeros(1), slope) if slope else lp.bound(np.zeros(1))).value == value


@pytest.mark.parametrize(("least", "most", "refuted"), [(0.5, 2, True), (-2, -0.5, True), (0, 0, False)])
def test_a_row_without_entries_is_zero(least, most, refuted):
    lp = CheckedLP(np.zeros((1, 1)), lambda: None)
    assert lp.minimise(np.zeros(1), np.array([0, least]), np.array([1, most])).refuted == refuted

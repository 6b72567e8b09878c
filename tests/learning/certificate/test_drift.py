import numpy as np
import pytest
from scipy.special import betainc

from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate import Certificate, drift
from streamsketch.learning.certificate.drift import DriftTest
from streamsketch.learning.certificate.evidence import STAKES, Evidence, allowance
from streamsketch.settings import Settings
from tests.learning.known_risk import WEIGHTS, certificate_of, draw, first_alarm, jump, literal_anytime_bound, walk


def test_the_shares_of_the_false_alarm_probability_add_up_to_at_most_one():
    assert drift.BOUND_SHARE + drift.EVIDENCE_SHARE + drift.BURST_SHARE + drift.PRIOR_SHARE <= 1 + 1e-12
    assert 0.9 < sum(map(allowance, range(1, 100_000))) < 1


def test_at_the_bound_no_bet_gains_or_loses_on_average():
    bound, before = 0.03, Evidence((1.0,) * len(STAKES))
    mean = sum(bound * (1 - bound) ** misses * before.after_event(5, misses, bound).total for misses in range(2000))
    assert mean == pytest.approx(before.total + allowance(5))


@pytest.mark.parametrize("name", WEIGHTS)
def test_false_alarms_are_rare_while_a_sketch_learns(name):
    runs = [draw(np.random.default_rng(seed), WEIGHTS[name], 10_000)[0] for seed in range(40)]
    assert sum(first_alarm(hard) is not None for hard in runs) <= 0.05 * len(runs)


@pytest.mark.parametrize(("rate", "runs"), [(0.001, 200), (0.005, 100), (0.03, 20), (0.5, 2), (1.0, 1)])
def test_false_alarms_are_rare_at_a_constant_risk(rate, runs):
    """A capped sketch is the worst case: its risk does not fall."""
    alarms = sum(first_alarm(jump(seed, 1, 10_000, rate, rate, tail=0)) is not None for seed in range(runs))
    assert alarms <= 0.05 * runs


@pytest.mark.parametrize(
    ("learning", "quiet", "before"), [(20, 300, 0), (1, 300, 0.0049), (60, 1000, 0.0049), (1, 10_000, 0.0049)]
)
def test_a_jump_to_twenty_percent_is_noticed_within_a_hundred_costs(learning, quiet, before):
    alarms = [first_alarm(jump(seed, learning, quiet, before, 0.2)) for seed in range(100)]
    assert sum(alarm is not None and alarm >= learning + quiet for alarm in alarms) >= 97


@pytest.mark.parametrize(("before", "after", "within"), [(0.5, 1.0, 100), (0.001, 0.02, 2000)])
def test_other_rises_are_noticed_too(before, after, within):
    quiet = int(min(500 / before, 20_000))
    for seed in range(5):
        assert first_alarm(jump(seed, 1, quiet, before, after, tail=within)) > quiet


def test_the_p_value_of_a_burst_is_that_of_the_beta_distribution():
    samples = np.r_[0, np.random.default_rng(0).geometric(np.repeat([0.01, 0.05], [70, 15])).cumsum()]
    now, marks = int(samples[-1]) + 3, np.column_stack([samples, np.arange(len(samples))])
    p_values = [
        betainc(late, early, (now - samples[-late]) / (now - samples[-late - early] - early))
        for late in drift.LATE
        for early in drift.EARLY
    ]
    assert drift.least_p_value(marks, now, 100) == pytest.approx(min(p_values), rel=1e-10)


@pytest.mark.parametrize("sure_gaps", [1, 2, 6, 7, 100])
@pytest.mark.parametrize("count", [2, 3, 5, 6, 11, 30, 84])
def test_only_pairs_of_gaps_that_exist_and_are_sure_give_p_values(count, sure_gaps):
    gaps = np.random.default_rng(count).geometric(np.geomspace(0.001, 0.3, count))
    marks = np.column_stack([np.r_[0, gaps[:-1].cumsum()], np.arange(count)])
    p_values = [
        betainc(late, early, gaps[-late:].sum() / (gaps[-late - early :].sum() - early))
        for late in drift.LATE
        for early in drift.EARLY
        if late <= sure_gaps and late + early <= count
    ]
    assert drift.least_p_value(marks, int(gaps.sum()), sure_gaps) == pytest.approx(min(p_values, default=1), rel=1e-10)


def literal_bets(hard, doubted, delta):
    """At each sample that is hard for certain, the gamblers' total wealth and the bound in force after it."""
    stakes, wealth, bound, gap = np.array(STAKES), 0.0, 1.0, 0
    for index in range(len(hard)):
        if not hard[index]:
            gap += 1
            continue
        earlier = int(hard[:index].sum())
        if index in doubted:
            wealth = wealth * (1 - stakes) ** (gap + 1)
        else:
            wealth = (wealth + allowance(earlier + 1) / 4) * (1 - stakes) ** gap * (1 - stakes + stakes / bound)
            looked_at = [0, *(max(0, earlier + 1 - 2**power) for power in range(13) if gap)]
            bound = min(bound, literal_anytime_bound(hard[:index], delta / 5, looked_at))
            yield wealth.sum(), bound
        gap = 0


def test_the_bets_are_those_of_the_docs_and_the_alarm_comes_at_five_over_delta():
    hard = jump(0, 12, 1500, 0.01, 0.12, tail=500)
    doubted = np.flatnonzero(hard)[[14, 25, 26]]
    settings = Settings(delta=0.1)
    certificate, test, expected = Certificate(settings), DriftTest(settings), literal_bets(hard, doubted, 0.1)
    totals = []
    for index in walk(certificate, hard):
        if index in doubted:
            test.excuse(certificate)
            continue
        total, bound = next(expected)
        assert test._exceeds_bound(certificate) == (total >= 50)
        assert (test._evidence.total, test._bound_in_force) == pytest.approx((total, bound), rel=1e-9)
        totals.append(total)
    assert np.histogram(totals, [0, 2, 50, 100, np.inf])[0].all()


@pytest.mark.parametrize(("factor", "is_alarm"), [(1.001, True), (0.999, False)])
def test_a_burst_is_an_alarm_just_below_its_share_of_delta(factor, is_alarm):
    # The fifth hard sample ends two gaps of 3 samples in all, after a gap of 99,999 easy ones.
    certificate = certificate_of(np.isin(np.arange(100_004), [0, 1, 100_001, 100_002]))
    p_value = betainc(2, 1, 3 / (3 + 99_999))
    delta = factor * p_value / (0.5 * allowance(5) / 24)
    assert DriftTest(Settings(delta=delta))._ends_burst(certificate) == is_alarm


@pytest.mark.parametrize(("doubted", "is_alarm"), [(None, True), (100_001, True), (100_002, False)])
def test_a_burst_has_to_consist_of_samples_that_are_hard_for_certain(doubted, is_alarm):
    certificate, test = Certificate(Settings()), DriftTest(Settings())
    for index in walk(certificate, np.isin(np.arange(100_003), [0, 1, 100_001, 100_002])):
        if index == doubted:
            test.excuse(certificate)
    assert DriftTest.from_snapshot(test.snapshot(), Settings())._ends_burst(certificate) == is_alarm


def test_a_snapshot_from_before_samples_were_doubted_doubts_none():
    snapshot = DriftTest(Settings()).snapshot()
    assert snapshot.pop("doubted") == DriftTest.from_snapshot(snapshot, Settings()).snapshot()["doubted"] == 0


def test_samples_that_may_have_been_easy_set_off_no_alarm():
    hard, certificate, test = jump(0, 5, 5000, 0, 1), Certificate(Settings()), DriftTest(Settings())
    for index in walk(certificate, hard):
        if index >= 5 and index % 25:
            test.excuse(certificate)
        else:
            assert not test.contradicts(certificate)
    assert first_alarm(hard) is not None


def test_detection_can_be_turned_off():
    assert first_alarm(jump(0, 5, 5000, 0, 1)) is not None
    assert first_alarm(jump(0, 5, 5000, 0, 1), drift_detection=False) is None


def test_a_restart_before_every_test_changes_nothing():
    hard, settings = jump(0, 1, 600, 0.5, 1.0), Settings()
    certificate, test = Certificate(settings), DriftTest(settings)
    for index in walk(certificate, hard):
        test = DriftTest.from_snapshot(test.snapshot(), settings)
        if test.contradicts(certificate):
            assert index == first_alarm(hard)
            return
    pytest.fail("the jump went unnoticed")


@pytest.mark.parametrize(
    "damage", [{"bound_in_force": 0.0}, {"bound_in_force": 1.5}, {"evidence": {"wealth": -np.ones(len(STAKES))}}]
)
def test_impossible_saved_evidence_is_refused(damage):
    with pytest.raises(SnapshotError):
        DriftTest.from_snapshot(DriftTest(Settings()).snapshot() | damage, Settings())

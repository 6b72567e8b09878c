import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate.bounds import bounds_over_time, paper_risk
from streamsketch.learning.certificate.certificate import MAX_MARKS, UNTHINNED_MARKS, Certificate
from streamsketch.settings import Settings
from tests.learning.known_risk import WEIGHTS, certificate_of, draw, literal_anytime_bound, walk


def flags_from_gaps(gaps):
    return np.array([flag for gap in gaps for flag in [*[False] * gap, True]][:-1], dtype=bool)


@given(st.lists(st.integers(0, 400), min_size=1, max_size=30), st.floats(1e-6, 0.9))
def test_both_bounds_equal_their_formulas(gaps, delta):
    hard = flags_from_gaps(gaps)
    certificate = certificate_of(hard, delta=delta)
    paper = min(1, 4 / len(hard) * (6 * hard.sum() + math.log(math.e / delta))) if len(hard) else 1
    assert (certificate.samples, certificate.hard) == (len(hard), hard.sum())
    assert certificate.paper_bound == pytest.approx(paper, rel=1e-12)
    assert certificate.anytime_bound == pytest.approx(literal_anytime_bound(hard, delta), rel=1e-9)


def test_nothing_is_promised_without_samples():
    certificate = Certificate(Settings(rho=0.1))
    assert (certificate.paper_bound, certificate.anytime_bound, certificate.recent_hard_ratio) == (1, 1, 0)


def test_rho_is_added_to_both_bounds():
    hard = np.arange(5000) < 3
    plain, screened = certificate_of(hard), certificate_of(hard, rho=0.1)
    assert screened.paper_bound == pytest.approx(0.1 + plain.paper_bound)
    assert screened.anytime_bound == pytest.approx(0.1 + plain.anytime_bound)


def test_a_refused_append_voids_the_paper_bound_alone():
    certificate = certificate_of(np.arange(5000) < 3)
    anytime = certificate.anytime_bound
    certificate.void_paper_bound()
    assert certificate.anytime_bound == anytime
    certificate.record_easy(10**6)
    assert certificate.paper_bound == 1


def test_the_compression_size_stands_for_the_hard_count():
    certificate = certificate_of(np.arange(5000) < 3)
    certificate.compression_size = 20
    assert certificate.paper_bound == certificate_of(np.arange(5000) < 20).paper_bound


@pytest.mark.parametrize("early", [1, 40, 41, 100])
def test_after_disbelief_the_anytime_bound_is_that_of_the_later_samples_alone(early):
    hard = np.isin(np.arange(600), [0, 10, 39, 40, 120, 130, 135, 140, 145, 150, 590])
    for stream in hard, hard[:119]:
        certificate = certificate_of(stream[:early])
        certificate.disbelieve()
        list(walk(certificate, stream[early:]))
        for each in certificate, Certificate.from_snapshot(certificate.snapshot(), Settings()):
            assert (each.samples, each.hard, each.paper_bound) == (len(stream), stream.sum(), 1)
            assert each.anytime_bound == pytest.approx(literal_anytime_bound(stream[early:], 0.05), rel=1e-9)


@pytest.mark.parametrize(
    ("samples", "hard", "is_possible"),
    [(0, 0, True), (10, 3, True), (3, 3, True), (11, 3, False), (10, 4, False), (2, 3, False), (5, -1, False)],
)
def test_only_samples_that_there_were_can_be_disbelieved(samples, hard, is_possible):
    snapshot = certificate_of(np.arange(10) < 3).snapshot() | {"disbelieved": np.array([samples, hard])}
    if is_possible:
        assert Certificate.from_snapshot(snapshot, Settings()).snapshot()["disbelieved"].tolist() == [samples, hard]
    else:
        with pytest.raises(SnapshotError, match="disbelieves"):
            Certificate.from_snapshot(snapshot, Settings())


def test_a_certificate_that_is_full_of_marks_is_restored_and_then_drops_every_second_old_one():
    marks = np.arange(MAX_MARKS)[:, None] * [2, 1]
    snapshot = Certificate(Settings()).snapshot() | {"marks": marks, "samples": 2 * MAX_MARKS}
    certificate = Certificate.from_snapshot(snapshot, Settings())
    certificate.record_hard()
    old = MAX_MARKS - UNTHINNED_MARKS
    assert certificate.marks[:, 1].tolist() == [*range(0, old, 2), *range(old, MAX_MARKS + 1)]


def test_a_reader_that_missed_some_easy_samples_still_counts_up_to_the_last_hard_one():
    certificate = certificate_of(np.arange(100) == 99)
    certificate._easy = 50  # as it was when the reader began
    assert certificate.samples == 100


@pytest.mark.parametrize("length", [1, 10, 1000, 1001, 30_000])
def test_the_recent_ratio_covers_the_last_thousand_samples(length):
    hard = np.random.default_rng(0).random(length) < 0.6
    hard[0] = True
    assert certificate_of(hard).recent_hard_ratio == hard[-1000:].mean()


def test_the_anytime_bound_is_exact_for_thousands_of_hard_samples_and_barely_looser_beyond():
    hard = np.random.default_rng(0).random(200_000) < np.linspace(0.3, 0.1, 200_000)
    assert certificate_of(hard[:25_000]).anytime_bound == pytest.approx(literal_anytime_bound(hard[:25_000], 0.05))
    certificate, exact = certificate_of(hard), literal_anytime_bound(hard, 0.05)
    assert len(certificate.marks) <= MAX_MARKS < certificate.hard / 4
    assert exact * (1 - 1e-9) <= certificate.anytime_bound <= exact * 1.03


@pytest.mark.parametrize("capacity", [None, 20])
@pytest.mark.parametrize("name", WEIGHTS)
def test_the_anytime_bound_is_ever_exceeded_in_at_most_delta_of_the_runs(name, capacity):
    delta, runs, length = 0.2, 60, 10_000 if capacity is None else 600
    exceeded = 0
    for seed in range(runs):
        hard, risks = draw(np.random.default_rng(seed), WEIGHTS[name], length, capacity)
        certificate = Certificate(Settings(delta=delta))
        slack = [certificate.anytime_bound - risks[index - 1] for index in walk(certificate, hard) if index]
        exceeded += min(*slack, certificate.anytime_bound - risks[-1]) < 0
    assert exceeded <= delta * runs


@pytest.mark.parametrize("name", WEIGHTS)
def test_at_ten_thousand_samples_the_paper_bound_holds_and_is_ten_times_looser(name):
    ratios = []
    for seed in range(40):
        hard, risks = draw(np.random.default_rng(seed), WEIGHTS[name], 10_000)
        certificate = certificate_of(hard)
        assert risks[-1] <= certificate.paper_bound
        ratios.append(certificate.paper_bound / certificate.anytime_bound)
    assert np.median(ratios) >= 10


def test_earlier_bounds_are_rebuilt_from_the_hard_samples():
    hard, _ = draw(np.random.default_rng(0), WEIGHTS["zipf"], 5000)
    history = certificate_of(hard).marks[1:]
    counts = np.r_[0, history[::7, 0], 100:5001:700]
    earlier = [certificate_of(hard[:count], rho=0.01) for count in counts]
    paper, anytime = bounds_over_time(history, counts, Settings(rho=0.01))
    assert paper.tolist() == [certificate.paper_bound for certificate in earlier]
    assert anytime.tolist() == [certificate.anytime_bound for certificate in earlier]

    thinned = bounds_over_time(np.vstack([history[:-1:5], history[-1]]), counts, Settings(rho=0.01))
    assert (thinned[0] >= paper).all()
    assert (thinned[1] >= anytime).all()


def test_in_a_thinned_history_hard_samples_are_taken_to_have_come_as_early_as_they_can():
    history = np.array([[1000, 1, 0], [2000, 6, 5]])
    paper, _ = bounds_over_time(history, np.array([1000, 1002, 1999, 2000]), Settings())
    assert paper.tolist() == [paper_risk(*counts, 0.05) for counts in [(1000, 1), (1002, 3), (1999, 5), (2000, 6)]]


def test_a_restored_certificate_goes_on_as_if_never_stopped():
    hard = np.random.default_rng(0).random(30_000) < 0.5
    saved = certificate_of(hard[:20_000])
    saved.compression_size = 7
    restored = Certificate.from_snapshot(saved.snapshot(), Settings())
    list(walk(restored, hard[20_000:]))
    whole = certificate_of(hard)
    whole.compression_size = 7
    np.testing.assert_equal(restored.snapshot(), whole.snapshot())
    restored.void_paper_bound()
    assert Certificate.from_snapshot(restored.snapshot(), Settings()).paper_bound == 1


@pytest.mark.parametrize(
    "marks", [[], [[1, 1]], [[0, 0], [11, 1]], [[0, 0], [5, 1], [5, 2]], [[0, 0], [5, 3]], [[0, 0], [-2, -1]]]
)
def test_impossible_saved_counts_are_refused(marks):
    snapshot = certificate_of(np.ones(10, dtype=bool)).snapshot()
    snapshot["marks"] = np.array(marks, dtype=np.int64).reshape(-1, 2)
    with pytest.raises(SnapshotError, match="hard samples"):
        Certificate.from_snapshot(snapshot, Settings())

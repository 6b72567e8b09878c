"""The learner's counts and decisions, with an examiner that is told what to find."""

import logging
import math
from contextlib import suppress

import numpy as np
import pytest

from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate import tally
from streamsketch.learning.forgetting.forgetting import FIRST_REST, Trial
from streamsketch.learning.learner import Learner
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.lp.face import NO_PROBE
from streamsketch.settings import Settings

COLUMNS = 8
CORNERS = np.eye(COLUMNS)
FACE = object()


class Examiner:
    """The optimal face of a cost is the cost itself, as a point."""

    trouble = "a reason"
    can_afford_trial = True

    def __init__(self, cuts_short=False, fails=False):
        self.cuts_short, self.fails, self.concentrated_on = cuts_short, fails, []

    def absorb(self, sketch, cost, face):
        fit = Fit.CUT_SHORT if self.cuts_short else sketch.offer(cost)
        if self.fails:
            raise MemoryError
        return Fit.INSIDE if fit is Fit.CORRECTED else fit

    def is_outside(self, sketch, cost):
        return not sketch.holds(cost)

    def concentrate_on(self, sketch, cost):
        self.concentrated_on.append(cost.tolist())


def record(learner, corners, **how):
    """The last of these costs is examined, and the others are easy."""
    return learner.record(CORNERS[corners], np.ones(len(corners), bool), FACE, Examiner(**how))


def record_easy(learner, count):
    return learner.record(CORNERS[[0] * count], np.ones(count, bool), None, Examiner())


def settled(**settings):
    """A sketch of rank 0, and enough samples for a paper bound far below 1."""
    learner = Learner(COLUMNS, COLUMNS, Settings(**{"forgetting": False} | settings))
    assert record(learner, [0])
    assert not record_easy(learner, 499)
    assert learner.certificate.paper_bound == pytest.approx(paper_bound(500, 1))
    return learner


def paper_bound(samples, size):
    return 4 / samples * (6 * size + math.log(math.e / 0.05))


def counts(learner):
    return learner.certificate.samples, learner.certificate.hard


def restarted(learner):
    return Learner.from_snapshot(learner.snapshot(), learner.settings)


def test_an_appended_cost_keeps_the_paper_bound_and_is_announced():
    learner, announced = settled(), []
    learner.on_learn = lambda cost: announced.append(cost.tolist())
    assert record(learner, [0, 0, 1])
    assert not record(learner, [0, 1])
    learner.settle()
    assert (counts(learner), announced) == ((505, 2), [CORNERS[1].tolist()])
    assert learner.certificate.paper_bound == pytest.approx(paper_bound(505, 2))
    assert learner.history.tolist() == restarted(learner).history.tolist() == [[1, 1, 0], [503, 2, 1]]


@pytest.mark.parametrize(
    ("settings", "limit"), [({"max_rank": 0}, "max_rank"), ({"memory_budget_mb": 1e-6}, "its share of the memory")]
)
def test_a_refused_cost_voids_the_paper_bound_and_is_logged_once(settings, limit, caplog):
    learner, announced = settled(**settings), []
    learner.on_learn = announced.append
    assert not caplog.messages
    assert record(learner, [1])
    assert len(caplog.messages) == 1
    assert record(learner, [2])
    assert (counts(learner), learner.certificate.paper_bound, learner.capped, announced) == ((502, 3), 1, True, [])
    assert [f"has reached {limit}" in message for message in caplog.messages] == [True]


def test_a_search_cut_short_voids_the_paper_bound_and_is_no_evidence_of_drift(caplog):
    learner = settled()
    assert record(learner, [1], cuts_short=True)
    assert (counts(learner), learner.certificate.paper_bound, len(caplog.messages)) == ((501, 2), 1, 1)
    for _ in range(30):
        record(learner, [1], cuts_short=True)
    assert record(learner, [1])
    assert (counts(learner), learner.cut_short, learner.drift_alarms, len(caplog.messages)) == ((532, 33), 31, 0, 1)


def test_a_covered_cost_is_easy_even_if_its_search_is_cut_short():
    learner = settled()
    learner.is_covered = lambda costs: costs[:, 0] == 1
    assert not record(learner, [0], cuts_short=True)
    assert (counts(learner), learner.certificate.paper_bound < 1) == ((501, 1), True)
    assert record(learner, [1], cuts_short=True)


def test_unsearched_costs_are_hard_as_marked_unless_they_are_covered_or_no_samples():
    learner = settled(forgetting=True)
    learner.is_covered = lambda costs: costs[:, 1] == 1
    hard, horizon = np.array([False, True, True, True]), learner.horizon
    learner.record_unsearched(CORNERS[:2], np.ones(2, bool), hard[:2], Examiner())
    learner.settle()
    assert (counts(learner), learner.certificate.paper_bound < 1) == ((502, 1), True)
    learner.record_unsearched(CORNERS[2:4], np.array([True, False]), hard[2:], Examiner())
    assert (counts(learner), learner.certificate.paper_bound) == ((503, 2), 1)
    assert (hard.tolist(), learner.horizon) == ([False, False, True, True], horizon - 3)


@pytest.mark.parametrize("through_snapshot", [False, True])
def test_an_exception_in_the_search_voids_the_paper_bound_and_counts_the_cost_as_hard_once(through_snapshot):
    learner = settled()
    with pytest.raises(MemoryError):
        record(learner, [0, 0, 1], fails=True)
    learner = restarted(learner) if through_snapshot else learner
    for _ in range(2):
        learner.settle()
        assert (counts(learner), learner.certificate.paper_bound) == ((503, 2), 1)
    assert learner.history[-1].tolist() == [503, 2, 1]


@pytest.mark.parametrize(("flags", "hard"), [([True], 2), ([True, False], 3)])
def test_an_exception_among_unsearched_costs_counts_a_hard_one_only_if_some_are_left(flags, hard, monkeypatch):
    learner = settled()
    with monkeypatch.context() as patch:
        patch.setattr(learner, "_update_compression_size", lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            learner.record_unsearched(CORNERS[: len(flags)], np.ones(len(flags), bool), np.array(flags), Examiner())
    learner.settle()
    assert counts(learner) == (500 + len(flags), hard)


def test_an_alarm_at_the_cap_leaves_the_new_certificate_without_a_paper_bound():
    learner, alarms = settled(max_rank=0), []
    learner.on_drift = lambda: alarms.append(counts(learner))
    for _ in range(20):
        if not alarms:
            record(learner, [1])
    record_easy(learner, 500)
    assert (alarms, counts(learner), learner.certificate.paper_bound) == ([(0, 0)], (500, 0), 1)
    assert (learner.drift_alarms, restarted(learner).drift_alarms, len(learner.history)) == (1, 1, 0)


def test_each_alarm_is_counted_without_any_listener():
    learner = settled(max_rank=0)
    for _ in range(2):
        record_easy(learner, 5000)
        for _ in range(20):
            if learner.certificate.samples:
                record(learner, [1])
    learner.settle()
    assert (learner.drift_alarms, learner.certificate.compression_size) == (2, None)


def test_the_paper_bound_pays_for_every_point_once_a_peer_has_brought_one():
    learner = settled()
    assert not learner.learn_from_peer(CORNERS[0], FACE, Examiner())
    learner.settle()
    assert learner.certificate.compression_size is None
    assert learner.learn_from_peer(CORNERS[1], FACE, Examiner())
    assert learner.certificate.paper_bound == pytest.approx(paper_bound(500, 2))
    assert not learner.learn_from_peer(CORNERS[1], FACE, Examiner())
    learner.settle()
    learner = restarted(learner)
    record(learner, [2])
    assert learner.certificate.paper_bound == pytest.approx(paper_bound(501, 3))
    learner.begin_certificate()
    assert (counts(learner), learner.certificate.compression_size) == ((0, 0), 3)


def test_a_peers_cost_is_paid_for_after_an_exception_but_not_in_the_next_generation():
    learner = settled()
    with suppress(MemoryError):
        learner.learn_from_peer(CORNERS[1], FACE, Examiner(fails=True))
    assert restarted(learner).certificate.compression_size == 2
    learner.settle()
    assert learner.certificate.compression_size == 2
    learner.start_generation(1)
    learner.settle()
    assert (learner.certificate.compression_size, learner.sketch.points, restarted(learner).generation) == (None, 0, 1)


def test_a_sketch_that_may_have_missed_moves_loses_both_bounds(monkeypatch, caplog):
    monkeypatch.setattr(Sketch, "may_have_missed_moves", True)
    restarted(Learner(COLUMNS, COLUMNS, Settings()))
    assert not caplog.messages
    learner = restarted(settled())
    assert (counts(learner), learner.certificate.paper_bound, learner.certificate.anytime_bound) == ((500, 1), 1, 1)
    assert "new samples only" in caplog.text


def test_a_long_history_is_thinned_and_keeps_both_ends(monkeypatch):
    learner = settled(max_rank=0, drift_detection=False)
    monkeypatch.setattr(tally, "LONGEST_HISTORY", 4)
    for _ in range(4):
        record(learner, [1])
    assert learner.history[:, 1].tolist() == [1, 3, 5]
    monkeypatch.setattr(tally, "LONGEST_HISTORY", 2)
    assert restarted(learner).history[:, 1].tolist() == [3, 5]


def test_a_saved_prior_of_another_length_is_refused():
    snapshot = Learner(COLUMNS, 3, Settings(rho=0.1)).snapshot()
    assert Learner.from_snapshot(snapshot, Settings(rho=0.1)).request_length == 3
    del snapshot["request_length"]
    with pytest.raises(SnapshotError, match="prior and the saved sketch differ"):
        Learner.from_snapshot(snapshot, Settings(rho=0.1, forgetting=False))


def on_trial(**settings):
    """The sketch has rank 4, and a trial that has seen the first corner is under way."""
    learner = settled(forgetting=True, drift_detection=False, **settings)
    for corner in range(1, 6):
        record(learner, [corner % 5])
    trial = learner._forgetting.trial = Trial(Sketch(COLUMNS, budget_bytes=1e6), began=learner.certificate.samples)
    record(learner, [0])
    return learner, trial


def test_the_probe_passes_only_what_both_sketches_hold():
    (learner, trial), examiner = on_trial(max_rank=4), Examiner()
    assert learner.probe(examiner) is trial.sketch.probe is not NO_PROBE
    record(learner, [5])
    assert learner.probe(examiner) is NO_PROBE
    examiner.can_afford_trial = False
    assert learner.probe(examiner) is learner.sketch.probe
    assert learner.probe(Examiner()) is learner.sketch.probe


def test_a_search_cut_short_ends_the_trial_without_a_second_search(monkeypatch):
    (learner, _), searched = on_trial(), []
    monkeypatch.setattr(Examiner, "absorb", lambda _, sketch, *__: searched.append(sketch) or Fit.CUT_SHORT)
    record(learner, [1])
    assert (searched, learner._forgetting.trial) == ([learner.sketch], None)


def test_a_batch_ends_at_the_next_review_unless_forgetting_is_off():
    learner = settled(forgetting=True)
    record_easy(learner, FIRST_REST - 501)
    assert learner.horizon == 1
    assert settled().horizon > 10**9


def test_a_reset_reaches_the_trials_sketch_too():
    learner, trial = on_trial()
    learner.reset_sketches()
    assert learner.sketch.probe is trial.sketch.probe is NO_PROBE


def test_the_memory_counts_both_sketches_the_costs_kept_and_the_prior():
    learner, trial = on_trial()
    record(learner, [1])
    costs = len(learner._forgetting.reservoir.costs) + 2
    assert learner.memory_bytes == learner.sketch.memory_bytes + trial.sketch.memory_bytes + 8 * COLUMNS * costs
    learner = Learner(COLUMNS, COLUMNS, Settings(rho=0.1))
    learner.record_screened(learner.prior, CORNERS[:3], np.zeros(3, bool))
    assert learner.memory_bytes == 3 * 8 * COLUMNS


@pytest.mark.parametrize(("covered_corner", "generation"), [(0, 0), (1, 0), (2, 1)])
def test_a_trial_that_has_won_takes_over_unless_it_has_met_a_covered_cost(
    covered_corner, generation, monkeypatch, caplog
):
    (learner, trial), examiner, announced = on_trial(), Examiner(), []
    learner.is_covered = lambda costs: costs[:, covered_corner] == 1
    learner.on_learn = lambda cost: announced.append(cost.tolist())
    monkeypatch.setattr(learner._forgetting, "review", lambda *_: trial)
    for corners in [3] * (learner.horizon - 1), [1]:
        assert (learner.generation, learner._forgetting.trial) == (0, trial)
        with caplog.at_level(logging.INFO):
            learner.record(CORNERS[corners], np.ones(len(corners), bool), None, examiner)
    assert (learner.generation, learner._forgetting.trial) == (generation, None)
    assert (learner.sketch is trial.sketch, "rank 0 in place of 4" in caplog.text) == (generation, generation)
    assert (announced, examiner.concentrated_on) == (CORNERS[:generation].tolist(), CORNERS[1:][:generation].tolist())
    assert learner.sketch.max_rank == COLUMNS
    assert learner.is_covered(CORNERS).sum() == 1 - generation

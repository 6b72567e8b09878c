"""Replicas that exchange sketch records through a list that stands for the topic."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.model.model import Model
from streamsketch.solver import Solver
from streamsketch.worker.sharing.ledger import Ledger
from streamsketch.worker.sharing.records import SketchRecords
from streamsketch.worker.telemetry.metrics import Metrics
from tests.worker.farm import BOX, Record, flipping, read_metric


def compacted(topic):
    return [record for record in {record.key: record for record in topic}.values() if record.value is not None]


class Replica:
    def __init__(self, topic, model=BOX, **settings):
        self.solver, self.metrics = Solver(model, **settings), Metrics()
        self.topic, self.position = topic, 0
        self.ledger = Ledger(self.solver, "sketch", self.metrics)

    def exchange(self):
        self.topic += [Record(message.value, key=message.key) for message in self.ledger.take_outgoing()]
        self.ledger.receive(self.topic[self.position :])
        self.position = len(self.topic)
        while self.ledger.backlog:
            self.ledger.learn_next()
        return self

    def solve(self, costs):
        self.solver.solve_many(costs)
        return self.exchange()


def test_a_peers_costs_are_no_samples_and_the_paper_bound_then_counts_the_rank():
    topic = []
    Replica(topic).solve(flipping(0, 1, 2, 3))
    warm = Replica(topic).exchange()
    assert (warm.solver.sketch.rank, warm.solver.certificate.samples) == (3, 0)
    certificate = warm.solve(flipping(*[0] * 1000)).solver.certificate
    assert (certificate.samples, certificate.hard, len(topic)) == (1000, 0, 4)
    assert certificate.paper_bound == pytest.approx(4 / 1000 * (6 * 4 + math.log(math.e / 0.05)))


def test_generations_are_followed_and_leave_nothing_behind_in_the_topic():
    topic = []
    leader, follower = Replica(topic), Replica(topic)
    for generation in range(1, 6):
        leader.solver.start_generation(generation)
        leader.solve(flipping(generation, generation + 1))
        follower.exchange().solve(flipping(generation + 2))
        leader.exchange()
        assert follower.solver.generation == generation
        assert leader.solver.sketch.rank == follower.solver.sketch.rank == 2
        assert len(compacted(topic)) == 3
    for records in topic, compacted(topic):
        late = Replica(list(records)).exchange()
        assert (late.solver.generation, late.solver.sketch.support.tolist()) == (5, [5, 6, 7])
        assert read_metric(late.metrics, "sketch_records_total", outcome="learned") == 3


def test_a_generation_that_the_solver_starts_itself_reaches_its_peers():
    topic = []
    capped, peer = Replica(topic, max_rank=2), Replica(topic)
    capped.solve(flipping(*[0, 1, 2] * 100))
    assert peer.exchange().solver.sketch.support.tolist() == [0, 1, 2]
    for _ in range(20):
        capped.solve(flipping(*[7, 8, 9] * 50))
    assert peer.exchange().solver.generation == capped.solver.generation > 0
    assert peer.solver.sketch.support.tolist() == [7, 8, 9]


def test_a_replica_that_may_not_forget_still_learns():
    topic = []
    steady, forgetful = Replica(topic, forgetting=False).solve(flipping(0)), Replica(topic)
    forgetful.solver.start_generation(1)
    forgetful.solve(flipping(1))
    assert (steady.exchange().solver.generation, steady.solver.sketch.rank) == (0, 1)


def test_pilot_costs_and_outliers_are_not_shared_and_a_pilot_does_not_stop_learning():
    topic, usual = [], np.random.default_rng(0).normal([0, 0, *[5] * 10], 1, (300, 12))
    first = Replica(topic, rho=0.2, pilot_size=100).solve(usual[:100])
    assert not topic
    first.solve(usual[100:]).solve(-100 * usual[:1])
    newcomer = Replica(topic, rho=0.2, pilot_size=100).exchange()
    assert (newcomer.solver.prior.phase, newcomer.solver.sketch.support.tolist()) == ("fitting", [0, 1])


def test_a_record_of_format_1_is_still_learned_and_written():
    """As the first release wrote it: never change these bytes."""
    key = b"v1/079478aa6dcf2aafe875aebedec546bf/min/7/ac0ba5503ab32df63fe4f8db89dc27d8"
    value = bytes.fromhex(3 * "000000000000f03f" + "000000000000f0bf" + 8 * "000000000000f03f")
    solver = Replica([Record(value, key=key)]).exchange().solver
    assert (solver.generation, solver.sketch.anchor.tolist()) == (7, [0, 0, 0, 1, *[0] * 8])
    assert SketchRecords(BOX).encode(7, flipping(3)[0]) == (key, value)


def test_records_of_other_models_and_versions_are_left_alone():
    topic = [Record(b"anything", key=f"v2/{BOX.fingerprint}/min/0/0".encode()), Record(b"no key")]
    Replica(topic, Model.from_arrays(np.ones(12), bounds=(0, 2))).solve(flipping(0, 1))
    replica = Replica(topic)
    replica.solver.start_generation(1)
    assert replica.exchange().exchange().solver.sketch.anchor is None
    assert len(compacted(topic)) == 4
    assert read_metric(replica.metrics, "sketch_records_total", outcome="rejected") == 0


@given(st.integers(-1, 10**10), st.lists(st.floats(), min_size=11, max_size=13), st.binary(max_size=2))
def test_no_record_causes_a_wrong_answer(generation, cost, damage):
    key, value = SketchRecords(BOX).encode(generation, np.array(cost))
    replica = Replica([Record(value + damage, key=key)]).exchange()
    assert replica.solver.solve_many(flipping(0, 5)).objective.tolist() == [-1, -1]
    is_valid = 0 <= generation < 10**9 and len(cost) == 12 and (np.abs(cost) < 1e20).all() and not damage
    assert read_metric(replica.metrics, "sketch_records_total", outcome="rejected") == (not is_valid)

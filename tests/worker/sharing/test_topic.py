"""Workers with a sketch topic: what they gain from it, and that it never holds them up."""

import json
import math

import numpy as np
import pytest

from streamsketch.errors import BrokerError, Refused
from streamsketch.worker.sharing.records import SketchRecords
from streamsketch.worker.sharing.sharing import BUSY_SHARE
from tests.support.broker import _Admin
from tests.worker.farm import BOX, flipping
from tests.worker.simulation import COSTS, SKETCH

SHARING = {"sketch_topic": SKETCH}


def from_a_peer(sim, costs):
    if SKETCH not in sim.cluster.topics:
        sim.cluster.create_topic(SKETCH, settings={"cleanup.policy": "compact"})
    for cost in costs:
        key, value = SketchRecords(BOX).encode(0, cost)
        sim.cluster.append((SKETCH, 0), value, key)


def many_costs(count):
    return np.random.default_rng(0).normal(size=(count, BOX.num_columns))


def learned(worker):
    return sum(worker.metric("sketch_records_total", outcome=outcome) for outcome in ("learned", "redundant"))


def test_two_replicas_reach_the_same_slice_and_a_third_starts_warm(sim):
    sim.cluster.add_partitions(COSTS, 1)
    pair = [sim.start_worker(kafka=SHARING) for _ in range(2)]
    sim.clock.sleep(5)
    sim.send_costs(24)
    sim.settle()
    assert [(worker.solver.sketch.rank, worker.metric("certificate_samples")) for worker in pair] == [(11, 12)] * 2
    third = sim.start_worker(kafka=SHARING | {"group_id": "another"})
    sim.wait_until(lambda: third.metric("certificate_samples") == 24)
    assert third.metric("hard_instances_total") == 0


def test_a_model_with_parameters_shares_its_parameters(sim):
    model = BOX.with_parameters(vary=[f"cost:{name}" for name in BOX.column_names[:3]])
    sim.start_worker(model, kafka=SHARING)
    sim.send(*(json.dumps(values).encode() for values in ([1, 1, 1], [-1, 1, 1], [1, -1, 1])))
    sim.settle()
    assert [len(record.value) for record in sim.cluster.log(SKETCH).records] == [24] * 3
    assert sim.start_worker(model, kafka=SHARING).wait_ready().solver.sketch.rank == 2


def test_the_users_own_listener_is_left_alone(sim):
    worker, heard = sim.start_worker(kafka=SHARING), []
    worker.solver.on_learn = heard.append
    sim.send_costs(3)
    sim.settle()
    assert len(heard) == sim.cluster.log(SKETCH).end == 3


@pytest.mark.parametrize(("brokers", "replicas"), [(1, 1), (2, 2), (5, 3)])
def test_the_topic_is_created_replicated_and_fit_for_compaction(sim, brokers, replicas):
    sim.cluster.brokers = brokers
    sim.start_worker(kafka=SHARING).wait_ready()
    topic = sim.cluster.topics[SKETCH]
    assert (topic.replicas, topic.settings["cleanup.policy"], topic.settings["segment.ms"]) == (
        replicas,
        "compact",
        "600000",
    )
    assert int(topic.settings["max.message.bytes"]) < int(topic.settings["segment.bytes"]) < 32 << 20


def test_a_cluster_with_rules_of_its_own_still_gets_a_compacted_topic(sim, monkeypatch):
    def create(self, topic, wanted, create=_Admin.create):
        if "segment.ms" in wanted.settings:
            raise Refused("connect", "policy violation")
        return create(self, topic, wanted)

    monkeypatch.setattr(_Admin, "create", create)
    sim.start_worker(kafka=SHARING).wait_ready()
    assert sim.cluster.topics[SKETCH].settings["cleanup.policy"] == "compact"


def test_a_topic_that_is_not_compacted_is_warned_of(sim, caplog):
    sim.cluster.create_topic(SKETCH)
    sim.start_worker(kafka=SHARING).wait_ready()
    assert "'sketch' has cleanup.policy=delete" in caplog.text


def without_leader(cluster, is_on):
    cluster.log(SKETCH).has_leader = not is_on


def forbidden(cluster, is_on):
    cluster.topics[SKETCH].is_forbidden = is_on


@pytest.mark.parametrize("fault", [without_leader, forbidden])
def test_a_topic_that_is_out_at_start_delays_nothing_and_is_caught_up_with(sim, fault):
    from_a_peer(sim, flipping(10, 11))
    fault(sim.cluster, True)
    sim.send_costs(3)
    worker = sim.start_worker(kafka=SHARING)
    sim.settle(seconds=1)
    sim.clock.sleep(60)
    assert worker.is_ready
    assert worker.metric("kafka_errors_total", operation="share") > 0
    fault(sim.cluster, False)
    sim.clock.sleep(10)
    assert (learned(worker), sim.cluster.log(SKETCH).end) == (2, 5)


def test_a_topic_whose_broker_goes_down_later_delays_no_answer_and_no_stop(sim):
    worker = sim.start_worker(kafka=SHARING).wait_ready()
    without_leader(sim.cluster, True)
    for _ in range(5):
        sim.send_costs(1)
        sim.settle(seconds=0.1)
    asked = sim.clock.monotonic()
    worker.stop()
    assert sim.clock.monotonic() - asked < 3


def test_a_topic_that_refuses_writes_is_reported(sim, caplog):
    worker = sim.start_worker(kafka=SHARING).wait_ready()
    sim.cluster.topics[SKETCH].refuses_writes = True
    sim.send_costs(2)
    sim.settle()
    assert worker.metric("sketch_records_total", outcome="unpublished") == 2
    assert "cannot write to topic 'sketch'" in caplog.text


def test_nothing_is_published_before_it_is_committed(sim):
    sim.start_worker(kafka=SHARING).wait_ready()
    sim.cluster.failures["commit"] = BrokerError("commit", "no")
    sim.send_costs(3)
    sim.clock.sleep(5)
    assert (len(sim.replies()), sim.cluster.log(SKETCH).end) == (3, 0)
    sim.cluster.failures.clear()
    sim.settle()
    assert sim.cluster.log(SKETCH).end == 3


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_new_sketch_topic_is_learned_from_its_start(sim, has_ids):
    sim.cluster.has_topic_ids = has_ids
    from_a_peer(sim, flipping(0, 1))
    worker = sim.start_worker(kafka=SHARING).wait_ready()
    sim.cluster.delete_topic(SKETCH)
    from_a_peer(sim, flipping(2, 3, 4))
    sim.clock.sleep(10)
    assert worker.solver.sketch.support.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("seconds", [0, 5])
def test_a_long_topic_is_learned_at_start_only_for_so_long_and_the_rest_when_idle(sim, seconds):
    from_a_peer(sim, many_costs(100))
    worker = sim.start_worker(kafka=SHARING | {"sketch_warm_up_seconds": seconds}).slow_down(0.2)
    worker.wait_ready(seconds + 2)
    assert learned(worker) == pytest.approx(seconds / 0.2, abs=1)
    sim.clock.sleep(21 - seconds)
    assert (learned(worker), worker.metric("sketch_backlog")) == (100, 0)


def test_a_request_waits_for_at_most_the_one_cost_that_is_being_learned(sim):
    worker = sim.start_worker(kafka=SHARING).slow_down(0.1).wait_ready()
    from_a_peer(sim, many_costs(100))
    sim.wait_until(lambda: learned(worker) >= 5)
    sim.send_costs(1)
    sim.wait_until(sim.replies, seconds=0.5)
    assert learned(worker) <= 6


def test_a_busy_worker_gives_learning_only_its_share(sim):
    worker = sim.start_worker(kafka=SHARING).slow_down(0.1).wait_ready()
    sim.send_costs(300)
    from_a_peer(sim, many_costs(300))
    sim.wait_until(lambda: sim.lag() == 0)
    assert 0 < learned(worker) <= math.ceil(300 * BUSY_SHARE) + 1

"""A topic deleted and created again, which by the time the worker looks has grown past its old position.

Tansu has topic ids, and drops a deleted topic's commits. noida has no ids, and keeps the commits with their metadata.
"""

from contextlib import ExitStack, contextmanager

import pytest
from kafka import OffsetAndMetadata, TopicPartition

from streamsketch.config.loading import load_config
from streamsketch.solver import Solver
from streamsketch.transport.broker import BrokerError
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.worker.connection import connect
from streamsketch.worker.consuming import topic_watch
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.telemetry.metrics import Metrics
from tests.transport.brokers import Noida, Tansu
from tests.waiting import wait_for
from tests.worker.farm import BOX, flipping
from tests.worker.rig import Rig, freight_costs

REWOUND = "is a new one of the same name; reading partitions"
ALWAYS_CONFIRM = "from streamsketch.worker.consuming import topic_watch; topic_watch.FRESH_SECONDS = 0"
"""These tests can replace a topic faster than a probe grows old."""


@pytest.fixture
def rig_on(tmp_path, monkeypatch):
    monkeypatch.setattr(topic_watch, "FRESH_SECONDS", 0)
    with ExitStack() as stack:
        yield lambda kind: stack.enter_context(Rig(stack.enter_context(kind(tmp_path)), tmp_path))


@contextmanager
def connected(rig, incarnations, sharing=None, **kafka):
    config = load_config(rig.write_config(kafka=kafka), {})
    with connect(KafkaBroker(config.kafka), config, BOX, incarnations, sharing, Metrics(), lambda: None) as connection:
        yield connection


def next_offsets(consumer):
    return [record.offset for record in wait_for(consumer.poll, "records")]


@pytest.mark.parametrize(("kind", "new_partitions"), [(Tansu, [0, 1, 2]), (Noida, [0, 1])])
def test_under_a_live_worker_even_one_that_starts_new_groups_at_the_end(rig_on, kind, new_partitions):
    rig = rig_on(kind).create_topics(partitions=2)
    worker = rig.start_worker(prelude=ALWAYS_CONFIRM, kafka={"consumer": {"auto_offset_reset": "latest"}})
    worker.wait_ready()
    worker.wait_until(lambda: rig.send([b"junk"] * 2) and worker.metric("dead_letters_total"), "a position")
    rig.wait_for_replies(rig.send_costs(freight_costs(50)))
    rig.wait_for_commits()
    with worker.frozen():
        rig.partitions = len(new_partitions)
        rig.recreate(rig.costs)
        rig.send_costs(freight_costs(150, seed=1))
    rig.check_replies(seconds=30)
    rig.wait_for_commits()
    assert worker.metric("certificate_samples") == 200
    assert worker.log.count(REWOUND) == worker.log.count(f"{REWOUND} {new_partitions} from the start") == 1


def test_a_stale_commit_is_known_by_its_label_to_a_worker_that_never_saw_the_old_topic(rig_on):
    rig = rig_on(Noida).create_topics()
    rig.send([b"old"] * 5)
    with connected(rig, {}) as kafka:
        assert next_offsets(kafka.consumer) == [0, 1, 2, 3, 4]
        kafka.consumer.commit()
    rig.recreate(rig.costs)
    rig.send([b"new"] * 8)
    assert rig.committed() == 5
    with connected(rig, {}) as kafka:
        assert next_offsets(kafka.consumer) == list(range(8))
        kafka.consumer.commit()


def test_a_commit_with_the_present_label_outweighs_an_old_memory(rig_on, caplog):
    rig, memory = rig_on(Noida).create_topics(), {}
    rig.send([b"old"])
    with connected(rig, memory):
        assert memory
    rig.recreate(rig.costs)
    rig.send([b"new"] * 3)
    with connected(rig, {}) as peer:
        assert next_offsets(peer.consumer) == [0, 1, 2]
        peer.consumer.commit()
    rig.send([b"new"])
    with connected(rig, memory) as kafka:
        assert next_offsets(kafka.consumer) == [3]
    assert REWOUND not in caplog.text


def test_the_open_batch_is_not_committed_and_a_commit_that_slipped_through_is_not_used(rig_on):
    rig, memory = rig_on(Tansu).create_topics(), {}
    rig.send([b"old"] * 5)
    with connected(rig, memory) as kafka:
        assert next_offsets(kafka.consumer) == [0, 1, 2, 3, 4]
        rig.recreate(rig.costs)
        with pytest.raises(BrokerError, match=rig.costs):
            kafka.consumer.commit()
    assert rig.committed() == 0

    rig.send([b"new"] * 8)
    rig.admin.alter_group_offsets(rig.name, {TopicPartition(rig.costs, 0): OffsetAndMetadata(5)})
    assert rig.committed() == 5
    old = dict(memory)
    with connected(rig, memory) as kafka:
        assert next_offsets(kafka.consumer) == list(range(8))
        assert memory == old  # the stale commit is still there
        kafka.consumer.commit()
    assert memory != old


@pytest.mark.parametrize("kind", [Tansu, Noida])
def test_a_new_sketch_topic_is_learned_from_its_start(rig_on, kind):
    rig, solver = rig_on(kind).create_topics(), Solver(BOX)
    sharing = Sharing(solver, rig.sketch, Metrics())

    def publish(*columns):
        peer = Solver(BOX)
        with connected(rig, {}, Sharing(peer, rig.sketch, Metrics()), sketch_topic=rig.sketch) as kafka:
            peer.solve_many(flipping(*columns))
            kafka.sketch_topic.publish()

    publish(0, 1)
    with connected(rig, {}, sharing, sketch_topic=rig.sketch) as kafka:
        kafka.sketch_topic.warm_up(lambda: True)
        rig.recreate(rig.sketch)
        publish(2, 3, 4)
        with pytest.raises(BrokerError, match=rig.sketch):
            kafka.watch.confirm()
    with connected(rig, {}, sharing, sketch_topic=rig.sketch) as kafka:
        kafka.sketch_topic.warm_up(lambda: True)
    assert solver.sketch.support.tolist() == [0, 1, 2, 3, 4]

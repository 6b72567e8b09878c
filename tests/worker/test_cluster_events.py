"""A worker process on real brokers whose topics change under it. `consuming/` tests each case in simulation.

Tansu has topic ids, and drops a deleted topic's commits. noida has no ids, and keeps the commits with their metadata.
"""

from contextlib import ExitStack

import pytest

from tests.transport.brokers import Noida, Tansu
from tests.transport.proxy import ABORTED, proxied_rig
from tests.worker.rig import Rig, freight_costs

REWOUND = "is a new one of the same name; reading partitions"
ALWAYS_CONFIRM = "from streamsketch.worker.consuming import topic_watch; topic_watch.FRESH_SECONDS = 0"
"""These tests can replace a topic faster than a probe grows old."""


@pytest.fixture
def rig_on(tmp_path):
    with ExitStack() as stack:
        yield lambda kind: stack.enter_context(Rig(stack.enter_context(kind(tmp_path)), tmp_path))


@pytest.mark.parametrize(("kind", "new_partitions"), [(Tansu, [0, 1, 2]), (Noida, [0, 1])])
def test_a_topic_created_again_is_read_from_its_start_even_with_latest(rig_on, kind, new_partitions):
    rig = rig_on(kind).create_topics(partitions=2)
    worker = rig.start_worker(prelude=ALWAYS_CONFIRM, kafka={"consumer": {"auto_offset_reset": "latest"}})
    worker.wait_ready()
    rig.wait_for_replies(rig.send_costs(freight_costs(50)))
    rig.wait_for_commits()
    with worker.frozen():
        rig.partitions = len(new_partitions)
        rig.recreate(rig.costs)
        rig.send_costs(freight_costs(150, seed=1))
    rig.check_replies()
    rig.wait_for_commits()
    assert worker.metric("certificate_samples") == 200
    assert worker.log.count(REWOUND) == worker.log.count(f"{REWOUND} {new_partitions} from the start") == 1


def test_one_worker_through_the_events_of_a_real_cluster(tmp_path):
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics(partitions=2)
        rig.admin.create_topics({rig.sketch: {"num_partitions": 1}})
        proxy.leaderless.add(rig.sketch)
        proxy.compacted |= {rig.solutions, rig.dead}
        proxy.visible_partitions[rig.costs] = rig.partitions = 1
        kafka = {"sketch_topic": rig.sketch, "consumer": {"auto_offset_reset": "latest", "metadata_max_age_ms": 500}}
        worker = rig.start_worker(kafka=kafka).wait_ready()

        rig.send([b"junk", {"value": b"junk", "key": b"mine"}])
        rig.send_costs(freight_costs(10))
        bomb = rig.send_bomb(100 << 20)
        rig.check_replies()
        assert rig.replies[bomb][0].fields["reason"] == "too_large"
        assert [rig.replies[0, offset][0].key for offset in (0, 1)] == [f"{rig.costs}/0/0".encode(), b"mine"]

        rig.send_unanswerable(ABORTED)
        rig.wait_for_commits()
        rig.expire(proxy, count=3)
        worker.wait_for_metric("skipped_messages_total", 3)

        with worker.frozen():
            proxy.visible_partitions.clear()
            rig.partitions = 2
            rig.open_producer()
            rig.send_costs(freight_costs(10, seed=1))
        rig.check_replies()
        rig.wait_for_commits()

        proxy.leaderless.clear()
        worker.wait_for_metric("sketch_records_total", worker.metric("hard_instances_total"), outcome="published")
        rig.model_path.write_text(rig.model_path.read_text() + "\n")
        worker.wait_for_metric("model_file_changed", 1)
        assert (worker.metric("skipped_messages_total"), worker.metric("consumer_lag")) == (3, 0)
        assert proxy.seen["requests to create"] == 0
        worker.stop()

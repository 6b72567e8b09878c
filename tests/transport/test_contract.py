"""What the broker interface promises, on the in-memory broker and on the real ones.

An event that a real broker here cannot bring about is played by the proxy, as Apache Kafka was seen to do it.
"""

import uuid
from contextlib import ExitStack, contextmanager

import pytest
from kafka import errors

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import NewTopic, Position, PositionLost, TopicPartition
from streamsketch.transport.kafka import KafkaBroker
from tests.support.broker import MemoryBroker
from tests.support.clock import FakeClock
from tests.transport.brokers import PATIENT_CONSUMER, PATIENT_PRODUCER, Noida, Tansu, any_broker
from tests.transport.proxy import ABORTED, proxied_broker

COMPACT = {"cleanup.policy": "compact"}


class Bench:
    """A broker, an admin client and a producer that the tests share; each test has topics and groups of its own."""

    def __init__(self, kind, broker, stack, proxy=None):
        self.kind, self.broker, self.proxy = kind, broker, proxy
        self.admin = stack.enter_context(broker.admin())
        self.producer = stack.enter_context(broker.producer())

    def new_topic(self, partitions=1, **settings):
        topic = f"test-{uuid.uuid4().hex[:8]}"
        assert self.admin.create(topic, NewTopic(partitions, max_replicas=3, settings=settings))
        if self.proxy and settings == COMPACT:
            self.proxy.compacted.add(topic)
        return TopicPartition(topic, 0)

    def fill(self, partition, *values):
        for value in values:  # a batch each, since Tansu miscounts the end of a longer one
            assert self.producer.deliver([Outgoing(partition.topic, value, None, [])]) == {}
        return partition

    @contextmanager
    def reader(self, *partitions, **limits):
        with self.broker.consumer(**limits) as consumer:
            consumer.assign(partitions)
            yield consumer

    def poll_until(self, consumer, is_done):
        records, deadline = [], self.broker.clock.monotonic() + 90
        while not is_done(records):
            assert self.broker.clock.monotonic() < deadline
            records += consumer.poll(1 if consumer.is_joining else 0.05)
        return records

    def read(self, consumer, count):
        return self.poll_until(consumer, lambda records: len(records) >= count)

    def needs_events(self):
        if not (self.proxy or self.kind == "memory"):
            pytest.skip("needs the proxy to play the event")

    def expire(self, partition, below):
        if self.proxy:
            self.proxy.log_starts[partition] = below
        else:
            self.broker.cluster.log(*partition).expire(below)

    def abort_transaction(self, partition):
        if self.proxy:
            self.fill(partition, ABORTED)
        else:
            self.broker.cluster.log(*partition).abort_transaction(0)

    def refuse_writes(self, partition):
        if self.proxy:
            self.proxy.produce_errors[partition.topic] = errors.TopicAuthorizationFailedError
        else:
            self.broker.cluster.topics[partition.topic].refuses_writes = True

    def truncate(self, partition, at):
        """The log then grows again, past its old end."""
        if self.proxy:
            self.proxy.truncated_at[partition.topic] = at
        else:
            self.broker.cluster.log(*partition).truncate(at)
        self.fill(partition, *[b"new"] * 5)

    def lose_leader(self, partition):
        if self.proxy:
            self.proxy.leaderless.add(partition.topic)
        else:
            self.broker.cluster.log(*partition).has_leader = False


@pytest.fixture(scope="module", params=["memory", "tansu", "noida"])
def bench(request, tmp_path_factory):
    """With STREAMSKETCH_TEST_KAFKA set, that Kafka takes noida's place."""
    folder, proxy = tmp_path_factory.mktemp(request.param), None
    with ExitStack() as stack:
        if request.param == "memory":
            yield Bench("memory", MemoryBroker(stack.enter_context(FakeClock())), stack)
            return
        if request.param == "tansu":
            server, proxy = stack.enter_context(proxied_broker(folder, Tansu))
        else:
            server = stack.enter_context(any_broker(folder, Noida))
        consumer = {"session_timeout_ms": server.session_timeout_ms, "heartbeat_interval_ms": 300}
        consumer |= {"fetch_max_wait_ms": 50, "metadata_max_age_ms": 300} | PATIENT_CONSUMER
        broker = KafkaBroker(
            KafkaSection(bootstrap_servers=server.address, consumer=consumer, producer=PATIENT_PRODUCER)
        )
        yield Bench(request.param, broker, stack, proxy)


def test_topics_are_created_once_and_described(bench):
    name = bench.new_topic(partitions=3).topic
    assert not bench.admin.create(name, NewTopic())
    [topic] = bench.admin.describe([name, "test-absent"]).values()
    assert (topic.name, topic.partitions) == (name, tuple((name, number) for number in range(3)))
    assert (topic.leaderless, topic.is_forbidden) == ((), False)
    assert bench.admin.describe(["test-absent"]) == {}


def test_a_topics_settings_can_be_read(bench):
    assert bench.admin.settings(bench.new_topic(**COMPACT).topic)["cleanup.policy"] == "compact"


def test_records_come_back_whole_in_order_and_in_bounded_polls(bench):
    partition = bench.new_topic()
    messages = [Outgoing(partition.topic, b"%d" % n if n else None, b"key", [("name", b"\xff")]) for n in range(7)]
    assert bench.producer.deliver(messages) == {}
    with bench.reader(partition, max_records=3) as consumer:
        records = bench.read(consumer, 1)
        assert len(records) <= 3
        records += bench.read(consumer, 7 - len(records))
        assert (consumer.position(partition).offset, consumer.high_watermark(partition)) == (7, 7)
    assert [Outgoing(each.topic, each.value, each.key, list(each.headers)) for each in records] == messages
    assert [(each.partition, each.offset) for each in records] == [(0, offset) for offset in range(7)]
    assert abs(records[0].timestamp / 1000 - bench.broker.clock.time()) < 600


def test_offsets_and_seeking(bench):
    partition = bench.fill(bench.new_topic(), b"a", b"b", b"c")
    with bench.reader(partition) as consumer:
        assert (consumer.start_offsets([partition]), consumer.end_offsets([partition])) == (
            {partition: 0},
            {partition: 3},
        )
        assert bench.admin.end_offsets([partition]) == {partition: 3}
        first, second, _ = bench.read(consumer, 3)
        consumer.seek(partition, Position(1, second.leader_epoch))
        assert consumer.position(partition) == (1, second.leader_epoch, "")
        assert [record.value for record in bench.read(consumer, 2)] == [b"b", b"c"]
        consumer.seek(partition, Position(3, leader_epoch=0))
        assert (consumer.poll(0.5), consumer.position(partition)) == ([], Position(3, leader_epoch=0))
        with pytest.raises(BrokerError):
            consumer.seek(partition._replace(partition=1), Position(0))
    if not bench.admin.describe([partition.topic])[partition.topic].id:
        assert bench.admin.oldest_records([partition]) == {partition: (0, first.timestamp)}


def test_a_group_starts_at_the_start_and_then_from_its_commit_and_from_nothing_else(bench):
    partition = bench.fill(bench.new_topic(), b"a", b"b", b"c")
    with bench.broker.consumer(partition.topic) as consumer:
        consumer.subscribe(partition.topic)
        assert consumer.is_joining
        first, *_ = bench.read(consumer, 3)
        assert (consumer.is_joining, consumer.assignment()) == (False, {partition})
        assert (consumer.newly_assigned(), consumer.newly_assigned()) == ({partition}, set())
        assert consumer.committed([partition]) == {}
        consumer.commit({partition: Position(1, first.leader_epoch, "a label")})
    with bench.broker.consumer(partition.topic) as consumer:
        consumer.subscribe(partition.topic)
        assert [record.value for record in bench.read(consumer, 2)] == [b"b", b"c"]
        commit = consumer.committed([partition])[partition]
    assert commit.offset == 1
    assert commit.label == "a label" or bench.kind == "tansu"
    assert commit.leader_epoch in (first.leader_epoch, -1)


def test_a_message_too_large_is_rejected_alone(bench):
    if bench.kind == "tansu":
        pytest.skip("Tansu ignores size limits")
    partition = bench.new_topic(**{"max.message.bytes": "2000"})
    rejected = bench.producer.deliver([Outgoing(partition.topic, bytes(size), None, []) for size in (1, 5000, 2)])
    assert {index: why.is_too_large for index, why in rejected.items()} == {1: True}
    with bench.reader(partition) as consumer:
        assert sorted(len(record.value) for record in bench.read(consumer, 2)) == [1, 2]


def test_a_compacted_topic_rejects_a_record_without_a_key_and_says_which_neighbours_it_lacks(bench):
    partition = bench.new_topic(**COMPACT)
    messages = [Outgoing(partition.topic, b"value", key, []) for key in (b"0", None, b"2")]
    rejected = bench.producer.deliver(messages)
    assert 1 in rejected
    assert not any(why.is_too_large for why in rejected.values())
    assert bench.producer.deliver([messages[index]._replace(key=b"%d" % index) for index in rejected]) == {}
    with bench.reader(partition) as consumer:
        assert sorted(record.key for record in bench.read(consumer, 3)) == [b"0", b"1", b"2"]


def test_a_refused_send_says_what_was_acknowledged(bench):
    bench.needs_events()
    open_, closed = bench.new_topic(), bench.new_topic()
    bench.refuse_writes(closed)
    with bench.broker.producer() as producer, pytest.raises(Refused, match=closed.topic) as refusal:
        producer.deliver([Outgoing(each.topic, b"value", None, []) for each in (open_, closed, open_)])
    assert (refusal.value.operation, refusal.value.acknowledged) == ("send", [0, 2])


def test_a_position_that_retention_has_passed_is_reported(bench):
    bench.needs_events()
    partition = bench.fill(bench.new_topic(), b"a", b"b", b"c")
    bench.expire(partition, below=2)
    with bench.reader(partition) as consumer:
        consumer.seek(partition, Position(1))
        with pytest.raises(PositionLost) as lost:
            bench.read(consumer, 1)
        assert (lost.value.partition, lost.value.offset) == (partition, 1)
        consumer.seek(partition, Position(consumer.start_offsets([partition])[partition]))
        assert [record.value for record in bench.read(consumer, 1)] == [b"c"]


def test_a_position_with_its_leader_epoch_shows_a_truncated_log(bench):
    bench.needs_events()
    partition = bench.fill(bench.new_topic(), b"a", b"b", b"c")
    bench.truncate(partition, at=1)
    with bench.reader(partition) as consumer:
        bench.poll_until(consumer, lambda _: consumer.position(partition))  # by then it knows of the new leader
        consumer.seek(partition, Position(3, leader_epoch=0))
        with pytest.raises(PositionLost) as lost:
            bench.read(consumer, 1)
    assert (lost.value.offset, lost.value.diverged_at) == (3, 1)


def test_the_position_passes_an_aborted_transaction_at_the_end(bench):
    bench.needs_events()
    partition = bench.fill(bench.new_topic(), b"a")
    bench.abort_transaction(partition)
    with bench.reader(partition) as consumer:
        records = bench.poll_until(consumer, lambda _: (consumer.position(partition) or [0])[0] == 2)
    assert [record.value for record in records] == [b"a"]


def test_a_partition_without_a_leader_shows_in_the_description(bench):
    bench.needs_events()
    partition = bench.new_topic()
    bench.lose_leader(partition)
    assert bench.admin.describe([partition.topic])[partition.topic].leaderless == (partition,)
    assert bench.admin.end_offsets([partition]) == {}


def test_a_partition_that_is_down_to_one_replica_shows_in_the_description(bench):
    bench.needs_events()
    partition = bench.new_topic()
    assert bench.admin.describe([partition.topic])[partition.topic].down_to_one_replica == ()
    if bench.proxy:
        bench.proxy.without_followers.add(partition.topic)
    else:
        bench.broker.cluster.log(*partition).has_lost_its_followers = True
    assert bench.admin.describe([partition.topic])[partition.topic].down_to_one_replica == (partition,)


def test_added_partitions_are_assigned(bench):
    bench.needs_events()
    topic = bench.new_topic(partitions=2 if bench.proxy else 1).topic
    if bench.proxy:
        bench.proxy.visible_partitions[topic] = 1
    with bench.broker.consumer(topic) as consumer:
        consumer.subscribe(topic)
        bench.poll_until(consumer, lambda _: len(consumer.assignment()) == 1)
        if bench.proxy:
            bench.proxy.visible_partitions.clear()
        else:
            bench.broker.cluster.add_partitions(topic, 1)
        bench.poll_until(consumer, lambda _: len(consumer.assignment()) == 2)
        assert (topic, 1) in consumer.newly_assigned()


def test_no_client_brings_a_missing_topic_into_being(bench):
    missing = TopicPartition("test-deleted", 0)
    with bench.reader(missing) as consumer:
        assert consumer.poll(0.5) == []
    assert bench.admin.describe([missing.topic]) == {}
    assert not bench.proxy or bench.proxy.seen["requests to create"] == 0

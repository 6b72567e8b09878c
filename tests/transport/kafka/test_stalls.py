"""What could hold up a producer or a partition for good, through the proxy."""

import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from kafka import errors
from kafka.protocol.metadata import MetadataRequest

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing, UnreadableRecord
from streamsketch.transport.broker import NewTopic, Position, TopicPartition
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.kafka.errors import translate
from tests.transport.brokers import PATIENT_CONSUMER, PATIENT_PRODUCER
from tests.transport.kafka.test_unpacking import LAST_OFFSET_DELTA, empty_marker, flipped
from tests.transport.proxy import proxied_broker
from tests.waiting import wait_for


@pytest.fixture
def site(tmp_path):
    with proxied_broker(tmp_path) as (server, proxy):
        site = SimpleNamespace(address=server.address, proxy=proxy, topic="costs")
        with broker_at(site).admin() as admin:
            admin.create(site.topic, NewTopic(partitions=1))
        yield site


def broker_at(site, producer=(), **keys):
    options = {"consumer": PATIENT_CONSUMER | {"fetch_max_wait_ms": 20}, "producer": PATIENT_PRODUCER | dict(producer)}
    return KafkaBroker(KafkaSection(bootstrap_servers=site.address, **options, **keys))


def messages(site, *values):
    return [Outgoing(site.topic, value, None, []) for value in values]


def write(site, *batches):
    with broker_at(site).producer() as producer:
        for values in batches:
            assert producer.deliver(messages(site, *values)) == {}


def read(site, last_offset):
    """The value of each record up to this offset, or None if it is unreadable."""
    partition, records = TopicPartition(site.topic, 0), []

    def has_read_all():
        records.extend(consumer.poll(0.1))
        return (consumer.position(partition) or Position(0)).offset > last_offset

    with broker_at(site).consumer() as consumer:
        consumer.assign([partition])
        wait_for(has_read_all, "the records", interval=0)
        assert consumer.position(partition).offset == last_offset + 1
    return {each.offset: None if isinstance(each, UnreadableRecord) else each.value for each in records}


def base_offset(packed):
    return struct.unpack_from(">q", packed)[0]


@contextmanager
def held(proxy, what):
    setattr(proxy, what, True)
    try:
        yield
    finally:
        setattr(proxy, what, False)


def test_a_partition_is_read_past_an_empty_control_batch(site):
    write(site, [b"a"], [b"marker"], [b"b"])
    site.proxy.edit_batches = lambda batches: [empty_marker(1) if base_offset(b) == 1 else b for b in batches]
    assert read(site, last_offset=2) == {0: b"a", 2: b"b"}


@pytest.mark.parametrize("later", [[], [[b"c"]]], ids=["at the end", "in the middle"])
def test_a_flipped_bit_in_the_last_offset_costs_only_the_records_of_its_batch(site, later):
    write(site, [b"a", b"b"], *later)
    a_million_more = 8 * LAST_OFFSET_DELTA + 11
    site.proxy.edit_batches = lambda batches: [b if base_offset(b) else flipped(b, a_million_more) for b in batches]
    assert read(site, last_offset=1 + len(later)) == {0: None, 1: None} | ({2: b"c"} if later else {})


def test_requests_that_wait_for_a_second_login_are_all_written(site):
    proxy = site.proxy
    proxy.passwords, proxy.session_lifetime_ms = {"alice": "password"}, 1000
    sasl = {"mechanism": "PLAIN", "username": "alice", "password": "password"}
    with broker_at(site, {"request_timeout_ms": 50_000}, sasl=sasl).producer() as producer:
        producer.deliver(messages(site, b"a"))
        manager = producer._client._sender._client._manager
        with held(proxy, "holds_second_logins"):
            wait_for(lambda: proxy.seen["held logins"], "a second login")
            [connection] = manager._conns.values()
            # The producer's own requests get here only in the instants between the steps of a login.
            answers = [connection.send_request(MetadataRequest(topics=[])) for _ in range(2)]
        wait_for(lambda: all(answer.succeeded() for answer in answers), "both answers", seconds=20)
        assert (producer.deliver(messages(site, b"b")), connection.closed) == ({}, False)


def test_a_request_that_waits_for_the_end_of_throttling_is_written(site):
    with broker_at(site, {"request_timeout_ms": 50_000}).producer() as producer:
        producer.deliver(messages(site, b"a"))
        manager = producer._client._sender._client._manager
        [connection] = manager._conns.values()
        answers = []

        def send_while_throttled():
            connection.pause("throttle")
            answers.append(connection._send_request(MetadataRequest(topics=[])))  # the way of a second login
            connection.unpause("throttle")

        manager.call_soon(send_while_throttled)
        wait_for(lambda: answers and answers[0].succeeded(), "the answer", seconds=20)


def test_a_throttled_batch_is_sent_again_on_the_same_producer_and_in_order(site):
    site.proxy.produce_errors[site.topic] = errors.PolicyViolationError
    with broker_at(site, timeout_seconds=90).producer() as producer, ThreadPoolExecutor(1) as thread:
        delivered = thread.submit(producer.deliver, messages(site, b"a", b"b"))
        wait_for(lambda: site.proxy.seen["refused batches"] >= 3 or delivered.done(), "three attempts")
        site.proxy.produce_errors.clear()
        assert delivered.result() == {}
    assert read(site, last_offset=1) == {0: b"a", 1: b"b"}


@pytest.mark.parametrize("answer", [errors.PolicyViolationError, errors.NotEnoughReplicasError])
def test_a_send_that_is_turned_down_to_the_end_names_the_brokers_answer(site, answer, clock, monkeypatch):
    def run_out_of_time_after_two_attempts():
        if site.proxy.seen["refused batches"] >= 2:
            clock.sleep(60)

    monkeypatch.setattr("streamsketch.transport.kafka.producer.time", clock)
    monkeypatch.setattr("streamsketch.transport.kafka.clients.CLOSE_SECONDS", 0.1)
    site.proxy.produce_errors[site.topic] = answer
    with broker_at(site).producer() as producer, pytest.raises(BrokerError, match=answer.__name__) as caught:
        producer.deliver(messages(site, b"a"), run_out_of_time_after_two_attempts)
    assert (type(caught.value), caught.value.code) == (BrokerError, answer.errno)


def test_a_policy_violation_refuses_a_new_topic_but_only_delays_a_commit():
    error = errors.PolicyViolationError()
    assert type(translate(error, "connect", "create a topic")) is Refused
    assert type(translate(error, "commit", "commit")) is BrokerError


def test_the_wait_for_a_topics_first_metadata_can_be_given_up(site):
    def give_up():
        raise BrokerError("send", "the caller's time is up")

    with broker_at(site, {"max_block_ms": 20_000}).producer() as producer:
        with held(site.proxy, "holds_metadata"), pytest.raises(BrokerError, match="the caller's time is up"):
            producer.deliver(messages(site, b"a"), give_up)
        assert producer.deliver(messages(site, b"b")) == {}
    assert read(site, last_offset=0) == {0: b"b"}


def test_the_wait_for_a_topics_first_metadata_ends_at_max_block_ms(site):
    with (
        broker_at(site, {"max_block_ms": 500}).producer() as producer,
        held(site.proxy, "holds_metadata"),
        pytest.raises(BrokerError, match=r"no metadata within 0\.5 s"),
    ):
        producer.deliver(messages(site, b"a"))

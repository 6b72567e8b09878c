import re
import socket
import threading

import pytest
import yaml
from kafka import errors

from streamsketch.cli.showcase.processes import HOST, free_port
from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import NewTopic, TopicPartition
from streamsketch.transport.kafka import KafkaBroker, clients
from streamsketch.transport.kafka.errors import rejection, translate
from tests.messages.schemas import ROOT
from tests.transport.brokers import PATIENT, PATIENT_CONSUMER, PATIENT_PRODUCER, any_broker
from tests.transport.proxy import proxied_broker
from tests.waiting import wait_for


@pytest.fixture
def silent():
    """The address of a server that accepts connections and says nothing."""
    with socket.create_server((HOST, 0)) as server:
        yield f"{HOST}:{server.getsockname()[1]}"


def test_silent_and_absent_bootstrap_servers_fail_no_attempt_and_leave_no_thread(silent, tmp_path, monkeypatch):
    def construct(kind, options, construct=clients._construct):
        """The attempts that lose run until their deadline, so only they get a short one."""
        is_loser = options["bootstrap_servers"] != [server.address]
        return construct(kind, options | {"bootstrap_timeout_ms": 1000} if is_loser else options)

    monkeypatch.setattr(clients, "_construct", construct)
    before = set(threading.enumerate())
    with any_broker(tmp_path) as server:
        servers = [silent, f"{HOST}:{free_port()}", server.address]
        broker = KafkaBroker(KafkaSection(bootstrap_servers=servers, **PATIENT))
        with broker.admin() as admin, broker.producer(), broker.consumer():
            assert admin.describe(["test-absent"]) == {}
    wait_for(lambda: set(threading.enumerate()) <= before, threading.enumerate)


def test_if_none_answers_one_is_named(silent):
    kafka = KafkaSection(bootstrap_servers=[silent, silent], consumer={"bootstrap_timeout_ms": 200})
    with pytest.raises(BrokerError, match=f"cannot connect to Kafka at {silent}"), KafkaBroker(kafka).admin():
        pass


@pytest.mark.parametrize(
    ("codes", "sorted_as"),
    [
        ([10, 18], "too large"),
        ([2, 32, 43, 87], "invalid"),
        ([17, 21, 29, 31, 35, 42, 76], "refused"),
        ([-1, 3, 5, 6, 7, 19, 20, 44, 45, 56, 59], "passing"),
    ],
)
def test_every_produce_error_of_kafka_is_sorted(codes, sorted_as):
    def sort(error):
        if found := rejection(error):
            return "too large" if found.is_too_large else "invalid"
        return "refused" if isinstance(translate(error, "send", "write"), Refused) else "passing"

    assert {code: sort(errors.for_code(code)()) for code in codes} == dict.fromkeys(codes, sorted_as)


def test_the_documented_settings_keep_requests_within_the_limit_of_event_hubs(tmp_path):
    page = (ROOT / "docs/configuration.md").read_text()
    settings = yaml.safe_load(re.search(r"## Azure Event Hubs.*?```yaml(.*?)```", page, re.DOTALL)[1])["kafka"]
    with proxied_broker(tmp_path) as (server, proxy):
        proxy.max_request_bytes = 1_046_528
        broker = KafkaBroker(KafkaSection(bootstrap_servers=server.address, **settings))
        with broker.admin() as admin, broker.producer() as producer:
            admin.create("answers", NewTopic(partitions=4))
            sizes = [1_100_000, 990_000, *[200_000] * 12]
            rejected = producer.deliver(
                [Outgoing("answers", bytes(size), b"%d" % n, []) for n, size in enumerate(sizes)]
            )
    assert {index: why.is_too_large for index, why in rejected.items()} == {0: True}


def test_the_broker_is_asked_for_all_replicas_and_for_committed_records_only(tmp_path):
    all_in_sync_replicas, read_committed = -1, 1  # as the protocol writes them
    with proxied_broker(tmp_path) as (server, proxy):
        options = {"consumer": PATIENT_CONSUMER | {"fetch_max_wait_ms": 10}, "producer": PATIENT_PRODUCER}
        broker = KafkaBroker(KafkaSection(bootstrap_servers=server.address, **options))
        with broker.admin() as admin, broker.producer() as producer, broker.consumer() as consumer:
            admin.create("costs", NewTopic(partitions=1))
            producer.deliver([Outgoing("costs", b"[1]", None, [])])
            consumer.assign([TopicPartition("costs", 0)])
            wait_for(lambda: consumer.poll(1), "the record")
    assert (proxy.acks, proxy.isolation_levels) == ({all_in_sync_replicas}, {read_committed})


def test_a_consumer_may_read_past_open_transactions_whatever_the_config_says(tmp_path):
    read_uncommitted = 0
    with proxied_broker(tmp_path) as (server, proxy):
        options = PATIENT_CONSUMER | {"fetch_max_wait_ms": 10, "isolation_level": "read_committed"}
        broker = KafkaBroker(KafkaSection(bootstrap_servers=server.address, consumer=options))
        with broker.admin() as admin, broker.consumer(reads_uncommitted=True) as consumer:
            admin.create("solutions", NewTopic(partitions=1))
            consumer.assign([TopicPartition("solutions", 0)])
            wait_for(lambda: consumer.poll(0.1) or proxy.isolation_levels, "a fetch")
    assert proxy.isolation_levels == {read_uncommitted}

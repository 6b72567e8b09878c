import socket
import threading

import pytest
from kafka import errors

from streamsketch.cli.showcase.processes import HOST, free_port
from streamsketch.config import KafkaSection
from streamsketch.transport.broker import BrokerError, Refused
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.kafka.errors import rejection, translate
from tests.transport.brokers import any_broker
from tests.waiting import wait_for


@pytest.fixture
def silent():
    """The address of a server that accepts connections and says nothing."""
    with socket.create_server((HOST, 0)) as server:
        yield f"{HOST}:{server.getsockname()[1]}"


def test_silent_and_absent_bootstrap_servers_fail_no_attempt_and_leave_no_thread(silent, tmp_path):
    before = set(threading.enumerate())
    with any_broker(tmp_path) as server:
        broker = KafkaBroker(KafkaSection(bootstrap_servers=[silent, f"{HOST}:{free_port()}", server.address]))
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
        ([17, 21, 29, 31, 35, 42, 44, 76], "refused"),
        ([-1, 3, 5, 6, 7, 19, 20, 45, 56, 59], "passing"),
    ],
)
def test_every_produce_error_of_kafka_is_sorted(codes, sorted_as):
    def sort(error):
        if found := rejection(error):
            return "too large" if found.is_too_large else "invalid"
        return "refused" if isinstance(translate(error, "send", "write"), Refused) else "passing"

    assert {code: sort(errors.for_code(code)()) for code in codes} == dict.fromkeys(codes, sorted_as)

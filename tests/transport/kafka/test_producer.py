"""What `deliver` makes of kafka-python's futures, with no broker."""

import pytest
from kafka import errors
from kafka.future import Future

from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing
from streamsketch.transport.kafka import producer
from streamsketch.transport.kafka.options import PRODUCER_BATCH_BYTES

TIMEOUT_SECONDS = 30


class ScriptedClient:
    """Stands for `KafkaProducer`. By its topic, a message fails at once, fails at a flush, or is never settled."""

    def __init__(self, clock, at_send=(), at_flush=(), silent=(), delay=0):
        self.clock, self.at_send, self.at_flush, self.silent = clock, dict(at_send), dict(at_flush), silent
        self.delay = delay
        self.pending, self.batches = [], []

    def send(self, topic, value, key, headers):
        if topic in self.at_send:
            raise self.at_send[topic]
        self.pending.append((topic, key, Future()))
        return self.pending[-1][-1]

    def flush(self, seconds):
        is_early = self.clock.monotonic() < self.delay
        settled = [each for each in self.pending if not is_early and each[0] not in self.silent]
        self.pending = [each for each in self.pending if each not in settled]
        for topic, _, future in settled:
            future.failure(self.at_flush[topic]) if topic in self.at_flush else future.success(None)
        if settled:
            self.batches.append([int(key) for _, key, _ in settled])
        if self.pending:
            self.clock.sleep(seconds)
            raise errors.KafkaTimeoutError


@pytest.fixture(autouse=True)
def fake_time(clock, monkeypatch):
    monkeypatch.setattr(producer, "time", clock)


def deliver(client, *topics, size=1, **keywords):
    messages = [Outgoing(topic, bytes(size), b"%d" % index, []) for index, topic in enumerate(topics)]
    return producer.KafkaWriter(client, TIMEOUT_SECONDS).deliver(messages, **keywords)


def test_it_returns_only_when_a_slow_broker_has_acknowledged_everything(clock):
    client, waits = ScriptedClient(clock, delay=20), []
    assert deliver(client, "a", "b", while_waiting=lambda: waits.append(clock.monotonic())) == {}
    assert (client.batches, clock.monotonic()) == ([[0, 1]], 20)
    assert len(waits) >= 20


def test_many_messages_are_each_sent_once_and_one_full_batch_at_a_time(clock):
    client = ScriptedClient(clock)
    assert deliver(client, *"aaaaa", size=int(0.4 * PRODUCER_BATCH_BYTES)) == {}
    assert client.batches == [[0, 1], [2, 3], [4]]


def test_silence_is_an_error_that_says_what_was_acknowledged(clock):
    with pytest.raises(BrokerError, match="topic 'b': no acknowledgement within 30 s") as error:
        deliver(ScriptedClient(clock, silent={"b"}), "a", "b", "a")
    assert (type(error.value), error.value.operation, error.value.acknowledged) == (BrokerError, "send", [0, 2])
    assert clock.monotonic() == pytest.approx(TIMEOUT_SECONDS, abs=1)


@pytest.mark.parametrize("when", ["at_send", "at_flush"])
def test_a_rejected_message_is_returned_and_its_neighbours_are_delivered(clock, when):
    client = ScriptedClient(clock, **{when: {"b": errors.MessageSizeTooLargeError()}})
    rejected = deliver(client, "a", "b", "a")
    assert {index: why.is_too_large for index, why in rejected.items()} == {1: True}
    assert {0, 2} <= set(client.batches[0])


@pytest.mark.parametrize(("when", "acknowledged"), [("at_send", [0]), ("at_flush", [0, 2])])
@pytest.mark.parametrize(
    ("failure", "kind"),
    [
        (errors.NotEnoughReplicasError(), BrokerError),
        (errors.KafkaError("closed"), BrokerError),
        (RuntimeError("invalid records"), BrokerError),
        (errors.TopicAuthorizationFailedError(), Refused),
    ],
    ids=["passing", "plain", "python", "final"],
)
def test_any_other_failure_is_raised_and_never_counts_as_acknowledged(clock, when, acknowledged, failure, kind):
    with pytest.raises(BrokerError, match="cannot write to topic 'b'") as error:
        deliver(ScriptedClient(clock, **{when: {"b": failure}}), "a", "b", "a")
    assert (type(error.value), error.value.acknowledged) == (kind, acknowledged)


def test_a_valid_message_in_a_batch_with_an_invalid_one_is_rejected_too_so_that_it_is_sent_again(clock):
    bystander = errors.KafkaError("the batch had one or more invalid records")
    rejected = deliver(ScriptedClient(clock, at_flush={"a": bystander, "b": errors.InvalidRecordError()}), "a", "b")
    assert {index: why.is_too_large for index, why in rejected.items()} == {0: False, 1: False}

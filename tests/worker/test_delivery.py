"""Replies that the broker rejects, and stalls that no reply can get past."""

import pytest

from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import Rejection
from streamsketch.worker.delivery import Delivery
from tests.messages.schemas import check_against_schema
from tests.worker.farm import Record
from tests.worker.simulation import DEAD, SOLUTIONS


def test_compacted_topics_get_each_reply_once_with_a_key_of_its_own(sim, caplog):
    for topic in SOLUTIONS, DEAD:
        sim.cluster.topics[topic].settings["cleanup.policy"] = "compact"
    worker = sim.start_worker()
    for _ in range(2):
        sim.send_costs(1, key=b"mine")
        sim.send_costs(2)
        sim.send(b"junk")
        sim.settle()
    assert sim.replied_to() == sim.sent
    keys = {reply.source[1]: reply.key for reply in sim.replies()}
    assert keys == {offset: b"costs/0/%d" % offset if offset % 4 else b"mine" for offset in range(8)}
    assert (worker.metric("kafka_errors_total", operation="send"), caplog.text.count("needs keys")) == (0, 2)


def test_other_topics_leave_a_reply_without_a_key(sim):
    sim.start_worker()
    sim.send_costs(1)
    sim.settle()
    assert [reply.key for reply in sim.replies()] == [None]


def test_replies_too_large_become_dead_letters_as_whole_as_their_topic_allows(sim):
    sim.cluster.topics[SOLUTIONS].settings["max.message.bytes"] = "50"
    sim.cluster.topics[DEAD].settings |= {"max.message.bytes": "1000", "cleanup.policy": "compact"}
    worker = sim.start_worker()
    cost = b"[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]"
    sim.send(cost + b" " * 300, cost + b" " * 3000, b"x" * 10_000)
    sim.settle()
    letters = sorted(sim.replies(), key=lambda letter: letter.source)
    assert [(each.fields["reason"], len(each.value), each.fields.get("truncated")) for each in letters] == [
        ("answer_too_large", 336, None),
        ("answer_too_large", 256, "3036"),
        ("malformed", 256, "10000"),
    ]
    for letter in letters:
        check_against_schema(letter.value, letter.headers)
    assert worker.metric("dead_letters_total", reason="answer_too_large") == 2


def test_one_invalid_reply_is_singled_out_of_its_batch():
    stored = []

    def send(messages):
        if any(message.value == b"invalid" for message in messages):
            return dict.fromkeys(range(len(messages)), Rejection(False, "no"))
        stored.extend(message.value for message in messages)
        return {}

    delivery = Delivery(lambda record, reply, why: [reply._replace(value=b"letter %d" % record.offset)])
    replies = [Outgoing("solutions", value, b"key", []) for value in (b"a", b"invalid", b"b")]
    delivery.deliver(send, [Record(offset=offset) for offset in range(3)], replies)
    assert stored == [b"a", b"b", b"letter 1"]


def test_an_answer_that_is_invalid_whatever_its_key_becomes_a_whole_dead_letter(sim, monkeypatch):
    from tests.support.broker import _Producer

    def append(self, partition, batch, append=_Producer._append):
        is_refused = partition.topic == SOLUTIONS
        return dict.fromkeys(batch, Rejection(False, "no schema")) if is_refused else append(self, partition, batch)

    monkeypatch.setattr(_Producer, "_append", append)
    sim.start_worker()
    sim.send_costs(2)
    sim.settle()
    for letter, request in zip(sim.replies(), sim.cluster.log("costs").records, strict=True):
        assert (letter.fields["reason"], letter.value) == ("answer_rejected", request.value)
        assert "no schema" in letter.fields["error"]


def refuse_dead_letters(cluster, is_on):
    cluster.topics[DEAD].refuses_writes = is_on


def take_no_dead_letter(cluster, is_on):
    cluster.topics[DEAD].settings["max.message.bytes"] = "1" if is_on else "100000"


def lose_the_dead_letters_leader(cluster, is_on):
    cluster.log(DEAD).has_leader = not is_on


def refuse_commits(cluster, is_on):
    cluster.failures = {"commit": Refused("commit", "not authorised")} if is_on else {}


def fail_commits(cluster, is_on):
    cluster.failures = {"commit": BrokerError("commit", "no coordinator")} if is_on else {}


@pytest.mark.parametrize(
    "fault", [refuse_dead_letters, take_no_dead_letter, lose_the_dead_letters_leader, refuse_commits, fail_commits]
)
def test_a_stall_shows_in_the_metrics_and_repeats_no_neighbour(sim, fault):
    worker = sim.start_worker().wait_ready()
    fault(sim.cluster, True)
    sim.send_costs(5)
    sim.send(b"junk")
    sim.clock.sleep(100)
    assert (worker.metric("consumer_lag"), sim.lag()) == (6, 6)
    assert worker.metric("stalled_seconds") == pytest.approx(100, abs=1)
    fault(sim.cluster, False)
    sim.settle()
    assert sim.replied_to() == sim.sent
    assert worker.metric("consumer_lag") == worker.metric("stalled_seconds") == 0


def test_after_an_outage_an_uncommitted_reply_is_not_presumed_to_be_there(sim):
    sim.start_worker().wait_ready()
    refuse_dead_letters(sim.cluster, True)
    sim.send_costs(2)
    sim.send(b"junk")
    sim.clock.sleep(10)
    sim.cluster.is_up = False
    sim.cluster.log(SOLUTIONS).truncate(at=0)
    refuse_dead_letters(sim.cluster, False)
    sim.clock.sleep(20)
    sim.cluster.is_up = True
    sim.settle()
    assert sim.replied_to() == sim.sent


def remembering(*records):
    delivery = Delivery(substitutes=None)
    delivery.deliver(lambda messages: {}, records, [Outgoing("solutions", b"", None, [])] * len(records))
    delivery.remember_last_batch()
    return delivery


@pytest.mark.parametrize(
    "change",
    [{"value": b"b"}, {"key": b"k"}, {"headers": [("id", b"1")]}, {"timestamp": 2000}, {"offset": 1}, {"partition": 1}],
    ids=lambda change: next(iter(change)),
)
def test_only_the_very_record_that_was_replied_to_is_taken_for_a_repeat(change):
    other = Record(**{"value": b"a"} | change)
    assert remembering(Record(b"a")).without_repeats([Record(b"a"), other]) == [other]


def test_a_topic_created_again_during_a_stall_gets_replies_at_the_offsets_that_had_them(sim):
    worker = sim.start_worker().wait_ready()
    refuse_commits(sim.cluster, True)
    sim.send_costs(3)
    sim.wait_until(lambda: worker.metric("kafka_errors_total", operation="commit"))
    sim.recreate_costs_topic()
    refuse_commits(sim.cluster, False)
    sim.send_costs(3)
    sim.settle()
    assert sim.replied_to() == sim.sent


def test_an_outage_within_one_slow_send_also_makes_its_acknowledged_replies_doubtful(sim):
    worker = sim.start_worker().wait_ready()
    lose_the_dead_letters_leader(sim.cluster, True)
    sim.send_costs(2)
    sim.send(b"junk")
    sim.wait_until(sim.replies)
    sim.cluster.is_up = False
    sim.cluster.log(SOLUTIONS).truncate(at=0)
    sim.clock.sleep(10)
    sim.cluster.is_up = True
    sim.wait_until(lambda: worker.metric("kafka_errors_total", operation="send"))
    lose_the_dead_letters_leader(sim.cluster, False)
    sim.settle()
    assert sim.replied_to() == sim.sent


def test_uncommitted_replies_are_sent_again_into_a_solutions_topic_that_was_created_again(sim):
    worker = sim.start_worker().wait_ready()
    fail_commits(sim.cluster, True)
    sim.send_costs(3)
    sim.wait_until(sim.replies)
    sim.cluster.delete_topic(SOLUTIONS)
    sim.cluster.create_topic(SOLUTIONS)
    sim.wait_until(lambda: worker.metric("kafka_errors_total", operation="consume"))
    fail_commits(sim.cluster, False)
    sim.settle()
    assert sim.replied_to() == sim.sent


def test_each_topic_that_has_needed_keys_gets_them_at_once_and_no_other_does():
    attempts = []

    def send(messages):
        attempts.append([message.key for message in messages])
        keyless = [place for place, each in enumerate(messages) if each.key is None and each.topic != "plain"]
        return dict.fromkeys(keyless, Rejection(False, "needs a key"))

    delivery, records = Delivery(substitutes=None), [Record(offset=offset) for offset in range(3)]
    for topics in ["first"], ["second"], ["first", "second", "plain"]:
        attempts.clear()
        delivery.deliver(send, records, [Outgoing(topic, b"", None, []) for topic in topics])
    assert attempts == [[b"costs/0/0", b"costs/0/1", None]]


def test_a_failure_in_a_later_attempt_leaves_only_the_unacknowledged_records_to_be_answered_again():
    def send(messages):
        if len(messages) == 3:
            return dict.fromkeys([1, 2], Rejection(True, "too large"))
        error = BrokerError("send", "no leader")
        error.acknowledged = [1]
        raise error

    delivery, records = Delivery(lambda record, reply, why: [reply]), [Record(offset=offset) for offset in range(3)]
    with pytest.raises(BrokerError):
        delivery.deliver(send, records, [Outgoing("solutions", b"", None, [])] * 3)
    delivery.remember_last_batch()
    assert delivery.without_repeats(records) == [records[1]]
    delivery.forget()
    delivery.remember_last_batch()
    assert delivery.without_repeats(records) == records

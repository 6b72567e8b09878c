"""Where reading starts and goes on, when the log is not what it was."""

import math

import pytest

from streamsketch.errors import BrokerError, Refused
from streamsketch.transport.broker import Position
from streamsketch.worker.consuming.consumer import JOIN_POLL_SECONDS, CostsConsumer
from streamsketch.worker.loop import IDLE_POLL_SECONDS
from streamsketch.worker.telemetry.logs import RepeatFilter
from tests.support.consumer import MemoryConsumer
from tests.worker.simulation import COSTS, GROUP

LATEST = {"consumer": {"auto_offset_reset": "latest"}}
REWOUND = "is a new one of the same name; reading partitions"


def answer_and_stop(sim, count, **config):
    worker = sim.start_worker(**config).wait_ready()
    sim.send_costs(count)
    sim.settle()
    worker.stop()


@pytest.mark.parametrize("kafka", [{}, LATEST])
def test_what_retention_removed_while_the_worker_was_away_is_counted_once_and_the_rest_answered(sim, kafka, caplog):
    answer_and_stop(sim, 3, kafka=kafka)
    sim.send_costs(10)
    sim.cluster.log(COSTS).expire(below=10)
    sim.cluster.failures["send"] = BrokerError("send", "so that the gap is met again")
    worker = sim.start_worker(kafka=kafka)
    sim.clock.sleep(10)
    sim.cluster.failures.clear()
    sim.settle()
    assert [offset for _, offset in sim.replied_to()] == [0, 1, 2, 10, 11, 12]
    assert worker.metric("skipped_messages_total") == 7
    assert caplog.text.count("Skipped 7 messages of partition 0 of topic 'costs', below offset 10") == 1


def test_retention_that_overtakes_a_slow_worker_is_counted(sim):
    worker = sim.start_worker().slow_down(1)
    sim.send_costs(20)
    sim.wait_until(sim.replies)
    sim.cluster.log(COSTS).expire(below=20)
    sim.settle()
    assert 0 < worker.metric("skipped_messages_total") == 20 - len(sim.replies())


def test_the_gap_of_every_partition_is_logged_however_many_there_are(sim, caplog):
    sim.cluster.add_partitions(COSTS, 11)
    answer_and_stop(sim, 12)
    sim.send_costs(12)
    for partition in range(12):
        sim.cluster.log(COSTS, partition).expire(below=2)
    sim.start_worker()
    sim.settle()
    logged = filter(RepeatFilter().filter, caplog.records)
    assert sum("Skipped 1 messages" in record.getMessage() for record in logged) == 12


def test_a_new_group_has_skipped_nothing(sim):
    sim.send_costs(5)
    sim.cluster.log(COSTS).expire(below=3)
    worker = sim.start_worker()
    sim.settle()
    assert (worker.metric("skipped_messages_total"), sim.replied_to()) == (0, [(0, 3), (0, 4)])


@pytest.mark.parametrize("is_running", [True, False])
def test_latest_passes_over_the_old_messages_but_added_partitions_are_read_from_their_start(sim, is_running):
    sim.send_costs(5)
    worker = sim.start_worker(kafka=LATEST).wait_ready()
    if not is_running:
        worker.stop()
    sim.cluster.add_partitions(COSTS, 2)
    new = sim.send_costs(9)
    if not is_running:
        sim.start_worker(kafka=LATEST)
    sim.settle(seconds=5)
    assert sim.replied_to() == sorted(new)


def test_latest_holds_for_the_partitions_of_every_replica(sim):
    sim.cluster.add_partitions(COSTS, 3)
    sim.send_costs(8)
    for worker in [sim.start_worker(kafka=LATEST) for _ in range(2)]:
        worker.wait_ready()
    new = sim.send_costs(4)
    sim.settle()
    assert sim.replied_to() == sorted(new)


def test_without_a_policy_a_group_without_commits_is_an_error(sim):
    worker = sim.start_worker(kafka={"consumer": {"auto_offset_reset": "none"}})
    sim.wait_until(lambda: worker.has_ended)
    assert "has no commits" in str(worker.error)


def test_the_commit_passes_a_trailing_aborted_transaction(sim):
    worker = sim.start_worker()
    sim.send_costs(2)
    sim.settle()
    sim.cluster.log(COSTS).abort_transaction(50)
    sim.settle(seconds=1)
    assert sim.cluster.groups[GROUP].commits[COSTS, 0].offset == 53
    assert worker.metric("consumer_lag") == worker.metric("skipped_messages_total") == 0


@pytest.mark.parametrize("is_running", [True, False])
def test_a_log_that_lost_its_end_and_grew_again_is_known_by_its_leader_epoch(sim, is_running, caplog):
    worker = sim.start_worker()
    sim.send_costs(10)
    sim.settle()
    if not is_running:
        worker.stop()
    sim.cluster.log(COSTS).truncate(at=6)
    new = sim.send_costs(8)
    if not is_running:
        sim.start_worker()
    sim.settle()
    assert [reply.source for reply in sim.replies()[10:]] == new
    assert "The broker has lost the end of partition 0 of topic 'costs'; reading on from 6, not 10" in caplog.text


def test_a_commit_beyond_the_end_is_resolved_towards_repeats(sim):
    answer_and_stop(sim, 3, kafka=LATEST)
    sim.cluster.groups[GROUP].commits[COSTS, 0] = Position(100)
    worker = sim.start_worker(kafka=LATEST)
    sim.settle()
    assert sim.replied_to() == sorted(sim.sent * 2)
    assert worker.metric("skipped_messages_total") == worker.metric("consumer_lag") == 0


@pytest.mark.parametrize("keep_commits", [True, False])
@pytest.mark.parametrize(("has_ids", "keeps_labels", "partitions"), [(True, False, 3), (False, True, 2)])
@pytest.mark.parametrize("count", [4, 40], ids=["shorter", "longer"])
def test_a_topic_created_again_under_a_worker_is_read_from_its_start(
    sim, has_ids, keeps_labels, partitions, keep_commits, count
):
    sim.cluster.has_topic_ids, sim.cluster.keeps_labels = has_ids, keeps_labels
    sim.cluster.add_partitions(COSTS, 1)
    worker = sim.start_worker(kafka=LATEST).wait_ready()
    sim.send_costs(10)
    sim.settle()
    sim.recreate_costs_topic(partitions, keep_commits)
    sim.send_costs(count)
    sim.clock.sleep(10)
    assert (set(sim.replied_to()), sim.lag()) == (set(sim.sent), 0)
    assert worker.metric("consumer_lag") == worker.metric("skipped_messages_total") == 0


def test_a_stale_commit_is_known_by_its_label_to_a_worker_that_never_saw_the_old_topic(sim, caplog):
    answer_and_stop(sim, 5)
    sim.recreate_costs_topic(keep_commits=True)
    sim.send_costs(8)
    sim.start_worker()
    sim.settle()
    assert (sim.replied_to(), caplog.text.count(REWOUND)) == (sim.sent, 1)


def test_a_commit_with_the_present_label_outweighs_an_old_memory(sim, tmp_path, caplog):
    answer_and_stop(sim, 1, checkpoint={"directory": tmp_path})
    sim.recreate_costs_topic()
    answer_and_stop(sim, 3)
    answer_and_stop(sim, 1, checkpoint={"directory": tmp_path})
    assert sim.replied_to() == sim.sent
    assert REWOUND not in caplog.text


def test_the_open_batch_is_not_committed_into_a_new_topic(sim):
    sim.start_worker().slow_down(0.3).wait_ready()
    sim.send_costs(5)
    sim.clock.sleep(1)
    sim.recreate_costs_topic()
    sim.send(*[b"new"] * 8)
    sim.wait_until(lambda: sim.lag() != 8)
    assert sim.lag() == 0
    assert [reply.source for reply in sim.replies() if reply.value == b"new"] == sim.sent


def test_latest_passes_over_nothing_that_is_sent_once_the_worker_is_ready(sim, monkeypatch):
    def poll_and_then_join(self, seconds, poll=CostsConsumer.poll):
        """kafka-python's own thread can end a join at any moment."""
        records = poll(self, seconds)
        if self.is_joining:
            self._consumer._join(deadline=math.inf)
        return records

    monkeypatch.setattr(CostsConsumer, "poll", poll_and_then_join)
    monkeypatch.setattr("tests.support.consumer.JOIN_SECONDS", 1.5 * JOIN_POLL_SECONDS)
    sim.start_worker(kafka=LATEST).wait_ready()
    sim.send_costs(3)
    sim.settle()
    assert sim.replied_to() == sim.sent


def test_a_gap_that_is_met_again_is_counted_once(sim):
    answer_and_stop(sim, 3)
    sim.send_costs(10)
    sim.cluster.log(COSTS).expire(below=10)
    sim.cluster.failures["commit"] = Refused("commit", "so that each new connection starts before the gap")
    worker = sim.start_worker(kafka={"startup_seconds": 60})
    sim.wait_until(lambda: worker.metric("kafka_errors_total", operation="commit") == 3)
    assert worker.metric("skipped_messages_total") == 7


def test_latest_does_not_apply_to_an_added_partition_that_a_replica_gets_alone(sim):
    workers = [sim.start_worker(kafka=LATEST) for _ in range(2)]
    sim.wait_until(lambda: all(worker.is_ready for worker in workers))
    sim.cluster.add_partitions(COSTS, 1)
    sim.send_costs(4)
    sim.settle()
    assert sim.replied_to() == sorted(sim.sent)


def test_a_partition_that_comes_back_from_a_peer_is_checked_against_the_peers_commit(sim):
    sim.cluster.add_partitions(COSTS, 1)
    sim.start_worker().wait_ready()
    peer = sim.start_worker().wait_ready()
    sim.clock.sleep(5)
    sim.send_costs(10, partition=1)
    sim.settle()
    sim.cluster.log(COSTS, 1).has_leader = False
    peer.stop()
    sim.cluster.log(COSTS, 1).truncate(at=6)
    new = sim.send_costs(8, partition=1)
    sim.cluster.log(COSTS, 1).has_leader = True
    sim.settle()
    assert [reply.source for reply in sim.replies()[10:]] == new


def test_without_labels_every_partition_is_remembered_and_not_only_the_last_committed(sim):
    sim.cluster.keeps_labels = False
    sim.cluster.add_partitions(COSTS, 1)
    sim.start_worker()
    for partition in 0, 1:
        sim.send_costs(2, partition=partition)
        sim.settle()
    sim.clock.sleep(0.5)  # so that no probe is fresh enough to let the worker read on
    sim.recreate_costs_topic(partitions=2, keep_commits=True)
    sim.send_costs(10)
    sim.clock.sleep(10)
    assert (set(sim.replied_to()), sim.lag()) == (set(sim.sent), 0)


def test_an_idle_worker_makes_no_commit_and_asks_for_none(sim):
    sim.cluster.add_partitions(COSTS, 1)
    answer_and_stop(sim, 2)
    sim.cluster.failures["commit"] = BrokerError("commit", "needless")
    worker = sim.start_worker().wait_ready()
    assert worker.metric("kafka_errors_total", operation="commit") == 0
    sim.cluster.failures.clear()
    sim.send_costs(1)
    sim.settle()
    requests, request = [], sim.cluster.request
    sim.cluster.request = lambda operation, *partitions: requests.append(operation) or request(operation, *partitions)
    sim.clock.sleep(3)
    assert set(requests) == {"connect"}  # the probes of the topics


@pytest.mark.parametrize(("has_ids", "first_read"), [(True, 0), (False, 2)])
def test_only_a_remembered_id_speaks_for_partitions_that_were_never_seen(sim, tmp_path, has_ids, first_read):
    sim.cluster.has_topic_ids = has_ids
    answer_and_stop(sim, 1, checkpoint={"directory": tmp_path})
    sim.recreate_costs_topic(partitions=2)
    sim.send_costs(5, partition=1)
    sim.cluster.groups[GROUP].commits[COSTS, 1] = Position(2)  # with no label
    sim.start_worker(checkpoint={"directory": tmp_path})
    sim.settle()
    assert sim.replied_to() == sim.sent[first_read:]


def test_records_that_come_just_as_a_rebalance_begins_are_answered(sim):
    sim.start_worker().wait_ready()
    sim.clock.sleep(0.1)  # into the middle of a poll
    sim.cluster.groups[GROUP].members.append("a peer")
    sim.send_costs(3)
    sim.wait_until(sim.replies, seconds=0.1)
    sim.settle()
    assert set(sim.replied_to()) == set(sim.sent)


def test_a_join_gets_long_polls_since_one_that_ends_between_two_may_be_thrown_away(sim, monkeypatch):
    lengths = {True: set(), False: set()}

    def poll(self, seconds, poll=MemoryConsumer.poll):
        lengths[self.is_joining].add(seconds)
        return poll(self, seconds)

    monkeypatch.setattr(MemoryConsumer, "poll", poll)
    sim.start_worker()
    sim.clock.sleep(3)
    assert lengths == {True: {JOIN_POLL_SECONDS}, False: {IDLE_POLL_SECONDS}}


@pytest.mark.parametrize("is_running", [True, False])
def test_a_new_topic_shorter_than_the_position_is_not_taken_for_a_truncated_log(sim, is_running, caplog):
    worker = sim.start_worker()
    sim.send_costs(10)
    sim.wait_until(lambda: sim.lag() == 0)
    if not is_running:
        worker.stop()
    sim.recreate_costs_topic(keep_commits=True)
    sim.send_costs(3)
    if not is_running:
        sim.start_worker()
    sim.settle()
    assert (sim.replied_to(), caplog.text.count(REWOUND)) == (sim.sent, 1)
    assert "lost the end" not in caplog.text

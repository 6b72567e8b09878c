"""The order of answer, acknowledgement and commit, and the way back from each fault of the broker."""

import json

import pytest

from streamsketch import Solver, read_model
from streamsketch.errors import BrokerError, Refused
from streamsketch.files.checkpoint import read_checkpoint
from tests.worker.rig import SMALL_FREIGHT, freight_costs
from tests.worker.simulation import COSTS, DEAD, SOLUTIONS


def test_each_message_gets_one_reply_and_is_then_committed(sim):
    worker = sim.start_worker()
    sim.send_costs(20)
    sim.send(b"junk")
    sim.settle()
    *answers, letter = sim.replies()
    assert [answer.fields["objective"] for answer in answers] == [-1] * 20
    assert (letter.fields["reason"], letter.value) == ("malformed", b"junk")
    assert sim.replied_to() == sim.sent
    assert (worker.is_ready, worker.metric("consumer_lag"), worker.metric("latency_seconds_count")) == (True, 0, 21)


def test_a_broker_that_is_absent_at_start_is_waited_for_without_end(sim):
    sim.cluster.is_up = False
    worker = sim.start_worker()
    sim.send_costs(5)
    sim.clock.sleep(600)
    assert (worker.has_ended, worker.is_ready, worker.health.why_not_alive()) == (False, False, None)
    assert worker.metric("kafka_errors_total", operation="connect") > 50
    sim.cluster.is_up = True
    sim.settle(seconds=10)
    assert sim.replied_to() == sim.sent


@pytest.mark.parametrize("seconds", [10, 100])
def test_a_broker_that_falls_silent_in_mid_stream_costs_no_message_and_no_sample(sim, seconds):
    worker = sim.start_worker(worker={"batch_size": 5})
    sim.send_costs(100)
    sim.wait_until(lambda: sim.cluster.log(SOLUTIONS).end >= 20)
    sim.cluster.is_up = False
    sim.clock.sleep(seconds)
    assert (worker.is_ready, worker.health.why_not_alive()) == (False, None)
    sim.cluster.is_up = True
    sim.settle()
    assert set(sim.replied_to()) == set(sim.sent)
    assert (worker.is_ready, worker.metric("certificate_samples")) == (True, 100)


def test_a_missing_topic_at_start_ends_the_worker_with_its_name(sim):
    worker = sim.start_worker(kafka={"solutions_topic": "misspelt"})
    sim.wait_until(lambda: worker.has_ended)
    assert 10 <= sim.clock.monotonic() < 20
    assert str(worker.error).startswith("topic 'misspelt' (kafka.solutions_topic) does not exist; kafka.create_topics")


def test_missing_topics_are_created_on_request(sim):
    sim.cluster.topics.clear()
    sim.start_worker(kafka={"create_topics": True}).wait_ready()
    assert sim.cluster.topics.keys() == {COSTS, SOLUTIONS, DEAD}


def test_a_topic_that_goes_missing_later_is_waited_for_and_not_created(sim):
    worker = sim.start_worker().wait_ready()
    sim.cluster.delete_topic(DEAD)
    sim.clock.sleep(60)
    assert (worker.has_ended, DEAD in sim.cluster.topics) == (False, False)
    assert f"topic '{DEAD}' (kafka.dead_letter_topic) does not exist" in worker.health.why_not_ready()
    sim.cluster.create_topic(DEAD)
    worker.wait_ready()


@pytest.mark.parametrize("error", [BrokerError, Refused])
def test_a_failed_send_holds_back_the_commit(sim, error):
    worker = sim.start_worker().wait_ready()
    sim.cluster.failures["send"] = error("send", "no")
    sim.send_costs(20)
    sim.clock.sleep(30)
    assert (sim.lag(), sim.replies()) == (20, [])
    sim.cluster.failures.clear()
    sim.settle()
    assert sim.replied_to() == sim.sent
    assert worker.metric("certificate_samples") == 20 <= worker.metric("replays_total")


def test_a_failed_commit_stops_no_answer_and_is_made_up_for(sim):
    worker = sim.start_worker().wait_ready()
    sim.cluster.failures["commit"] = BrokerError("commit", "no")
    for _ in range(2):
        sim.send_costs(10)
        sim.clock.sleep(5)
    assert (sim.replied_to(), sim.lag()) == (sim.sent, 20)
    assert worker.metric("kafka_errors_total", operation="commit") > 0
    sim.cluster.failures.clear()
    sim.settle()
    assert sim.replied_to() == sim.sent


def test_answers_that_are_never_acknowledged_survive_a_stop_and_count_once(sim, tmp_path):
    config = {"checkpoint": {"directory": tmp_path}, "worker": {"batch_size": 25}}
    sim.send_costs(60)
    sim.cluster.acknowledges = False
    first = sim.start_worker(**config)
    sim.wait_until(lambda: first.metric("certificate_samples"))
    first.stop()
    assert sim.lag() == 60
    sim.cluster.acknowledges = True
    second = sim.start_worker(**config)
    sim.settle()
    assert sim.replied_to() == sim.sent
    assert (second.metric("certificate_samples"), second.metric("replays_total")) == (60, 25)


def test_a_checkpoint_is_written_when_it_is_due_and_only_after_a_change(sim, tmp_path):
    worker = sim.start_worker(checkpoint={"directory": tmp_path, "interval_seconds": 30})
    sim.send_costs(3)
    sim.clock.sleep(25)
    assert worker.metric("checkpoints_total") == 0
    assert worker.metric("unsaved_seconds") > 20
    sim.clock.sleep(75)
    assert (worker.metric("checkpoints_total"), worker.metric("unsaved_seconds")) == (1, 0)
    assert read_checkpoint(tmp_path).learner().certificate.samples == 3


def test_slow_solves_are_committed_in_parts_within_the_poll_interval(sim):
    worker = sim.start_worker(kafka={"consumer": {"max_poll_interval_ms": 4000}}).slow_down(0.05)
    sim.send_costs(120)
    sim.wait_until(lambda: 0 < worker.metric("consumer_lag") < 120)
    sim.settle()
    assert sim.replied_to() == sim.sent
    assert worker.metric("batch_seconds_bucket", le="1.0") == worker.metric("batch_seconds_count") >= 10
    assert (worker.metric("certificate_samples"), worker.metric("replays_total")) == (120, 0)


def test_replicas_share_the_partitions_as_they_come_and_go(sim):
    sim.cluster.add_partitions(COSTS, 3)
    first = sim.start_worker().slow_down(0.1)
    sim.send_costs(200)
    sim.clock.sleep(3)
    second = sim.start_worker().slow_down(0.1)
    sim.wait_until(lambda: first.metric("assigned_partitions") == second.metric("assigned_partitions") == 2)
    sim.wait_until(lambda: second.metric("certificate_samples"))
    second.stop()
    sim.settle()
    assert first.metric("assigned_partitions") == 4
    assert set(sim.replied_to()) == set(sim.sent)


def test_a_restart_resumes_and_a_replay_is_answered_but_not_counted(sim, tmp_path):
    SMALL_FREIGHT.write(tmp_path / "freight.lp")
    model, costs = read_model(tmp_path / "freight.lp"), freight_costs(300)
    alone = Solver(model)
    hard = alone.solve_many(costs).hard.tolist()

    def counts(worker):
        return [worker.metric(name) for name in ("sketch_rank", "certificate_samples", "certificate_hard_samples")]

    first = sim.start_worker(model, checkpoint={"directory": tmp_path})
    sim.send(*(json.dumps(cost).encode() for cost in costs.tolist()))
    sim.settle()
    assert [reply.fields["hard"] for reply in sim.replies()] == hard
    assert (counts(first), first.metric("hard_instances_total")) == ([alone.sketch.rank, 300, sum(hard)], sum(hard))
    for method in "paper", "anytime":
        bound = getattr(alone.certificate, f"{method}_bound")
        assert first.metric("certificate_failure_bound", method=method) == pytest.approx(bound)
    assert first.metric("hard_instance_ratio") == pytest.approx(alone.certificate.recent_hard_ratio)
    first.stop()

    sim.cluster.groups.clear()
    second = sim.start_worker(model, checkpoint={"directory": tmp_path})
    sim.settle()
    assert (counts(second), second.metric("hard_instances_total")) == (counts(first), 0)
    assert (sim.replied_to(), second.metric("replays_total")) == (sorted(2 * sim.sent), 300)


def test_the_metrics_count_each_answer_with_the_time_since_its_request(sim):
    worker = sim.start_worker().wait_ready()
    sim.send_costs(4)
    waited, undated, from_the_future, _ = sim.cluster.log(COSTS).records
    waited.timestamp -= 7000
    undated.timestamp = -1
    from_the_future.timestamp += 60_000
    sim.settle()
    assert worker.metric("latency_seconds_count") == 3
    assert worker.metric("latency_seconds_sum") == pytest.approx(7, abs=0.1)
    assert worker.metric("answers_total", status="optimal") == 4
    assert sum(worker.metric("solves_total", route=route) for route in ("reduced", "full")) == 4
    worker.stop()
    assert worker.metric("assigned_partitions") == 0

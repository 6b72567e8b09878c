"""A broker that answers, but says no."""

import json

import numpy as np
import pytest
from kafka import errors

from streamsketch.cli.showcase.freight import Freight
from streamsketch.files.checkpoint import read_checkpoint
from streamsketch.transport.broker import Refused
from streamsketch.transport.kafka.admin import KafkaAdmin
from streamsketch.transport.topics import require_topics
from tests.messages.schemas import check_against_schema
from tests.transport.brokers import Noida, any_broker
from tests.transport.proxy import proxied_rig
from tests.worker.rig import Rig, freight_costs


@pytest.fixture
def proxied(tmp_path):
    with proxied_rig(tmp_path) as (rig, proxy):
        yield rig.create_topics(), proxy


def test_a_missing_topic_at_start_is_an_error_that_names_it(rig):
    worker = rig.create_topics().start_worker(kafka={"solutions_topic": "misspelt", "startup_seconds": 0.1})
    assert worker.wait_exit() == 1
    last_line = worker.log.splitlines()[-1]
    assert "ERROR   topic 'misspelt' (kafka.solutions_topic) does not exist; kafka.create_topics: true" in last_line


def test_a_forbidden_topic_is_named(proxied):
    rig, proxy = proxied
    proxy.metadata_errors = {rig.dead: errors.TopicAuthorizationFailedError}
    with pytest.raises(Refused, match=f"^not authorised to use topic '{rig.dead}'"):
        require_topics(KafkaAdmin(rig.admin), {"costs_topic": rig.costs, "dead_letter_topic": rig.dead})


def test_a_failed_send_holds_back_the_commit(proxied):
    rig, proxy = proxied
    worker = rig.start_worker().wait_ready()
    for topic, send in (
        (rig.solutions, lambda: rig.send_costs(freight_costs(20))),
        (rig.dead, lambda: rig.send([b"junk"])),
    ):
        proxy.produce_errors, committed = {topic: errors.TopicAuthorizationFailedError}, rig.committed()
        send()
        worker.wait_for_log(f"ERROR +cannot write to topic '{topic}'.*TopicAuthorizationFailed")
        assert rig.committed() == committed
        proxy.produce_errors = {}
        rig.check_replies()
        rig.wait_for_commits()
    assert worker.metric("certificate_samples") == 20
    assert worker.metric("replays_total") >= 20


def test_answers_that_are_never_acknowledged_survive_sigterm_and_count_once(proxied):
    rig, proxy = proxied
    rig.send_costs(freight_costs(60))
    proxy.swallows_produce = True
    worker = rig.start_worker(worker={"batch_size": 25})
    worker.wait_until(lambda: proxy.seen["swallowed"], "the first answers")
    worker.stop()
    assert rig.committed() == 0
    assert read_checkpoint(rig.folder / "state-a").extra["counted_offsets"]
    proxy.swallows_produce = False
    worker = rig.start_worker()
    rig.check_replies()
    assert (worker.metric("certificate_samples"), worker.metric("replays_total")) == (60, 25)


def test_a_failed_commit_is_survived_and_holds_back_the_sketch_records(proxied):
    rig, proxy = proxied
    proxy.commit_error = errors.IllegalGenerationError
    rig.send_costs(freight_costs(30))
    worker = rig.start_worker(kafka={"sketch_topic": rig.sketch})
    worker.wait_for_metric("kafka_errors_total", 1, operation="commit")
    rig.send_costs(freight_costs(30, seed=1))
    rig.check_replies()
    assert rig.committed() == worker.metric("sketch_records_total", outcome="published") == 0
    proxy.commit_error = None
    rig.wait_for_commits()
    worker.wait_for_metric("sketch_records_total", worker.metric("hard_instances_total"), outcome="published")
    assert worker.metric("certificate_samples") == 60


def test_replies_too_large_for_the_broker_become_short_dead_letters(tmp_path):
    Freight(depots=20, stores=100).write(tmp_path / "wide.lp")
    limit = {"max.message.bytes": "4000"}
    with any_broker(tmp_path, Noida) as broker, Rig(broker, tmp_path, tmp_path / "wide.lp") as rig:
        rig.create_topics(solutions=limit, dead=limit)
        small, large = b'{"costs": {}}', json.dumps(np.ones(2000).tolist()).encode()
        sources = rig.send([small, {"value": large, "key": b"k"}, b"x" * 10_000, b"y" * 200_000, *[small] * 5])
        worker = rig.start_worker(kafka={"producer": {"max_request_size": 100_000}})
        first, answer, refused_by_broker, refused_by_client, *rest = rig.wait_for_replies(sources)
        rig.wait_for_commits()
        assert worker.metric("dead_letters_total") == 3
    assert {reply.fields["status"] for reply in [first, *rest]} == {"optimal"}
    assert (answer.fields["reason"], answer.key, answer.value) == ("answer_too_large", b"k", large[:256])
    for letter, size in (refused_by_broker, "10000"), (refused_by_client, "200000"):
        assert (letter.fields["reason"], letter.fields["truncated"]) == ("malformed", size)
        check_against_schema(letter.value, letter.headers)

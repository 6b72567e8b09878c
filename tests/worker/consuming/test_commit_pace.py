"""Event Hubs allows four commits a second for a partition."""

import re

import numpy as np
import pytest
import yaml

from tests.messages.schemas import ROOT
from tests.worker.simulation import GROUP


def stream(sim, seconds):
    """A request every 20 ms, so that each is a batch of its own."""
    for _ in range(50 * seconds):
        sim.send_costs(1)
        sim.clock.sleep(0.02)


def settings_for_event_hubs():
    page = (ROOT / "docs/configuration.md").read_text()
    return yaml.safe_load(re.search(r"## Azure Event Hubs.*?```yaml(.*?)```", page, re.DOTALL)[1])["kafka"]


@pytest.mark.parametrize(
    "kafka",
    [settings_for_event_hubs(), {"bootstrap_servers": "plans.servicebus.example:9093"}],
    ids=["the documented settings", "the address alone"],
)
def test_on_event_hubs_commits_keep_to_the_rate_and_delay_no_answer(sim, kafka):
    worker = sim.start_worker(kafka=kafka).wait_ready()
    stream(sim, 3)
    assert sim.replied_to() == sim.sent
    sim.settle(seconds=1)
    assert np.diff(sim.cluster.groups[GROUP].commit_times).min() >= 0.25
    assert worker.metric("latency_seconds_bucket", le="0.025") == len(sim.sent)


def test_a_throttled_worker_slows_its_commits_by_itself(sim):
    sim.cluster.commits_a_second = 4
    worker = sim.start_worker().wait_ready()
    stream(sim, 2)
    throttled = worker.metric("kafka_errors_total", operation="commit")
    stream(sim, 3)
    sim.settle(seconds=1)
    assert 0 < throttled == worker.metric("kafka_errors_total", operation="commit") <= 4
    assert sim.replied_to() == sim.sent


def test_a_stop_makes_up_for_a_commit_that_was_put_off(sim):
    worker = sim.start_worker(kafka={"commit_interval_seconds": 10}).wait_ready()
    stream(sim, 1)
    assert sim.lag() == 50
    worker.stop()
    assert sim.lag() == 0


def test_by_default_each_batch_is_committed_at_once(sim):
    sim.start_worker().wait_ready()
    for _ in range(10):
        sim.send_costs(1)
        sim.clock.sleep(0.02)
        assert sim.lag() == 0

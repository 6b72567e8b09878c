"""When the watch asks the broker, and when its word can be relied on."""

from contextlib import ExitStack

import pytest

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.worker.consuming.lag import Lag
from streamsketch.worker.consuming.topic_watch import FRESH_SECONDS, PROBE_SECONDS, SILENT_SECONDS, TopicWatch
from streamsketch.worker.telemetry.metrics import Metrics
from tests.worker.simulation import COSTS, DEAD, SOLUTIONS

KAFKA = KafkaSection(timeout_seconds=30)


class Watched:
    """Counts the probes, and the calls made while waiting."""

    def __init__(self, sim, stack):
        self.probes = self.waits = 0
        admin, metrics = stack.enter_context(sim.broker.admin()), Metrics()
        self._describe, admin.describe = admin.describe, self._count_probe
        self.watch = TopicWatch(admin, KAFKA, Lag(metrics, sim.clock), metrics, sim.clock, self._count_wait)
        self.close = stack.close
        stack.enter_context(self.watch)
        self.watch.confirm(afresh=True)
        self.probes = 0

    def _count_probe(self, topics):
        self.probes += 1
        return self._describe(topics)

    def _count_wait(self):
        self.waits += 1


@pytest.fixture
def watched(sim):
    sim.clock.sleep(1000)  # a real clock does not start at zero either
    with ExitStack() as stack:
        yield Watched(sim, stack)


def recreate(sim, topic):
    sim.cluster.delete_topic(topic)
    sim.cluster.create_topic(topic)


@pytest.mark.parametrize("topic", [COSTS, SOLUTIONS, DEAD])
@pytest.mark.parametrize(("keywords", "age"), [({"afresh": True}, 0), ({}, FRESH_SECONDS)], ids=["afresh", "stale"])
def test_a_new_topic_is_never_confirmed(sim, watched, topic, keywords, age):
    recreate(sim, topic)
    sim.clock.sleep(age)
    with pytest.raises(BrokerError, match=f"topic '{topic}' was deleted and created again"):
        watched.watch.confirm(**keywords)
    assert "created again" in watched.watch.problem()


def test_without_ids_a_partition_that_was_empty_for_a_while_is_still_compared(sim):
    sim.cluster.has_topic_ids = False
    sim.send_costs(1)
    with ExitStack() as stack:
        watch = Watched(sim, stack).watch
        recreate(sim, COSTS)
        watch.confirm(afresh=True)
        sim.send_costs(1)
        with pytest.raises(BrokerError, match="created again"):
            watch.confirm(afresh=True)


def test_a_recent_probe_is_enough_and_an_ageing_one_is_renewed_ahead(sim, watched):
    for pause, probes in (0.2 * FRESH_SECONDS, 0), (0.4 * FRESH_SECONDS, 1):
        sim.clock.sleep(pause)
        watched.watch.confirm()
        watched.watch.confirm_ahead()
        sim.clock.sleep(0.1 * FRESH_SECONDS)
        assert (watched.probes, watched.waits) == (probes, 0)


def test_a_silent_broker_confirms_nothing_and_is_given_up_after_the_timeout(sim, watched):
    assert not watched.watch.has_lost_contact
    sim.cluster.is_up = False
    started = sim.clock.monotonic()
    with pytest.raises(BrokerError, match="has not answered for 30 s"):
        watched.watch.confirm(afresh=True)
    assert sim.clock.monotonic() - started == pytest.approx(30 + PROBE_SECONDS, abs=0.5)
    assert watched.watch.has_lost_contact
    assert watched.waits > 60


def test_a_short_outage_is_a_problem_while_it_lasts_and_is_logged_once(sim, watched, caplog):
    caplog.set_level("INFO")
    sim.cluster.is_up = False
    sim.clock.sleep(SILENT_SECONDS - 1)
    assert watched.watch.problem() is None
    sim.clock.sleep(20)
    assert watched.watch.problem() == "the broker does not answer"
    sim.cluster.is_up = True
    sim.clock.sleep(5)
    assert (watched.watch.problem(), watched.watch.has_lost_contact) == (None, True)
    assert caplog.messages == ["cannot connect: the request timed out", "The broker answers again"]


def test_a_deleted_topic_is_a_refusal(sim, watched):
    sim.cluster.delete_topic(DEAD)
    with pytest.raises(Refused, match="does not exist"):
        watched.watch.confirm(afresh=True)


def test_it_probes_by_itself_until_it_is_closed(sim, watched):
    sim.clock.sleep(3.5 * PROBE_SECONDS)
    watched.close()
    sim.clock.sleep(60)
    assert watched.probes == 3

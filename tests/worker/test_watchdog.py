"""/healthz fails for a worker that is stuck in a sound cluster, and never for one that waits out an outage."""

import pytest

from streamsketch.cli.showcase.processes import HOST, free_port
from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.worker.probe import find_outage, find_outage_afresh
from streamsketch.worker.watchdog import Watchdog
from tests.support import broker as memory
from tests.support.consumer import MemoryConsumer
from tests.transport.brokers import PATIENT
from tests.transport.proxy import proxied_rig
from tests.worker.simulation import COSTS, DEAD, SOLUTIONS

STALL_SECONDS = 300
LONG = 3 * STALL_SECONDS
NOT_ENOUGH_REPLICAS = 19


def start_watched(sim):
    """The probe, like a restarted worker, has a broker object of its own."""

    def probe():
        worker.probes += 1
        return find_outage(memory.MemoryBroker(sim.clock, cluster=sim.cluster), KafkaSection())

    worker = sim.start_worker()
    worker.probes = 0
    Watchdog(worker.health, probe, STALL_SECONDS, sim.clock).start()
    return worker


def dies(sim, worker, seconds=LONG):
    return sim.clock.wait_until(worker.health.why_not_alive, seconds)


def times_out(sim, operation):
    def call(*arguments, **keywords):
        sim.clock.sleep(5)
        raise BrokerError(operation, "the request timed out")

    return call


@pytest.fixture
def break_worker(sim, monkeypatch):
    """Plants a fault in the worker's process, which the probe does not meet."""

    def plant(step):
        faults = {
            "connect": (sim.broker, "admin", times_out(sim, "connect")),
            "join": (MemoryConsumer, "_join", lambda *_: sim.clock.sleep(1)),
            "fetch": (MemoryConsumer, "_readable", lambda _: {}),
            "send": (memory._Producer, "deliver", times_out(sim, "send")),
            "commit": (MemoryConsumer, "commit", times_out(sim, "commit")),
        }
        monkeypatch.setattr(*faults[step])

    return plant


@pytest.mark.parametrize("step", ["connect", "join", "fetch", "send", "commit"])
def test_a_worker_that_is_stuck_in_a_sound_cluster_is_not_alive_until_it_serves_again(
    sim, break_worker, monkeypatch, step
):
    if step in ("connect", "join", "send"):
        break_worker(step)
    worker = start_watched(sim)
    sim.clock.sleep(5)
    break_worker(step)
    sim.send_costs(3)
    assert not dies(sim, worker, STALL_SECONDS)
    assert dies(sim, worker, 0.25 * STALL_SECONDS)
    assert "although the cluster answers a fresh probe" in worker.health.why_not_alive()
    monkeypatch.undo()
    sim.settle()
    assert worker.health.why_not_alive() is None


def fail(operation, kind=BrokerError, code=None):
    return lambda cluster: cluster.failures.update({operation: kind(operation, "no", code)})


def lose_followers(cluster):
    cluster.log(SOLUTIONS).has_lost_its_followers = True
    cluster.acknowledges = False


OUTAGES = {
    "no broker": lambda cluster: setattr(cluster, "is_up", False),
    "no leader for the costs": lambda cluster: setattr(cluster.log(COSTS), "has_leader", False),
    "no leader for the answers": lambda cluster: setattr(cluster.log(SOLUTIONS), "has_leader", False),
    "one replica left": lose_followers,
    "no coordinator": fail("consume"),
    "a missing topic": lambda cluster: cluster.delete_topic(DEAD),
    "a wrong password": fail("connect", Refused),
    "no permission to write": fail("send", Refused),
    "no permission to commit": fail("commit", Refused),
    "writes turned down": fail("send", code=NOT_ENOUGH_REPLICAS),
    "commits throttled": fail("commit", code=44),
    "an open transaction": lambda cluster: cluster.log(COSTS).open_transaction(),
}


@pytest.mark.parametrize("outage", OUTAGES)
def test_what_a_restart_would_not_mend_causes_none(sim, outage):
    worker = start_watched(sim).wait_ready()
    OUTAGES[outage](sim.cluster)
    sim.clock.sleep(2)
    sim.send_costs(3)
    assert not dies(sim, worker, 1.5 * STALL_SECONDS)
    assert sim.lag() >= 3


def test_after_a_long_outage_the_worker_has_the_whole_time_to_come_back(sim, break_worker):
    sim.cluster.is_up = False
    worker = start_watched(sim)
    assert not dies(sim, worker)
    break_worker("connect")
    sim.clock.sleep(10)  # for the attempt that is under way
    sim.cluster.is_up = True
    assert not dies(sim, worker, STALL_SECONDS - 5)
    assert dies(sim, worker)
    sim.cluster.is_up = False
    sim.clock.sleep(0.2 * STALL_SECONDS)
    assert worker.health.why_not_alive() is None


def test_a_worker_that_is_idle_or_far_behind_is_never_probed(sim):
    worker = start_watched(sim).slow_down(1)
    sim.clock.sleep(100)
    sim.send_costs(STALL_SECONDS + 200)
    assert not dies(sim, worker, STALL_SECONDS + 100)
    assert (worker.probes, sim.lag() > 0) == (0, True)


LOSE_A_RESPONSE_CLASS = """
import streamsketch.transport.kafka
from kafka.protocol.api_header import ResponseClassRegistry
del ResponseClassRegistry._response_class_registry[3]  # as the race did: no metadata can be read again
"""


def test_a_process_that_can_read_no_metadata_fails_its_health_check(tmp_path):
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics()
        proxy.passwords = {"alice": "correct horse"}
        kafka = {"sasl": {"mechanism": "PLAIN", "username": "alice", "password": "correct horse"}}
        worker = rig.start_worker(prelude=LOSE_A_RESPONSE_CLASS, kafka=kafka, worker={"stall_seconds": 1})
        worker.wait_for_log("/healthz fails.*although the cluster answers a fresh probe")
        assert worker.get("/healthz")[0] == 503
        assert "correct horse" not in worker.log


def test_the_probe_in_a_new_process_names_an_outage(tmp_path):
    absent = KafkaSection(bootstrap_servers=f"{HOST}:{free_port()}", consumer={"bootstrap_timeout_ms": 100})
    assert find_outage_afresh(absent).startswith("cannot connect to Kafka")
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics()
        proxy.leaderless.add(rig.dead)
        topics = {"costs_topic": rig.costs, "solutions_topic": rig.solutions, "dead_letter_topic": rig.dead}
        kafka = KafkaSection(bootstrap_servers=rig.broker.address, **topics, **PATIENT)
        assert find_outage_afresh(kafka) == f"topic {rig.dead!r} lacks a leader"


def test_a_probe_that_cannot_start_causes_no_restart(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.executable", str(tmp_path / "absent"))
    assert find_outage_afresh(KafkaSection(bootstrap_servers=f"{HOST}:{free_port()}")).startswith(
        "the probe has failed"
    )

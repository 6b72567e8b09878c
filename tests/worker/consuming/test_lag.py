import pytest

from tests.worker.simulation import COSTS, SOLUTIONS


def test_an_idle_worker_and_one_that_works_off_a_long_backlog_are_not_stalled(sim):
    worker = sim.start_worker().slow_down(1)
    sim.clock.sleep(30)
    assert worker.metric("stalled_seconds") == 0
    sim.send_costs(60)
    seen = []
    while sim.lag():
        sim.clock.sleep(1)
        seen.append(worker.metric("stalled_seconds"))
        assert worker.metric("consumer_lag") == sim.lag()
    assert 0 < max(seen) < 4


def test_the_lag_goes_on_rising_while_the_loop_is_stuck(sim):
    worker = sim.start_worker().slow_down(100).wait_ready()
    sim.send_costs(1)
    sim.clock.sleep(10)
    sim.send_costs(7)
    sim.clock.sleep(10)
    assert (worker.metric("consumer_lag"), worker.metric("stalled_seconds")) == (8, pytest.approx(20, abs=1))


def test_partitions_that_have_gone_to_a_peer_no_longer_count(sim):
    sim.cluster.add_partitions(COSTS, 1)
    first = sim.start_worker().wait_ready()
    second = sim.start_worker().slow_down(100).wait_ready()
    sim.clock.sleep(5)
    sim.send_costs(3, partition=1)
    sim.clock.sleep(10)
    assert [worker.metric("consumer_lag") for worker in (first, second)] == [0, 3]


def test_a_partition_without_a_leader_is_reported_and_stops_no_other(sim, caplog):
    sim.cluster.add_partitions(COSTS, 1)
    sim.send_costs(4)
    sim.cluster.log(COSTS, 1).has_leader = False
    worker = sim.start_worker()
    sim.clock.sleep(10)
    assert (worker.metric("leaderless_partitions"), sim.cluster.log(SOLUTIONS).end) == (1, 2)
    assert caplog.text.count("No leader for partition 1 of 'costs'") == 1
    sim.cluster.log(COSTS, 1).has_leader = True
    sim.settle()
    sim.clock.sleep(2)
    assert (worker.metric("leaderless_partitions"), sim.replied_to()) == (0, sorted(sim.sent))


def test_a_join_that_takes_long_is_logged(sim, caplog, monkeypatch):
    monkeypatch.setattr("tests.support.consumer.JOIN_SECONDS", 40)
    sim.start_worker()
    sim.clock.sleep(25)
    assert "Still joining" not in caplog.text
    sim.clock.sleep(10)
    assert "Still joining" in caplog.text

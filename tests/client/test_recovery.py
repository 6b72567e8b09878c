"""The client gets over what happens to its topics, with no help from its caller."""

import numpy as np
import pytest

from streamsketch import AnswerTimeout, DeadLetter, MessageTooLarge
from streamsketch.client.sending import Form, Sender
from streamsketch.files.costs.rows import CostRow
from streamsketch.transport.broker import TopicPartition
from tests.worker.farm import BOX, flipping, make_config
from tests.worker.simulation import COSTS, DEAD, SOLUTIONS

COST = flipping(3)[0]
MANY_COSTS = np.random.default_rng(0).normal(size=(300, 12))


def flood(sim, replies):
    """With replies to others, of which the client reads 500 in a tenth of a second."""
    sim.cluster.fetch_seconds = 0.1
    for _ in range(replies):
        sim.cluster.append(TopicPartition(SOLUTIONS, 0), b"{}")


def set_limit(sim, topic, size):
    sim.cluster.topics[topic].settings["max.message.bytes"] = str(size)


def test_a_client_that_has_fallen_behind_says_so_and_its_next_call_is_answered(sim, connect):
    sim.start_worker().wait_ready()
    client = connect(timeout=1.5)
    flood(sim, 40_000)
    with pytest.raises(AnswerTimeout, match=r"this client is 3\d,\d+ records behind in topics 'solutions'") as caught:
        client.solve(COST)
    assert "worker" not in str(caught.value)
    assert client.solve(COST).x.argmax() == 3


def test_what_others_were_sent_in_a_short_pause_delays_no_call(sim, connect):
    sim.start_worker().wait_ready()
    client = connect(timeout=1)
    for _ in range(3):
        assert client.solve(COST).x.argmax() == 3
        flood(sim, 10_000)
        sim.clock.sleep(2)


@pytest.mark.parametrize("topic", [SOLUTIONS, DEAD])
def test_another_producers_open_transaction_holds_back_no_reply(sim, connect, topic):
    sim.start_worker(worker={"max_rows": 1})
    client = connect(timeout=10)
    sim.cluster.log(topic).open_transaction()
    assert client.solve(COST).x.argmax() == 3
    with pytest.raises(DeadLetter):
        client.solve_many([COST, COST])


def test_a_dead_letter_partition_without_a_leader_holds_back_no_answer(sim, connect):
    sim.start_worker().wait_ready()
    client = connect(timeout=3)
    sim.cluster.log(DEAD).has_leader = False
    sim.clock.sleep(10)
    assert client.solve(COST).x.argmax() == 3


def test_the_timeout_holds_while_the_client_looks_for_a_lost_position(sim, connect):
    client = connect(timeout=0.5)
    log = sim.cluster.log(SOLUTIONS)

    def expire_and_go_down():
        sim.clock.sleep(0.1)
        log.end += 5
        log.expire(below=5)
        sim.clock.sleep(0.0005)
        sim.cluster.is_up = False

    sim.clock.spawn("faults", expire_and_go_down)
    started = sim.clock.monotonic()
    with pytest.raises(AnswerTimeout):
        client.solve(COST)
    assert sim.clock.monotonic() - started == pytest.approx(0.5, abs=0.01)
    sim.cluster.is_up = True
    sim.start_worker()
    assert client.solve(COST, timeout=30).x.argmax() == 3


@pytest.fixture
def slow_to_spread(sim):
    sim.cluster.topics.clear()
    sim.cluster.brokers, sim.cluster.spread_seconds = 3, 2
    return {"kafka": {"create_topics": True}}


@pytest.mark.parametrize("starts_first", ["client", "worker"])
def test_created_topics_are_waited_for_until_every_broker_knows_them(sim, connect, slow_to_spread, starts_first):
    if starts_first == "worker":
        sim.start_worker(**slow_to_spread)
        sim.clock.sleep(0.1)
    client = connect(BOX, slow_to_spread)
    if starts_first == "client":
        sim.start_worker(**slow_to_spread)
    assert client.solve(COST).x.argmax() == 3


def send(sender, cost=COST):
    [parcel] = sender.send([CostRow(id=1, costs=cost, line=1)])
    return parcel.error


def test_send_waits_for_the_topic_that_it_has_created(sim, slow_to_spread):
    with Sender(sim.broker, make_config(**slow_to_spread), BOX, Form(), timeout=None) as sender:
        assert send(sender) is None


@pytest.mark.parametrize("timeout", [None, 30])
def test_send_follows_a_raised_limit(sim, timeout):
    sim.start_worker()
    set_limit(sim, COSTS, 50)
    with Sender(sim.broker, make_config(), BOX, Form(binary=True), timeout) as sender:
        assert isinstance(send(sender), MessageTooLarge)
        set_limit(sim, COSTS, 10_000)
        assert send(sender) is None


@pytest.mark.parametrize("topic", [COSTS, SOLUTIONS])
def test_a_raised_limit_counts_from_the_next_call(sim, connect, topic):
    sim.start_worker()
    set_limit(sim, topic, 50)
    client = connect()
    with pytest.raises(MessageTooLarge, match="the limit is 50"):
        client.solve(COST)
    set_limit(sim, topic, 10_000)
    assert client.solve(COST).x.argmax() == 3


def test_messages_grow_soon_after_a_limit_is_raised(sim, connect):
    sim.start_worker()
    set_limit(sim, COSTS, 8000)
    client = connect()
    set_limit(sim, COSTS, 1_000_000)
    sim.clock.sleep(31)
    client.solve_many(MANY_COSTS)
    assert sim.cluster.log(COSTS).end == 1


@pytest.mark.parametrize("topic", [COSTS, SOLUTIONS])
def test_a_call_outlasts_a_lowered_limit_and_each_row_is_one_sample(sim, connect, topic):
    worker = sim.start_worker()
    client = connect()
    set_limit(sim, topic, 8000)
    assert np.array_equal(client.solve_many(MANY_COSTS).x, MANY_COSTS < 0)
    assert worker.solver.certificate.samples == len(MANY_COSTS)


def test_a_request_that_a_lowered_limit_shuts_out_is_told_the_new_limit(sim, connect):
    client = connect()
    set_limit(sim, COSTS, 50)
    with pytest.raises(MessageTooLarge, match="96 bytes, and the limit is 50"):
        client.solve(COST)

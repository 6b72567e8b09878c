import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from streamsketch import (
    AnswerTimeout,
    Client,
    CostError,
    DeadLetter,
    MessageTooLarge,
    SettingsError,
    Solver,
    Status,
    StreamsketchError,
    read_model,
)
from streamsketch.errors import BrokerError, Refused
from streamsketch.transport.broker import TopicPartition
from tests.worker.farm import BOX, FARM_LP, flipping, make_config
from tests.worker.simulation import COSTS, DEAD, SOLUTIONS


@pytest.fixture
def farm(tmp_path):
    (tmp_path / "farm.lp").write_text(FARM_LP)
    return read_model(tmp_path / "farm.lp")


def test_the_answers_are_the_librarys(sim, connect, farm):
    sim.start_worker(farm)
    costs = pd.DataFrame({"loan": [-1, 1, -1], "corn": [2.5, 2, 7]}, index=["mon", "tue", "wed"])
    ours, expected = connect(farm).solve_many(costs), Solver(farm).solve_many(costs)
    for name in "status", "x", "objective", "duals", "route", "hard", "reason":
        np.testing.assert_array_equal(getattr(ours, name), getattr(expected, name), strict=True)
    pd.testing.assert_frame_equal(ours.to_frame(), expected.to_frame())
    answer = connect(farm, duals=False).solve({"wheat": 9})
    assert (answer.status, answer.objective, answer["oats"], answer.duals.size) == (Status.OPTIMAL, 56, 4, 0)
    assert answer.status is Status.OPTIMAL
    assert connect(farm).solve_many([]).x.shape == (0, 4)


def test_outputs_keep_their_names_and_must_be_the_workers(sim, connect, farm):
    outputs = {"outputs": {"columns": ["oats", "wheat"], "rows": ["water"]}}
    sim.start_worker(farm, **outputs)
    answer = connect(farm, outputs).solve({"wheat": 9})
    assert (answer.x.tolist(), answer["oats"], answer.duals.tolist()) == ([6, 4], 4, [4.25])
    for other in {"columns": ["corn", "wheat"], "rows": ["water"]}, {"columns": ["oats", "wheat"], "rows": ["land"]}:
        with pytest.raises(StreamsketchError, match="other columns or rows"):
            connect(farm, {"outputs": other}).solve({"wheat": 9})


@pytest.mark.parametrize("topic", [COSTS, SOLUTIONS, DEAD])
def test_rows_are_packed_to_fit_every_topic(sim, connect, topic):
    sim.cluster.topics[topic].settings["max.message.bytes"] = "8000"
    sim.start_worker()
    costs = np.random.default_rng(0).normal(size=(300, 12))
    assert np.array_equal(connect().solve_many(costs).x, costs < 0)
    assert 4 <= sim.cluster.log(COSTS).end <= 30
    assert max(len(record.value) for record in sim.cluster.log(COSTS).records) < 8000


def test_rows_keep_to_the_workers_limit_and_their_order_over_partitions(sim, connect):
    sim.cluster.add_partitions(COSTS, 3)
    sim.cluster.add_partitions(SOLUTIONS, 2)
    sections = {"worker": {"max_rows": 7}}
    sim.start_worker(**sections)
    sim.start_worker(**sections)
    costs = np.random.default_rng(0).normal(size=(200, 12))
    assert np.array_equal(connect(BOX, sections).solve_many(costs).x, costs < 0)


def test_other_clients_answers_and_repeats_are_dropped(sim, connect):
    sim.start_worker()
    first, second = connect(), connect()
    for column in range(6):
        sim.send_costs(3)
        sim.send(b"junk")
        assert [first, second][column % 2].solve(flipping(column)[0]).x.argmax() == column
        for record in list(sim.cluster.log(SOLUTIONS).records):
            sim.cluster.append(TopicPartition(SOLUTIONS, 0), record.value, record.key, record.headers)


def test_a_late_answer_is_not_taken_for_the_next(sim, connect):
    client = connect(timeout=3)
    started = sim.clock.monotonic()
    with pytest.raises(TimeoutError, match="no reply to 1 of 1 messages in 3 s: is a worker reading topic 'costs'"):
        client.solve(flipping(0)[0])
    assert sim.clock.monotonic() - started == pytest.approx(3, abs=0.1)
    sim.start_worker()
    assert client.solve(flipping(5)[0], timeout=30).x.argmax() == 5


def test_a_dead_letter_raises_with_its_reason(sim, connect, farm):
    sim.start_worker(replace(farm, row_upper=[20, 12]), worker={"require_fingerprint": True})
    with pytest.raises(DeadLetter, match=f"wrong_model.*{farm.fingerprint}") as caught:
        connect(farm).solve({"wheat": 9})
    assert pickle.loads(pickle.dumps(caught.value)).reason == "wrong_model"
    assert connect(farm, stamp="names").solve({"wheat": 9}).objective == 61


def test_nothing_is_sent_if_a_cost_is_bad_or_too_large(sim, connect):
    with pytest.raises(CostError, match="cost 1 holds nan"):
        connect().solve_many([np.ones(12), np.full(12, np.nan)])
    sim.cluster.topics[SOLUTIONS].settings["max.message.bytes"] = "100"
    with pytest.raises(MessageTooLarge, match=r"120 bytes, and the limit is 100 \(.*'solutions'.*fewer outputs"):
        connect().solve(np.ones(12))
    sim.cluster.topics[SOLUTIONS].settings["max.message.bytes"] = "10000"
    for limit in 90, 150:  # the value alone, and with its headers
        sim.cluster.topics[COSTS].settings["max.message.bytes"] = str(limit)
        with pytest.raises(MessageTooLarge, match=rf"96 bytes, and the limit is {limit} \(max.message.bytes.*Raise"):
            connect().solve(np.ones(12))
    assert sim.cluster.log(COSTS).end == 0


def test_a_call_outlasts_an_outage_and_names_one_that_it_does_not(sim, connect):
    sim.start_worker().wait_ready()
    client = connect(timeout=120)
    sim.cluster.is_up = False
    with pytest.raises(AnswerTimeout, match="not acknowledged"):
        client.solve(flipping(0)[0], timeout=2)
    for _ in range(5):  # each falls into another phase of an attempt to connect
        started = sim.clock.monotonic()
        with pytest.raises(AnswerTimeout):
            client.solve(flipping(0)[0], timeout=1.5)
        assert sim.clock.monotonic() - started == pytest.approx(1.5, abs=0.01)
    sim.clock.spawn("repair", lambda: sim.clock.sleep(50) or setattr(sim.cluster, "is_up", True))
    assert client.solve(flipping(1)[0]).x.argmax() == 1


def test_an_answer_that_comes_while_the_client_reconnects_is_found(sim, connect):
    client = connect()

    def answer_unseen():
        sim.clock.sleep(0.5)
        sim.cluster.failures["consume"] = BrokerError("consume", "lost")
        sim.clock.sleep(10)
        sim.cluster.failures["connect"] = sim.cluster.failures.pop("consume")
        [request] = sim.cluster.log(COSTS).records
        sim.cluster.append(TopicPartition(DEAD, 0), b"", None, [("reason", b"empty"), *request.headers])
        sim.clock.sleep(10)
        sim.cluster.failures.clear()

    sim.clock.spawn("faults", answer_unseen)
    with pytest.raises(DeadLetter):
        client.solve(np.ones(12))
    assert sim.cluster.log(COSTS).end == 1


def test_changes_to_the_solutions_topic_are_followed(sim, connect):
    sim.start_worker()
    client = connect()
    client.solve_many(flipping(*range(12)))
    sim.cluster.add_partitions(SOLUTIONS, 7)
    assert [client.solve(cost).x.argmax() for cost in flipping(*range(12))] == list(range(12))
    sim.cluster.delete_topic(SOLUTIONS)
    sim.cluster.create_topic(SOLUTIONS)
    for _ in range(50):
        sim.cluster.append(TopicPartition(SOLUTIONS, 0), b"{}")
    assert client.solve(flipping(3)[0]).x.argmax() == 3


def test_after_a_pause_the_replies_to_others_are_not_read(sim, connect):
    sim.start_worker().wait_ready()
    client = connect()
    sim.send_costs(50)
    sim.clock.sleep(60)
    for record in sim.cluster.log(SOLUTIONS).records:
        record.headers = None  # reading it would raise
    assert client.solve(flipping(3)[0]).x.argmax() == 3


def test_wrong_use_is_named(sim, connect):
    with pytest.raises(Refused, match=r"'misspelt' \(kafka.solutions_topic\) does not exist"):
        connect(BOX, {"kafka": {"solutions_topic": "misspelt"}})
    for keywords in {"timeout": 0}, {"timeout": float("nan")}, {"timeout": "1"}, {"stamp": "none"}:
        with pytest.raises(SettingsError, match=next(iter(keywords))):
            connect(**keywords)
    with connect() as client:
        pass
    with pytest.raises(StreamsketchError, match="closed"):
        client.solve(np.ones(12))


def test_parameters_and_the_reasons_of_infeasible_requests_come_through_a_small_topic(sim, farm, tmp_path):
    (tmp_path / "farm.yaml").write_text('vary: ["rhs:land", "cost:corn"]')
    model = farm.with_parameters(vary=["rhs:land", "cost:corn"])
    sim.cluster.topics[SOLUTIONS].settings["max.message.bytes"] = "6000"
    sim.start_worker(model)
    values = np.random.default_rng(0).uniform(-10, 10, (100, 2))
    config = make_config(model={"path": tmp_path / "farm.lp", "parameters": tmp_path / "farm.yaml"})
    with Client(config, broker=sim.broker) as client:
        answers = client.solve_many(values)
        assert client.solve({"rhs:land": 1}).objective == 3
    assert np.array_equal(answers.status == Status.INFEASIBLE, values[:, 0] < 0)
    assert [("'land'" in reason) for reason in answers.reason] == (values[:, 0] < 0).tolist()
    np.testing.assert_allclose(answers.x, Solver(model).solve_many(values).x)

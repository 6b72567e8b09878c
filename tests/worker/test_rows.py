"""Rows messages and outputs, read here as the docs tell a consumer to read them."""

import json

import numpy as np
import pytest
from scipy.optimize import linprog

from streamsketch.messages.codec import Messages
from streamsketch.model.model import Model
from streamsketch.solver import Solver
from streamsketch.worker import answering
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import Metrics
from tests.messages.schemas import check_against_schema
from tests.worker.farm import BOX, FARM, ROWS, Record, flipping, make_config
from tests.worker.rig import BINARY
from tests.worker.simulation import COSTS, GROUP, SKETCH, SOLUTIONS

DUALS = "duals", b"true"


def table(reply):
    check_against_schema(reply.value, reply.headers)
    return np.frombuffer(reply.value, "<f8").reshape(int(dict(reply.headers)["row-count"]), -1)


def test_each_row_has_its_status_hard_flag_objective_x_and_duals(sim):
    sim.start_worker(FARM)
    costs = np.array([[3, 2.5, 0.5, -1], [3, 2.5, 0.5, 1], [3, 2.4, 0.5, -1]])
    sim.send(costs.tobytes(), key=b"k", headers=[ROWS, DUALS, ("id", b"7"), ("traceparent", b"t")])
    sim.settle()
    [reply] = sim.replies()
    expected = [[0, 1, 26, 2, 8, 0, 0, 2, 0.5], [1, 0, np.inf, *[np.nan] * 6], [0, 0, 25.2, 2, 8, 0, 0, 1.8, 0.6]]
    np.testing.assert_allclose(table(reply), expected)
    assert (reply.key, reply.fields["id"], reply.fields["traceparent"], reply.fields["duals"]) == (b"k", "7", "t", "2")


def test_outputs_hold_in_every_form(sim):
    sim.start_worker(FARM, outputs={"columns": ["oats", "*or*"], "rows": ["r1"]}, worker={"duals": True})
    sim.send(b"[3, 2.5, 0.5, -1]", b'{"costs": {"corn": 2.5}}')
    for form in BINARY, ROWS:
        sim.send(np.array([3, 2.5, 0.5, -1]).tobytes(), headers=[form])
    sim.settle()
    array, by_name, binary, rows = sim.replies()
    assert (array.fields["x"], array.fields["duals"], array.fields["objective"]) == ([8, 0], [0.5], 26)
    assert (by_name.fields["x"], by_name.fields["duals"]) == ({"corn": 8}, {"r1": 0.5})
    assert (np.frombuffer(binary.value).tolist(), binary.fields["duals"]) == ([8, 0, 0.5], "1")
    assert table(rows).tolist() == [[0, 0, 26, 8, 0, 0.5]]


@pytest.mark.parametrize(
    ("value", "reason", "words"),
    [
        (np.array([[1, 1, 1, 1], [1, 1, 1, 1], [1, np.nan, 1, 1]]).tobytes(), "not_finite", ["row 2 ", "'corn'"]),
        (np.array([[1, 1, 1, 1], [1, 1, -1e20, 1]]).tobytes(), "not_finite", ["row 1 ", "'oats'"]),
        (np.ones(7).tobytes(), "wrong_length", ["row 1 ", "24 bytes"]),
        (np.ones((6, 4)).tobytes(), "too_large", ["6 rows", "5 (worker.max_rows)"]),
        (b"", "empty", []),
    ],
    ids=["nan", "huge", "partial", "long", "empty"],
)
def test_a_bad_row_makes_a_dead_letter_of_the_whole_message(sim, value, reason, words):
    worker = sim.start_worker(FARM, worker={"max_rows": 5})
    sim.send(value, headers=[ROWS])
    sim.settle()
    [letter] = sim.replies()
    assert (letter.fields["reason"], letter.value, letter.headers["content-type"]) == (reason, value, ROWS[1])
    assert all(word in letter.fields["error"] for word in words), letter.fields
    assert worker.solver.certificate.samples == 0


def test_a_few_parameters_cannot_ask_for_an_endless_answer():
    model = Model.from_arrays(np.ones(3000), vary=["cost:x0"])
    with pytest.raises(ValueError, match="the answer would have 24024000 bytes"):
        Messages(model, make_config()).decode(Record(np.ones(1000).tobytes(), [ROWS]))


def test_a_replayed_message_is_answered_again_and_counted_once(sim):
    first = sim.start_worker()
    sim.send(flipping(*range(12)).tobytes(), flipping(0, 1).tobytes(), headers=[ROWS])
    sim.settle()
    sim.cluster.groups[GROUP].commits.clear()
    sim.cluster.is_up = False
    sim.clock.sleep(60)
    sim.cluster.is_up = True
    sim.settle()
    assert [table(reply)[:, 2].tolist() for reply in sim.replies()] == [[-1] * 12, [-1] * 2] * 2
    assert (first.solver.certificate.samples, first.metric("replays_total")) == (14, 14)


def test_a_message_slower_than_the_poll_interval_is_answered_whole_between_polls(sim):
    kafka = {"sketch_topic": SKETCH, "consumer": {"max_poll_interval_ms": 16_000}}
    worker = sim.start_worker(kafka=kafka, worker={"stall_seconds": 16}).slow_down(1).wait_ready()
    sim.send(flipping(*list(range(12)) * 5).tobytes(), flipping(0).tobytes(), headers=[ROWS])
    for _ in range(55):
        sim.clock.sleep(1)
        assert sim.clock.time() - worker.metric("last_progress_timestamp_seconds") < 5
    assert (sim.replies(), sim.lag(), sim.cluster.log(SKETCH).records) == ([], 2, [])
    sim.settle()
    long, short = map(table, sim.replies())
    assert (long[:, 3:].tolist(), len(short)) == (np.tile(np.eye(12), (5, 1)).tolist(), 1)
    assert (worker.solver.certificate.samples, worker.metric("replays_total")) == (61, 0)
    assert sim.cluster.log(SKETCH).records


def test_a_restart_within_a_message_counts_no_row_twice(sim, tmp_path):
    first = sim.start_worker(checkpoint={"directory": tmp_path}).slow_down(1).wait_ready()
    sim.send(flipping(*list(range(12)) * 5).tobytes(), headers=[ROWS])
    sim.clock.sleep(10)
    first.stop()
    second = sim.start_worker(checkpoint={"directory": tmp_path})
    sim.settle()
    assert [len(table(reply)) for reply in sim.replies()] == [60]
    assert 0 < second.solver.certificate.samples == first.solver.certificate.samples < 60


def test_a_half_solved_message_is_not_mixed_with_that_of_a_new_topic(sim):
    sim.start_worker().slow_down(1).wait_ready()
    sim.send(flipping(*[0] * 30).tobytes(), headers=[ROWS])
    sim.clock.sleep(10)
    sim.recreate_costs_topic()
    sim.send(flipping(*[1] * 30).tobytes(), headers=[ROWS])
    sim.settle()
    assert [table(reply)[:, 3:].argmax(axis=1).tolist() for reply in sim.replies()] == [[1] * 30]


def test_an_answer_too_large_for_its_topic_says_the_way_out(sim):
    sim.cluster.topics[SOLUTIONS].settings["max.message.bytes"] = "1000"
    sim.start_worker()
    sim.send(flipping(*range(12)).tobytes(), headers=[ROWS])
    sim.settle()
    [letter] = sim.replies()
    assert (letter.fields["reason"], letter.fields["source"]["topic"]) == ("answer_too_large", COSTS)
    assert "1440 bytes" in letter.fields["error"]
    assert "send fewer rows" in letter.fields["error"]


@pytest.mark.parametrize("seed", range(4))
def test_any_mix_of_forms_and_cuts_gives_each_message_its_own_answers(seed, monkeypatch):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(answering, "BATCH_BYTES", 8 * 12 * 9)
    solver = Solver(BOX, drift_detection=False, forgetting=False)
    solve_many = solver.solve_many

    def solve_some(costs, counted, budget_seconds):
        assert len(costs) <= 9
        count = random.integers(1, 12)
        return solve_many(costs[:count], counted=counted[:count])

    solver.solve_many = solve_some
    answerer = answering.Answerer(solver, CountedOffsets(), Messages(BOX, make_config()), Metrics())
    costs = [random.normal(size=(random.choice([0, 1, 1, 3, 25]), 12)) for _ in range(40)]
    queues = [[], [], []]
    for number, each in enumerate(costs):
        form = BINARY if len(each) == 1 and number % 2 else ROWS
        queues[number % 3].append(Record(each.tobytes(), [form], b"%d" % number, partition=number % 3, offset=number))
    replies = []
    while any(queues):
        polled = [record for number in random.permutation(3) for record in queues[number][:4]]
        for record, reply in zip(polled, answerer.reply_to(polled, 60), strict=False):
            assert queues[record.partition].pop(0).key == reply.key
            replies.append(reply)
    for reply in replies:
        x = table(reply)[:, 3:] if "row-count" in dict(reply.headers) else np.frombuffer(reply.value)
        assert np.array_equal(x.ravel(), costs[int(reply.key)].ravel() < 0)
    assert (len(replies), solver.certificate.samples) == (40, sum(map(len, costs)))


def test_rows_of_parameters_get_the_answers_of_cold_solves(sim):
    A, costs = np.array([[-1.0, -1, -1], [1, 2, 0]]), np.array([1.0, 2, 5])
    model = Model.from_arrays(costs, A_ub=A, b_ub=[-5, 9], bounds=(0, 4), vary=["rhs:r0", "cost:x2"])
    sim.start_worker(model, outputs={"columns": ["x2"]})
    values = np.random.default_rng(0).uniform([-14, 0], [-1, 6], (40, 2))
    sim.send(values.tobytes(), headers=[ROWS])
    sim.settle()
    [reply] = sim.replies()
    cold = [linprog([1, 2, cost], A, [need, 9], bounds=(0, 4)) for need, cost in values]
    expected = [[0, each.fun, each.x[2]] if each.status == 0 else [3, np.nan, np.nan] for each in cold]
    np.testing.assert_allclose(table(reply)[:, [0, 2, 3]], expected, atol=1e-9)
    infeasible = [str(row) for row, each in enumerate(cold) if each.status == 2]
    assert list(json.loads(reply.headers["reasons"])) == infeasible != []


def test_a_steady_trickle_does_not_wait_for_the_topics_to_be_confirmed(sim):
    sim.start_worker().wait_ready()
    waits = []
    for count in range(1, 31):
        sim.send(flipping(0).tobytes(), headers=[ROWS])
        sent = sim.clock.monotonic()
        sim.wait_until(lambda: sim.cluster.log(SOLUTIONS).end == count)  # noqa: B023
        waits.append(sim.clock.monotonic() - sent)
        sim.clock.sleep(0.02)
    assert waits[1:] == pytest.approx([min(waits)] * 29)

import json

from streamsketch.messages.codec import Messages
from streamsketch.model.answer import Status
from streamsketch.solver import Solver
from streamsketch.worker import answering
from streamsketch.worker.answering import Answerer
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import Metrics
from tests.worker.farm import BOX, FARM, ROWS, Record, flipping, make_config, read_metric


def test_a_batch_that_is_cut_short_counts_only_what_it_answered():
    values = [b"junk", b"[3, 2, 0.5, -1]", b"[9, 2, 0.5, -1]", b"", b"[1, 2, 5, -1]", b"[1, 9, 5, -1]", b"junk"]
    records = [Record(value, offset=offset) for offset, value in enumerate(values)]
    solver, metrics = Solver(FARM), Metrics()
    answerer = Answerer(solver, CountedOffsets(), Messages(FARM, make_config()), metrics)
    replies, turns = [], 0
    while len(replies) < len(records):
        replies += answerer.reply_to(records[len(replies) :], budget_seconds=1e-9)
        turns += 1
    assert turns > 1
    sources = [json.loads(dict(reply.headers).get("source") or reply.value) for reply in replies]
    assert [source.get("source", source)["offset"] for source in sources] == list(range(7))
    assert (solver.certificate.samples, read_metric(metrics, "replays_total")) == (4, 0)
    assert read_metric(metrics, "dead_letters_total", reason="malformed") == 2


ROW_BYTES = 8 * BOX.num_columns


class Answering:
    """An answerer that gives the solver three rows at most, and whose solver takes a second for each call."""

    def __init__(self, clock, monkeypatch, reply_bytes=1 << 20):
        self.calls = []
        self.solver = Solver(BOX)
        self._clock, self._solve_many, self.solver.solve_many = clock, self.solver.solve_many, self._solve
        monkeypatch.setattr(answering, "BATCH_BYTES", 3 * ROW_BYTES)
        self.answerer = Answerer(self.solver, CountedOffsets(), Messages(BOX, make_config()), Metrics(), clock)
        monkeypatch.setattr(answering, "BATCH_BYTES", reply_bytes)

    def _solve(self, costs, counted, budget_seconds):
        self.calls.append((len(costs), budget_seconds))
        self._clock.sleep(1)
        return self._solve_many(costs, counted=counted)


def rows_messages(*lengths):
    return [Record(flipping(*[0] * length).tobytes(), [ROWS], offset=place) for place, length in enumerate(lengths)]


def test_the_calls_of_the_solver_share_one_budget(clock, monkeypatch):
    bench = Answering(clock, monkeypatch)
    assert len(bench.answerer.reply_to(rows_messages(*[1] * 20), budget_seconds=3)) == 9
    assert bench.calls == [(3, 3), (3, 2), (3, 1)]


def test_a_batch_ends_once_its_replies_are_large(clock, monkeypatch):
    bench = Answering(clock, monkeypatch, reply_bytes=5 * ROW_BYTES)
    assert len(bench.answerer.reply_to(rows_messages(*[1] * 20), budget_seconds=60)) == 6


def test_no_more_is_decoded_than_one_call_of_the_solver_takes(clock, monkeypatch):
    decoded, decode = [], Messages.decode
    monkeypatch.setattr(Messages, "decode", lambda self, record: decoded.append(record) or decode(self, record))
    Answering(clock, monkeypatch).answerer.reply_to(rows_messages(*[1] * 20), budget_seconds=1)
    assert len(decoded) == 3


def test_a_batch_ends_with_the_long_message_that_it_has_finished(clock, monkeypatch):
    answerer, records = Answering(clock, monkeypatch).answerer, rows_messages(8, 1)
    assert (answerer.reply_to(records, budget_seconds=1), answerer.is_within_a_message({0})) == ([], True)
    [reply] = answerer.reply_to(records, budget_seconds=60)
    assert (dict(reply.headers)["row-count"], answerer.is_within_a_message({0})) == (b"8", False)


def test_a_half_solved_message_is_dropped_when_another_has_its_offset(clock, monkeypatch):
    answerer = Answering(clock, monkeypatch).answerer
    answerer.reply_to(rows_messages(8), budget_seconds=1)
    [reply] = answerer.reply_to(rows_messages(2), budget_seconds=60)
    assert (dict(reply.headers)["row-count"], answerer.is_within_a_message({0})) == (b"2", False)


def test_a_failed_answer_is_still_a_reply_and_is_logged_with_its_offset(clock, monkeypatch, caplog):
    bench = Answering(clock, monkeypatch)
    solve_many = bench.solver.solve_many

    def fail_the_last(*arguments, **keywords):
        answers = solve_many(*arguments, **keywords)
        answers.status[-1], answers.reason[-1] = Status.FAILED, "no proof"
        return answers

    bench.solver.solve_many = fail_the_last
    assert len(bench.answerer.reply_to(rows_messages(2, 1), budget_seconds=60)) == 2
    assert caplog.messages == ["No proved answer for partition 0, offset 1: no proof"]

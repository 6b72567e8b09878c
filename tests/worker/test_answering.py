import json

from streamsketch.messages.codec import Messages
from streamsketch.solver import Solver
from streamsketch.worker.answering import Answerer
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import Metrics
from tests.worker.farm import FARM, Record, make_config, read_metric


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

"""Every form of message, through a real broker and one worker process that all these tests share."""

import json
import re
import shutil
import subprocess
import sys

import confluent_kafka
import numpy as np
import pytest

from streamsketch.files.model_file import read_model
from streamsketch.worker.telemetry.logs import BURST
from streamsketch.worker.telemetry.metrics import METRICS
from tests.messages.schemas import ROOT, check_against_schema, validator
from tests.transport.brokers import Noida, any_broker
from tests.worker.farm import FARM, FARM_LP
from tests.worker.rig import BINARY, Rig

GOOD = b"[3, 2, 0.5, -1]"


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    (folder / "farm.lp").write_text(FARM_LP)
    with any_broker(folder) as broker, Rig(broker, folder, folder / "farm.lp") as rig:
        rig.create_topics()
        rig.start_worker(logging={"format": "json"}, worker={"max_message_bytes": 10_000}).wait_ready()
        yield rig
        rig.workers[0].stop()


def ask(rig, *messages):
    replies = rig.wait_for_replies(rig.send(messages))
    for reply in replies:
        check_against_schema(reply.value, reply.headers)
    return replies


def test_json_is_answered_in_its_own_form(farm):
    requests = [json.loads(GOOD), {"id": "a1", "costs": [1, 2, 5, 0], "duals": True}, {"id": 7, "costs": {"wheat": 9}}]
    for request in requests:
        validator("request").validate(request)
    bare, listed, named = ask(farm, *({"value": json.dumps(each).encode(), "key": b"k"} for each in requests))
    assert list(bare.fields) == ["id", "status", "objective", "x", "route", "hard", "source"]
    assert (bare.key, bare.fields["id"], bare.fields["source"]["topic"]) == (b"k", None, farm.costs)
    assert [bare.fields["objective"], *bare.fields["x"]] == pytest.approx([22, 2, 8, 0, 0])
    assert (listed.fields["id"], listed.fields["duals"]) == ("a1", pytest.approx([5, 0]))
    assert (named.fields["id"], named.fields["x"]) == (7, pytest.approx({"wheat": 6, "oats": 4}))


def test_binary_is_answered_in_binary(farm):
    fingerprint = ("model-fingerprint", read_model(farm.model_path).fingerprint.encode())
    plain, with_duals = ask(
        farm,
        {"value": FARM.costs.tobytes(), "headers": [BINARY, ("id", b"b1"), fingerprint], "key": b"\xff"},
        {"value": FARM.costs.tobytes(), "headers": [BINARY, ("duals", b"true")]},
    )
    assert (plain.key, plain.fields["id"], float(plain.fields["objective"])) == (b"\xff", "b1", pytest.approx(22))
    assert np.frombuffer(plain.value, "<f8") == pytest.approx([2, 8, 0, 0])
    assert np.frombuffer(with_duals.value, "<f8") == pytest.approx([2, 8, 0, 0, 1, 1])


def test_the_stream_goes_on_after_an_unbounded_cost(farm):
    replies = ask(farm, b"[1, 1, 1, 1]", {"value": np.ones(4).tobytes(), "headers": [BINARY]}, GOOD)
    assert [reply.fields["status"] for reply in replies] == ["unbounded", "unbounded", "optimal"]


def test_correlation_and_trace_headers_are_passed_on(farm):
    passed = {"traceparent": b"00-ab-cd-01", "tracestate": b"a=b", "X-Correlation-ID": b"\xff", "correlation_id": b"1"}
    [reply] = ask(farm, {"value": GOOD, "headers": [*passed.items(), ("authorization", b"private")]})
    assert reply.headers == passed | {"content-type": b"application/json"}


def test_bad_messages_become_dead_letters_with_their_bytes(farm):
    cases = [
        ("malformed", b"\xff{", []),
        ("malformed", b"[" * 5000, []),
        ("wrong_length", b"[1, 2]", []),
        ("wrong_length", bytes(31), [BINARY]),
        ("not_finite", b"[1, NaN, 1, 1]", []),
        ("not_finite", np.full(4, np.inf).tobytes(), [BINARY]),
        ("unknown_column", b'{"costs": {"rye": 1}}', []),
        ("empty", b"", []),
        ("empty", None, []),
        ("too_large", GOOD + b" " * 10_000, []),
        ("wrong_model", GOOD, [("model-fingerprint", b"0" * 32)]),
    ]
    before = farm.workers[0].metric("dead_letters_total", reason="not_finite")
    *letters, answer = ask(farm, *({"value": value, "key": b"k", "headers": sent} for _, value, sent in cases), GOOD)
    for (reason, value, headers), letter in zip(cases, letters, strict=True):
        assert (letter.fields["reason"], letter.value, letter.key) == (reason, value or b"", b"k")
        assert set(headers) <= letter.headers.items()
    assert answer.fields["status"] == "optimal"
    assert farm.workers[0].metric("dead_letters_total", reason="not_finite") == before + 2


def test_a_flood_of_bad_messages_drops_nothing_and_spares_the_log(farm):
    before = farm.workers[0].log.count("\n")
    replies = farm.wait_for_replies(farm.send([b"junk %d" % number for number in range(2000)]))
    assert [reply.value for reply in replies] == [b"junk %d" % number for number in range(2000)]
    assert farm.workers[0].log.count("\n") - before <= 2 * BURST


def produce_with_librdkafka(rig, messages, **options):
    sources = []
    producer = confluent_kafka.Producer({"bootstrap.servers": rig.broker.address, "linger.ms": 200, **options})
    for message in messages:
        producer.produce(rig.costs, on_delivery=lambda _, sent: sources.append((0, sent.offset())), **message)
    assert producer.flush(60) == 0
    return rig.wait_for_replies(sources)


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_reads_compressed_batches_of_an_independent_producer(farm, codec):
    messages = [{"value": GOOD + b" " * 500, "headers": [("traceparent", None)]}] * 20
    debug_lines = []
    options = {"compression.type": codec, "debug": "msg", "logger": _Collect(debug_lines)}
    replies = produce_with_librdkafka(farm, messages, **options)
    assert [reply.fields["objective"] for reply in replies] == pytest.approx([22] * 20)
    # librdkafka sends a batch uncompressed if it doubts that the broker knows the codec.
    assert any(f", {codec})" in line for line in debug_lines), debug_lines


class _Collect:
    def __init__(self, lines):
        self.log = lambda _, template, *arguments: lines.append(template % arguments)


def test_a_record_that_the_client_cannot_unpack_does_not_block_the_partition(farm):
    class NotUtf8(str):
        def encode(self, *_):
            return b"\xff"

    before, unreadable = ask(farm, GOOD, {"value": GOOD, "headers": [(NotUtf8("x"), b"")]})
    assert (before.fields["status"], unreadable.fields["reason"]) == ("optimal", "malformed")
    assert ask(farm, GOOD)[0].fields["status"] == "optimal"


def example_from_docs(language, rig):
    [code] = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/messages.md").read_text(), re.DOTALL)
    code = code.replace("127.0.0.1:9092", rig.broker.address).replace('send("costs"', f'send("{rig.costs}"')
    return code.replace("-t costs", f"-t {rig.costs}").replace("-t solutions", f"-t {rig.solutions}")


def test_the_python_producer_in_the_docs_works(farm):
    [(_, offset)] = farm.send([GOOD])
    subprocess.run([sys.executable, "-c", example_from_docs("python", farm)], check=True, timeout=120)
    [reply] = farm.wait_for_replies([(0, offset + 1)])
    assert (reply.fields["id"], reply.fields["x"]) == ("a1", pytest.approx({"wheat": 6, "oats": 4}))


@pytest.mark.skipif(not shutil.which("kcat"), reason="needs kcat")
def test_the_kcat_producer_in_the_docs_works(tmp_path):
    (tmp_path / "farm.lp").write_text(FARM_LP)
    with any_broker(tmp_path, Noida) as broker, Rig(broker, tmp_path, tmp_path / "farm.lp") as rig:
        produce, consume = example_from_docs("sh", rig.create_topics()).splitlines()
        subprocess.run(produce, shell=True, check=True, timeout=60)
        rig.start_worker()
        rig.wait_for_replies([(0, 0)])
        printed = subprocess.run(consume, shell=True, check=True, timeout=60, capture_output=True).stdout
        assert json.loads(printed)["x"] == pytest.approx({"wheat": 6, "oats": 4})


def test_the_log_is_json_and_states_the_sense(farm):
    messages = [json.loads(line)["message"] for line in farm.workers[0].log.splitlines()]
    assert any("sense maximize" in message for message in messages)


def test_every_listed_metric_is_served(farm):
    worker = farm.workers[0]
    ask(farm, GOOD)
    served = re.findall(r"^# TYPE (streamsketch_\w+) (\w+)", worker.get("/metrics")[1], re.MULTILINE)
    assert served == [(metric.name, metric.kind) for metric in METRICS]
    assert worker.metric("model_info", sense="max", fingerprint=read_model(farm.model_path).fingerprint) == 1
    assert worker.metric("build_info") == worker.metric("prior_phase", phase="off") == 1
    worker.wait_until(lambda: worker.metric("ready") == 1, "readiness")
    worker.wait_for_metric("latency_seconds_count", 1)

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from streamsketch.cli.main import main
from streamsketch.cli.showcase.processes import free_port
from streamsketch.files.model_file import read_model
from streamsketch.messages.codec import Messages
from tests.cli.invoke import invoke, json_lines
from tests.messages.schemas import validator
from tests.transport.brokers import PATIENT_PRODUCER, any_broker
from tests.waiting import wait_for
from tests.worker.farm import FARM_LP, make_config
from tests.worker.rig import Rig, merged


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "farm.lp").write_text(FARM_LP)
    with any_broker(tmp_path) as broker, Rig(broker, tmp_path, tmp_path / "farm.lp") as rig:
        yield rig.create_topics()


def send(rig, *arguments, stdin=None, **sections):
    config = rig.write_config(**merged({"kafka": {"producer": PATIENT_PRODUCER}}, sections))
    return CliRunner().invoke(main, ["send", *map(str, arguments), "--config", str(config)], input=stdin)


def requests_in_topic(rig, count):
    """As the worker reads them."""
    reader, records = rig.open_reader(rig.costs), []
    wait_for(lambda: records.extend(*reader.poll(100).values() or [[]]) or len(records) >= count, "the requests")
    return list(map(Messages(read_model(rig.model_path), make_config()).decode, records))


def test_sends_the_good_rows_of_a_table_and_reports_the_bad(rig, tmp_path):
    (tmp_path / "costs.csv").write_text("id,corn,wheat\nmon,1,9\ntue,oops,1\nwed,4,0.5\n")
    result = send(rig, tmp_path / "costs.csv")
    assert result.exit_code == 3
    assert "line 3" in result.output
    assert "sent 2 costs" in result.output
    requests = requests_in_topic(rig, 2)
    assert [(each.id, each.record.key, each.costs.tolist()) for each in requests] == [
        ("mon", b"mon", [9, 1, 0.5, -1]),
        ("wed", b"wed", [0.5, 4, 0.5, -1]),
    ]
    validator("request").validate(json.loads(requests[0].record.value))
    assert dict(requests[0].record.headers)["model-fingerprint"].decode() == read_model(rig.model_path).fingerprint


def test_sends_an_array_as_binary_with_duals_asked_for(rig, tmp_path):
    costs = np.random.default_rng(0).normal(size=(700, 4))
    np.save(tmp_path / "costs.npy", costs)
    assert send(rig, tmp_path / "costs.npy", "--binary", "--duals").exit_code == 0
    requests = requests_in_topic(rig, 700)
    assert np.array_equal([each.costs for each in requests], costs)
    assert (requests[0].is_binary, requests[0].wants_duals, requests[0].forwarded) == (True, True, [("id", b"1")])


def test_standard_input_keeps_each_lines_form(rig):
    assert send(rig, stdin='[1, 2, 3, 4]\n{"id": 9, "costs": {"oats": 7}}\n').exit_code == 0
    assert [(each.id, each.by_name) for each in requests_in_topic(rig, 2)] == [(1, False), (9, True)]


def test_a_missing_topic_is_named(rig):
    result = send(rig, stdin="[1, 2, 3, 4]\n", kafka={"costs_topic": "misspelt"})
    assert result.exit_code == 1
    assert "Error: topic 'misspelt' (kafka.costs_topic) does not exist" in result.output


def test_an_absent_broker_is_named(rig):
    address = f"127.0.0.1:{free_port()}"
    result = send(rig, stdin="", kafka={"bootstrap_servers": address, "producer": {"bootstrap_timeout_ms": 300}})
    assert result.exit_code == 1
    assert f"cannot connect to Kafka at {address}" in result.output


TABLE = "id,wheat,loan\nmon,9,-1\ntue,oops,-1\nwed,1,1\nthu,1,-1\n"


@pytest.mark.parametrize("form", [[], ["--binary"], ["--rows", 2]], ids=str)
def test_waiting_prints_what_solve_would(simulated, form):
    simulated.start_worker(read_model("farm.lp"))
    Path("costs.csv").write_text(TABLE)
    answers = json_lines(invoke("send", "costs.csv", "--wait", *form, status=3).stdout)
    for answer in answers:
        validator("answer").validate(answer)
        del answer["source"]
    assert answers == json_lines(invoke("solve", "farm.lp", "costs.csv", status=3).stdout)
    [answer] = json_lines(invoke("send", "--wait", "--duals", *form, stdin="[9, 2, 0.5, -1]").stdout)
    assert answer["duals"] == [0.5, 4.25]


def test_rows_are_packed_with_their_ids_as_far_as_the_topic_allows(simulated):
    np.save("costs.npy", np.arange(4000.0).reshape(-1, 4))
    log = simulated.cluster.log("costs")
    assert "sent 1,000 costs" in invoke("send", "costs.npy", "--rows", 300, "--stamp", "names").stderr
    assert [len(record.value) // 32 for record in log.records] == [300, 300, 300, 100]
    assert [name for name, _ in log.records[0].headers] == ["content-type", "names-fingerprint", "id"]
    log.expire(below=4)
    simulated.cluster.topics["costs"].settings["max.message.bytes"] = "5000"
    invoke("send", "costs.npy", "--rows", 300)
    assert b"".join(record.value for record in log.records) == np.arange(4000.0).tobytes()
    assert [each for record in log.records for each in json.loads(dict(record.headers)["id"])] == list(range(1, 1001))


@pytest.mark.parametrize("wait", [[], ["--wait"]], ids=str)
def test_an_oversized_message_is_reported_with_its_size_the_limit_and_the_way_out(simulated, wait):
    simulated.start_worker(read_model("farm.lp"))
    simulated.cluster.topics["costs"].settings["max.message.bytes"] = "400"
    lines = "\n".join(json.dumps({"id": name, "costs": [1, 2, 3, -4]}) for name in ("a", "b" * 500, "c" * 300))
    log = invoke("send", *wait, stdin=lines, status=3).stderr
    for line, size in (2, 536), (3, 336):
        assert f"line {line}: the message is too large: it has {size} bytes, and the limit is 400 (max.message" in log
    assert "Raise that limit, or send float64" in log
    assert "sent 1 costs" in log


def test_waiting_reports_dead_letters_and_silence(simulated):
    assert (
        "no reply to 1 of 1 messages in 2 s"
        in invoke("send", "--wait", "--timeout", 2, stdin="[1,2,3,4]", status=1).stderr
    )
    simulated.start_worker(read_model("farm.lp"), worker={"max_rows": 1})
    np.save("costs.npy", np.ones((2, 4)))
    log = invoke("send", "costs.npy", "--wait", "--rows", 2, status=3).stderr
    assert "2 costs from line 1: the worker has refused the request (too_large)" in log

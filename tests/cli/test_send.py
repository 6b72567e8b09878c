import json

import numpy as np
import pytest
from click.testing import CliRunner

from streamsketch.cli.main import main
from streamsketch.cli.showcase.processes import free_port
from streamsketch.files.model_file import read_model
from streamsketch.messages.codec import Messages
from tests.messages.schemas import validator
from tests.transport.brokers import any_broker
from tests.waiting import wait_for
from tests.worker.farm import FARM_LP, make_config
from tests.worker.rig import Rig


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "farm.lp").write_text(FARM_LP)
    with any_broker(tmp_path) as broker, Rig(broker, tmp_path, tmp_path / "farm.lp") as rig:
        yield rig.create_topics()


def send(rig, *arguments, stdin=None, **sections):
    config = rig.write_config(**sections)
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

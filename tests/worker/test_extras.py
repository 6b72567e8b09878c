"""Reduced costs and rays, from a request's keys or a command's flags to the answer."""

import json
from pathlib import Path

import numpy as np
import pytest

from streamsketch import Client, Model, Solver, StreamsketchError, write_model
from streamsketch.files.costs.cost_file import read_costs
from streamsketch.messages.codec import Messages
from streamsketch.messages.requests import encode_request
from streamsketch.worker.answering import Answerer
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import Metrics
from tests.cli.invoke import invoke, json_lines
from tests.messages.schemas import check_against_schema, validator
from tests.worker.farm import Record, make_config

FIELD = Model.from_arrays(
    [-3, 5], [[1, -1], [0, -1]], [4, 1], bounds=[(1, None), (0, None)], column_names=["wheat", "rent"]
).with_parameters(vary=["rhs:r0", "upper:rent", "cost:rent"])
BOTH = {"reduced_costs": True, "ray": True}
REQUESTS = [
    {"parameters": [4, 9, 5], **BOTH},
    {"parameters": {"rhs:r0": 0, "upper:rent": 0}, **BOTH},
    {"parameters": [4, 1e30, 2], **BOTH},
    {"parameters": {}, "reduced_costs": True},
    {"parameters": [4, 9, 5], "reduced_costs": [1, 2], "ray": "of the producer's own"},
]
EXPECTED = [
    {"reduced_costs": [0, 2], "ray": None},
    {"reduced_costs": None, "ray": {"r0": -1}},
    {"reduced_costs": None, "ray": [1, 1]},
    {"reduced_costs": {"rent": 2}},
    {},
]


def extras_of(answers):
    return [{key: answer[key] for key in BOTH if key in answer} for answer in answers]


def replies_to(values, **sections):
    answerer = Answerer(Solver(FIELD), CountedOffsets(), Messages(FIELD, make_config(**sections)), Metrics())
    replies = answerer.reply_to([Record(value, offset=k) for k, value in enumerate(values)], 60)
    for reply in replies:
        check_against_schema(reply.value, reply.headers)
    return [json.loads(reply.value) for reply in replies]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(FIELD, "field.mps", parameters="field.yaml")
    Path("requests.jsonl").write_text("\n".join(map(json.dumps, REQUESTS)))


def test_a_json_answer_has_them_on_request():
    for request in REQUESTS:
        validator("request").validate(request)
    assert extras_of(replies_to(json.dumps(request).encode() for request in REQUESTS)) == EXPECTED


def test_they_are_restricted_to_the_outputs():
    values = (json.dumps(request).encode() for request in REQUESTS[:3])
    assert extras_of(replies_to(values, outputs={"columns": ["rent"], "rows": ["r1"]})) == [
        {"reduced_costs": [2], "ray": None},
        {"reduced_costs": None, "ray": {}},
        {"reduced_costs": None, "ray": [1]},
    ]


@pytest.mark.usefixtures("files")
def test_send_passes_a_files_requests_on():
    sent = [encode_request(row, FIELD, "costs").value for row in read_costs("requests.jsonl", FIELD)]
    assert extras_of(replies_to(sent)) == EXPECTED


@pytest.mark.usefixtures("files")
def test_solve_has_them_for_a_line_that_asks_and_with_its_flags_for_all():
    command = "solve", "field.mps", "requests.jsonl", "--parameters", "field.yaml", "--quiet"
    assert extras_of(json_lines(invoke(*command).stdout)) == EXPECTED
    assert extras_of(json_lines(invoke(*command, "--reduced-costs").stdout))[-1] == {"reduced_costs": [0, 2]}
    assert extras_of(json_lines(invoke(*command, "--ray").stdout))[-1] == {"ray": None}


@pytest.mark.usefixtures("files")
def test_the_client_works_out_reduced_costs_and_says_what_it_lacks(sim):
    sim.start_worker(FIELD)
    config = make_config(model={"path": "field.mps", "parameters": "field.yaml"})
    requests = np.array([[4.0, 9, 5], [0, 0, 5]])
    with Client(config, broker=sim.broker) as client:
        answers = client.solve_many(requests)
        assert client.solve(requests[0]).reduced_cost("rent") == 2
    requests[:] = 0
    assert (answers[0].reduced_costs.tolist(), answers[0].dual("r0"), answers[0].ray) == ([0, 2], -3, None)
    with pytest.raises(StreamsketchError, match="only in a JSON answer"):
        _ = answers[1].ray
    with Client(config, broker=sim.broker, duals=False) as client:
        answers = client.solve_many([[4, 9, 5]])
    for read in lambda: answers.reduced_costs, lambda: answers.dual("r0"), lambda: answers.to_frame(duals=True):
        with pytest.raises(StreamsketchError, match="came without"):
            read()

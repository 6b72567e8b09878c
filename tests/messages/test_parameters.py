import json

import numpy as np
import pytest

from streamsketch import Answer, Route, Status
from streamsketch.files.costs.rows import CostRow
from streamsketch.messages.codec import Messages
from streamsketch.messages.faults import BadCost, Fault
from streamsketch.messages.requests import encode_request
from tests.messages.schemas import check_against_schema, validator
from tests.worker.farm import FARM, Record, make_config

MODEL = FARM.with_parameters({"rain": {"default": 0.5, "cost": {"corn": 2}}}, vary=["cost:wheat"])
MESSAGES = Messages(MODEL, make_config())
INFEASIBLE = Answer(Status.INFEASIBLE, np.full(4, np.nan), np.nan, np.full(2, np.nan), Route.FULL, False, "row 'land'")


@pytest.mark.parametrize(("binary", "by_name"), [(False, False), (False, True), (True, False)])
def test_parameters_go_out_and_an_infeasible_answer_comes_back(binary, by_name):
    sent = encode_request(CostRow("a", np.array([0.25, 7]), 1, by_name), MODEL, "costs", binary=binary)
    if not binary:
        validator("request").validate(json.loads(sent.value))
        assert json.loads(sent.value)["parameters"] == ({"rain": 0.25, "cost:wheat": 7} if by_name else [0.25, 7])
    request = MESSAGES.decode(Record(sent.value, sent.headers))
    assert request.costs.tolist() == [0.25, 7]
    reply = MESSAGES.answer(request, INFEASIBLE)
    check_against_schema(reply.value, reply.headers)
    fields = {name: value.decode() for name, value in reply.headers} if binary else json.loads(reply.value)
    assert (fields["status"], fields["reason"]) == ("infeasible", "row 'land'")


def test_a_parameter_that_is_not_named_keeps_its_default():
    assert MESSAGES.decode(Record(b'{"parameters": {"cost:wheat": 9}}')).costs.tolist() == [0.5, 9]


@pytest.mark.parametrize(
    ("record", "fault", "message"),
    [
        (Record(b'{"costs": [1, 2]}'), Fault.MALFORMED, 'the key "parameters"'),
        (Record(b'{"parameters": [1, 2, 3, 4]}'), Fault.WRONG_LENGTH, "2 parameters"),
        (Record(b'{"parameters": {"rian": 1}}'), Fault.UNKNOWN_COLUMN, "no parameter 'rian'; did you mean 'rain'"),
        (Record(bytes(32), [("content-type", b"application/octet-stream")]), Fault.WRONG_LENGTH, "2 parameters"),
        (Record(b"[1, 2]", [("model-fingerprint", FARM.fingerprint.encode())]), Fault.WRONG_MODEL, MODEL.fingerprint),
    ],
)
def test_a_request_for_the_plain_model_is_refused(record, fault, message):
    with pytest.raises(BadCost, match=message) as error:
        MESSAGES.decode(record)
    assert error.value.fault is fault

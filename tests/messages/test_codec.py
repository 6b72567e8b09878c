import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.messages.codec import Messages, max_message_bytes
from streamsketch.messages.faults import BadCost, Fault
from streamsketch.model.answer import Answer, Route, Status
from tests.messages.schemas import check_against_schema, validator
from tests.worker.farm import FARM, Record, make_config
from tests.worker.rig import BINARY

MESSAGES = Messages(FARM, make_config())
OPTIMAL = Answer(Status.OPTIMAL, np.array([2.0, 8, 0, 0]), 22.0, np.array([1.0, 1]), Route.REDUCED, False)
FAILED = Answer(Status.FAILED, np.full(4, np.nan), np.nan, np.full(2, np.nan), Route.FULL, False, "time limit")
GOOD = b'{"id": "a", "costs": [3, 2, 1, 0]}', b'{"costs": {"corn": 1.5}, "duals": true}', FARM.costs.tobytes()
HEADERS = st.lists(
    st.tuples(
        st.sampled_from(["content-type", "Model-Fingerprint", "id", "duals", "traceparent", "source", "é"]),
        st.none() | st.just(BINARY[1]) | st.binary(max_size=8),
    ),
    max_size=3,
)


def reply(record, answer=OPTIMAL, messages=MESSAGES):
    try:
        return messages.answer(messages.decode(record), answer)
    except BadCost as error:
        return messages.dead_letter(record, error.fault, str(error))


@given(st.sampled_from(GOOD), st.integers(0, 40), st.integers(0, 8), st.binary(max_size=8), HEADERS)
def test_a_damaged_message_gets_a_well_formed_reply(value, start, removed, inserted, headers):
    record = Record(value[:start] + inserted + value[start + removed :], headers, b"key")
    outgoing = reply(record)
    check_against_schema(outgoing.value, outgoing.headers)
    assert all(type(name) is str and type(text) is bytes for name, text in outgoing.headers)
    assert outgoing.key == b"key"
    assert outgoing.topic == "solutions" or outgoing.value == record.value


@pytest.mark.parametrize("record", [Record(GOOD[0]), Record(GOOD[1]), Record(GOOD[2], [BINARY])])
def test_a_failed_answer_gives_its_reason_and_no_x(record):
    outgoing = reply(record, FAILED)
    check_against_schema(outgoing.value, outgoing.headers)
    assert dict(outgoing.headers).get("reason") == b"time limit" or json.loads(outgoing.value)["reason"] == "time limit"
    assert outgoing.value == b"" or json.loads(outgoing.value)["x"] is None


def test_header_names_and_the_content_type_take_any_letter_case():
    headers = [("Content-Type", b"Application/Octet-Stream; v=1"), ("MODEL-FINGERPRINT", FARM.fingerprint.encode())]
    assert MESSAGES.decode(Record(GOOD[2], headers)).costs.tolist() == FARM.costs.tolist()


def test_the_config_can_ask_for_duals_and_choose_the_headers():
    messages = Messages(FARM, make_config(worker={"duals": True, "forward_headers": ["*"]}))
    outgoing = reply(Record(GOOD[0], [("Tenant", b"a"), ("status", b"forged")]), messages=messages)
    assert json.loads(outgoing.value)["duals"] == [1, 1]
    assert outgoing.headers == [("content-type", b"application/json"), ("Tenant", b"a")]


def test_a_short_dead_letter_is_short_whatever_the_request():
    large = b"x" * 100_000
    record = Record(large, [("traceparent", b"t"), ("baggage", large), *[("b3", b"y" * 200)] * 1000], large)
    outgoing = MESSAGES.short_dead_letter(record, "malformed", "z" * 100_000)
    assert len(outgoing.value) + sum(len(name) + len(text) for name, text in outgoing.headers) < 3000
    assert (outgoing.key, dict(outgoing.headers)["truncated"]) == (None, b"100000")
    assert ("traceparent", b"t") in outgoing.headers


@pytest.mark.parametrize("piece", [b"[", b"[],", b"{},", b'{"a":', b"[[[[]]]],"])
def test_the_worst_message_within_the_size_limit_takes_bounded_memory(piece):
    limit = max_message_bytes(make_config(), FARM)
    value = b"[" + piece * ((limit - 3) // len(piece)) + b"0]"
    tracemalloc.start()
    try:
        outgoing = reply(Record(value))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert dict(outgoing.headers)["reason"] in (b"malformed", b"wrong_length")
    assert peak < 64 * limit
    assert dict(reply(Record(value + b" " * 20)).headers)["reason"] == b"too_large"


def test_the_schemas_list_the_outcomes_of_the_code():
    answer = validator("answer").schema["properties"]
    assert (answer["status"]["enum"], answer["route"]["enum"]) == (list(Status), list(Route))
    assert validator("dead-letter-headers").schema["properties"]["reason"]["enum"] == list(Fault)


@pytest.mark.parametrize("document", [{}, [], ["1"], [1e20], {"costs": {"corn": None}}, {"id": [], "costs": {}}])
def test_the_request_schema_refuses_what_the_worker_refuses(document):
    assert not validator("request").is_valid(document)
    assert reply(Record(json.dumps(document).encode())).topic == "costs-dead-letters"


@pytest.mark.parametrize("text", [GOOD[0], GOOD[1], b"[3, 2, 1, 0]"])
@pytest.mark.parametrize("schema_id", [1, 0x5B225D7B])
def test_json_is_read_behind_schema_registrys_prefix(text, schema_id):
    prefixed = Record(b"\0" + schema_id.to_bytes(4) + text)
    assert reply(prefixed) == reply(Record(text))
    assert MESSAGES.decode(prefixed).costs.tolist() == MESSAGES.decode(Record(text)).costs.tolist()


@pytest.mark.parametrize("value", [b"\0", b"\0\0\0\0\x01\x08avro", FARM.costs.tobytes()])
def test_what_else_starts_with_a_zero_byte_is_malformed_and_kept_whole(value):
    letter = reply(Record(value))
    assert (dict(letter.headers)["reason"], letter.value) == (b"malformed", value)
    assert b"Avro" in dict(letter.headers)["error"]

import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamsketch.messages.cost_json import MAX_NESTING, CostJson
from streamsketch.messages.faults import BadCost
from streamsketch.model.answer import Answer, Route, Status
from streamsketch.model.model import Model

MODEL = Model.from_arrays([1, 2, 3], A_ub=[[1, 1, 1]], b_ub=[1], column_names=["wheat", "maïs", "x[1]"])
CODEC = CostJson(MODEL)

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["id", "costs", "duals", "wheat", ""]), inner)
    ),
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1.5, 2, -0]", (None, [1.5, 2, 0], False, False)),
        (
            '\ufeff {"id": "true or false", "costs": [1e-9, 2, 3], "extra": {}}\r\n',
            ("true or false", [1e-9, 2, 3], False, False),
        ),
        ('{"id": 18446744073709551615, "costs": [0, 0, 0], "duals": true}', (2**64 - 1, [0, 0, 0], False, True)),
        ('{"costs": {"x[1]": 7, "maïs": -1}}', (None, [1, -1, 7], True, False)),
        ('{"id": "[7, 8, 9]", "costs": {}}', ("[7, 8, 9]", [1, 2, 3], True, False)),
        ('{"id": "a]", "costs": [4, 5, 6], "note": "]"}', ("a]", [4, 5, 6], False, False)),
        ('{"tags": [7, 8, 9], "costs": {}}', (None, [1, 2, 3], True, False)),
        ('{"tags": [7, 8, 9], "costs": [4, 5, 6]}', (None, [4, 5, 6], False, False)),
        ('{"id": "\\"a\\"", "n": 1, "n": {"m": 1, "m": 2}, "costs": {}}', ('"a"', [1, 2, 3], True, False)),
        ('{"costs": {}}', (None, [1, 2, 3], True, False)),
    ],
)
def test_decodes_each_form(text, expected):
    for data in text, text.encode():
        cost = CODEC.decode(data)
        assert (cost.id, cost.costs.tolist(), cost.by_name, cost.wants_duals) == expected


@pytest.mark.parametrize(
    ("data", "fault", "words"),
    [
        (b" \n", "empty", "empty"),
        (b"[1, 2,", "malformed", "not valid JSON"),
        (b"\xff\xfe[", "malformed", "UTF-8"),
        (b"12", "malformed", "costs"),
        (b'{"cost": [1, 2, 3]}', "malformed", '"costs"'),
        (b'{"costs": "1,2,3"}', "malformed", '"costs" must be'),
        (b'[1, "2", 3]', "malformed", "'maïs' is '2'"),
        (b"[1, true, 3]", "malformed", "'maïs' is True"),
        (b'{"id": "fu", "costs": [1, 2, false]}', "malformed", "is False"),
        (b'{"costs": {"wheat": true}}', "malformed", "is True"),
        (b"[[1], [2], [3]]", "malformed", "an array"),
        (b'{"id": [], "costs": [1, 2, 3]}', "malformed", '"id"'),
        (b'{"id": 123456789012345678901234567890, "costs": [1, 2, 3]}', "malformed", "64 bits"),
        (b'{"duals": "yes", "costs": [1, 2, 3]}', "malformed", '"duals"'),
        pytest.param(b"[" * (MAX_NESTING + 1) + b"]" * (MAX_NESTING + 1), "malformed", "nested", id="deep"),
        (b'{"id": "dup", "costs": {"wheat": 3, "wheat": 9}}', "malformed", "'wheat' is repeated"),
        (b'{"costs": {"wheat": 3, "\\u0077heat" : 3}}', "malformed", "'wheat' is repeated"),
        (b'{"costs": {"wheat": 3}, "costs": [1, 2, 3]}', "malformed", "'costs' is repeated"),
        (b'{"costs": [1, 2, 3], "costs": [1, 2, 4]}', "malformed", "'costs' is repeated"),
        (b'{"id": 1, "note": {"a": "\\""}, "id": "b", "costs": [1, 2, 3]}', "malformed", "'id' is repeated"),
        (b"[]", "wrong_length", "length 0"),
        (b"[1, 2, 3, 4]", "wrong_length", "length 4, but the model has 3"),
        (b"[1, NaN, 3]", "not_finite", "NaN"),
        ('{"id": "é", "costs": [1, -Infinity, 3]}'.encode(), "not_finite", "infinite"),
        (b"[1, 1e999, 3]", "not_finite", "infinite"),
        (b"[1, null, 3]", "not_finite", "'maïs' is null"),
        (b'{"costs": {"wheat": 1e20}}', "not_finite", "'wheat'"),
        (b'{"costs": {"weat": 1}}', "unknown_column", "'weat'; did you mean 'wheat'"),
    ],
)
def test_names_the_fault(data, fault, words):
    with pytest.raises(BadCost, match=words) as error:
        CODEC.decode(data)
    assert error.value.fault == fault


@given(st.lists(st.floats(-1e19, 1e19), min_size=3, max_size=3))
def test_costs_are_read_exactly(costs):
    assert CODEC.decode(json.dumps(costs)).costs.tolist() == costs


@given(JSON | st.fixed_dictionaries({"costs": st.lists(JSON, min_size=3, max_size=3)}))
def test_any_json_gives_a_usable_cost_or_a_fault(document):
    try:
        cost = CODEC.decode(json.dumps(document))
    except BadCost:
        return
    given_costs = document["costs"] if isinstance(document, dict) else document
    assert np.isfinite(cost.costs).all()
    assert cost.by_name or cost.costs.tolist() == [float(each) for each in given_costs if type(each) in (int, float)]


def test_encodes_arrays_and_nonzeros_by_name():
    answer = Answer(Status.OPTIMAL, np.array([0, 0.1, -0.0]), 0.2, np.array([-2.0]), Route.REDUCED, False)
    common = {"id": "a", "status": "optimal", "objective": 0.2, "route": "reduced", "hard": False}
    assert json.loads(CODEC.encode(answer, "a")) == common | {"x": [0, 0.1, 0]}
    by_name = json.loads(CODEC.encode(answer, "a", by_name=True, duals=True))
    assert by_name == common | {"x": {"maïs": 0.1}, "duals": {"r0": -2}}


def test_rows_of_one_name_each_keep_their_dual():
    model = replace(Model.from_arrays([1], A_ub=[[1], [2], [3]], b_ub=[1, 2, 3]), row_names=["cap", "cap", "cap#2"])
    answer = Answer(Status.OPTIMAL, np.ones(1), 1.0, np.array([1.0, 2.0, 3.0]), Route.REDUCED, False)
    duals = json.loads(CostJson(model).encode(answer, None, by_name=True, duals=True))["duals"]
    assert duals == {"cap": 1, "cap#3": 2, "cap#2": 3}


def test_the_same_names_in_another_order_find_their_columns():
    texts = '{"wheat": 7, "x[1]": 8}', '{"wheat": 5, "x[1]": 6}', '{"x[1]": 7, "wheat": 8}'
    costs = [CODEC.decode(f'{{"costs": {text}}}').costs.tolist() for text in texts]
    assert costs == [[7, 2, 8], [5, 2, 6], [8, 2, 7]]


def test_a_model_with_parameters_takes_parameters():
    codec = CostJson(MODEL.with_parameters({"land": {"default": 1, "rhs": {"r0": 1}}}, vary=["cost:wheat"]))
    assert codec.decode('{"parameters": [4, 5]}').costs.tolist() == [4, 5]
    assert codec.decode('{"parameters": {"cost:wheat": 5}}').costs.tolist() == [1, 5]
    for text, words in [
        ('{"costs": [1, 2]}', 'the key "parameters"'),
        ("[1, 2, 3]", "length 3, but the model has 2 parameters"),
        ('{"parameters": {"lnd": 1}}', "no parameter 'lnd'; did you mean 'land'"),
    ]:
        with pytest.raises(BadCost, match=words):
            codec.decode(text)


def test_an_answer_without_an_optimum_has_nulls():
    answer = Answer(Status.FAILED, np.full(3, np.nan), np.nan, np.full(1, np.nan), Route.FULL, False, "time limit")
    document = json.loads(CODEC.encode(answer, None, by_name=True, duals=True))
    assert [document[key] for key in ("objective", "x", "duals", "reason")] == [None, None, None, "time limit"]


@given(st.sampled_from([b"[1, 2.5, -3e2]", b'{"id": "a", "costs": [1, 2.5, -3e2]}']), st.data())
@settings(max_examples=500)
def test_the_shortcut_for_arrays_changes_no_result(text, draws):
    start = draws.draw(st.integers(0, len(text)))
    inserted = draws.draw(st.text('[]{}",:-.019e \\', max_size=3)).encode()
    data = text[:start] + inserted + text[start + draws.draw(st.integers(0, 2)) :]

    def outcome(codec):
        try:
            cost = codec.decode(data)
        except BadCost as error:
            return str(error)
        return cost.id, cost.costs.tolist()

    with mock.patch("streamsketch.messages.json_numbers.Parser", None):
        plain = CostJson(MODEL)
    assert outcome(CODEC) == outcome(plain)

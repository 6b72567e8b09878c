"""A label means the same, or is refused alike, wherever a request can come from."""

import json

import pandas as pd
import pytest

from streamsketch import CostError, Model
from streamsketch.cli import export
from streamsketch.files.costs.cost_file import BadRow, read_costs
from streamsketch.messages.codec import Messages
from streamsketch.messages.faults import BadCost, Fault
from tests.worker.farm import Record, make_config

NAMES = ["wheat", "café", "ab", "Ab", "ship[0]", "ship[1]", "xy[0]", "Xy[0]", "Load", "load[0]"]
MODEL = Model.from_arrays([0] * len(NAMES), column_names=NAMES)
MESSAGES = Messages(MODEL, make_config())


def from_file(path, text):
    path.write_text(text, "utf-8")
    [row] = read_costs(path, MODEL)
    if isinstance(row, BadRow):
        raise CostError(row.problem)
    return row.costs


def from_message(values, _folder=None):
    return MESSAGES.decode(Record(json.dumps({"costs": values}).encode())).costs


def from_wide_table(values, folder):
    return from_file(folder / "wide.csv", f"id,{','.join(values)}\na,{','.join(map(str, values.values()))}\n")


def from_long_table(values, folder):
    rows = "".join(f"a,{label},{value}\n" for label, value in values.items())
    return from_file(folder / "long.csv", f"id,name,value\n{rows}")


WITH_ARRAYS = {
    "dict": lambda values, _: MODEL.check_costs(values),
    "list of dicts": lambda values, _: MODEL.check_costs([values], ndim=2)[0],
    "JSON file": lambda values, folder: from_file(folder / "costs.jsonl", json.dumps({"costs": values})),
    "message": from_message,
}
SOURCES = WITH_ARRAYS | {
    "Series": lambda values, _: MODEL.check_costs(pd.Series(values)),
    "wide table": from_wide_table,
    "long table": from_long_table,
    "JSON records": lambda values, folder: from_file(folder / "records.jsonl", json.dumps(values)),
}
EXPORT = {"export --set": lambda values, _: export._request(MODEL, None, [f"{k}={v}" for k, v in values.items()])}


def each(sources):
    return pytest.mark.parametrize("read", sources.values(), ids=sources)


def nonzeros(costs):
    return {name: cost for name, cost in zip(NAMES, costs.tolist(), strict=True) if cost}


@each(SOURCES | EXPORT)
def test_a_name_may_differ_in_case_spaces_and_accents(read, tmp_path):
    values = {"Wheat": 9, " CAFE\u0301 ": 8, "Ab": 7, "SHIP[1]": 6, "LOAD": 5}
    for _ in range(2):  # the second time, the labels are remembered
        assert nonzeros(read(values, tmp_path)) == {"wheat": 9, "café": 8, "Ab": 7, "ship[1]": 6, "Load": 5}
    assert nonzeros(read({"ab": 1, "WHEAT": 2}, tmp_path)) == {"ab": 1, "wheat": 2}


@each(SOURCES | EXPORT)
def test_an_ambiguous_name_is_refused(read, tmp_path):
    with pytest.raises(CostError, match=r"'AB' is ambiguous: it could be 'ab'.* 'Ab'"):
        read({"wheat": 1, "AB": 2}, tmp_path)


@each(SOURCES | EXPORT)
def test_an_unknown_name_is_refused(read, tmp_path):
    with pytest.raises(CostError, match=r"no column 'weat'.*did you mean 'wheat'"):
        read({"Café": 1, "weat": 2}, tmp_path)


@each(SOURCES)
def test_two_spellings_of_one_name_are_refused(read, tmp_path):
    with pytest.raises(CostError, match=r"(?i)'wheat' (is given twice|twice|has two rows)"):
        read({"wheat": 1, "Wheat": 2}, tmp_path)


@each(WITH_ARRAYS)
def test_an_array_is_matched_as_a_name_is(read, tmp_path):
    for _ in range(2):
        found = nonzeros(read({" SHIP": [1, 2], "Xy": [3], "Wheat": 4}, tmp_path))
        assert found == {"ship[0]": 1, "ship[1]": 2, "Xy[0]": 3, "wheat": 4}


@each(WITH_ARRAYS)
def test_an_exact_array_outranks_a_column_and_a_column_any_other_array(read, tmp_path):
    assert nonzeros(read({"load": [1], "LOAD": 2}, tmp_path)) == {"load[0]": 1, "Load": 2}


@each(WITH_ARRAYS)
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"XY": [1]}, "'XY' is ambiguous: it could be 'Xy', 'xy'"),
        ({"ship": [1, 2], "Ship": [1, 2]}, "the array 'ship' is given twice"),
        ({"Ship": [1, 2], "SHIP[0]": 3}, r"'ship\[0\]' is given twice: alone, and as part of 'ship'"),
        ({"Ship": 1}, r"'ship' must .* shape \(2,\)"),
    ],
)
def test_an_array_in_doubt_is_refused(read, values, cause, tmp_path):
    with pytest.raises(CostError, match=cause):
        read(values, tmp_path)


@pytest.mark.parametrize(
    ("values", "fault"), [({"AB": 1}, Fault.UNKNOWN_COLUMN), ({"wheat": 1, "Wheat": 1}, Fault.MALFORMED)]
)
def test_the_reason_of_the_dead_letter(values, fault):
    with pytest.raises(BadCost) as error:
        from_message(values)
    assert error.value.fault is fault

import gzip
import io
import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamsketch.files.costs import npy_file
from streamsketch.files.costs.cost_file import BadRow, CostFileError, read_costs
from tests.files.samples import damaged, farm

COSTS = np.arange(1.0, 22).reshape(7, 3)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def json_lines(costs):
    return "".join(json.dumps(cost) + "\n" for cost in costs).encode()


FRAME = pd.DataFrame(COSTS, columns=farm().column_names)[["corn", "café", "wheat"]]
LONG = FRAME.rename_axis("day").reset_index().melt("day")
FORMS = {
    "JSON records": FRAME.to_json(orient="records", lines=True).encode(),
    "array of JSON records": FRAME.to_json(orient="records", indent=1).encode(),
    "long JSON records": LONG.to_json(orient="records", lines=True).encode(),
    "long CSV": LONG.to_csv().encode(),
    "npy": npy(COSTS),
    "npy by column": npy(np.asfortranarray(COSTS)),
    "npy of big-endian integers": npy(COSTS.astype(">i4")),
    "npy saved row after row": b"".join(map(npy, COSTS)),
    "JSON lines": json_lines(COSTS.tolist()),
    "JSON lines from Windows": json_lines({"costs": cost} for cost in COSTS.tolist()).decode().encode("utf-16"),
    "JSON array": json.dumps(COSTS.tolist()).encode(),
    "indented JSON": json.dumps([{"costs": cost} for cost in COSTS.tolist()], indent=2).encode(),
    "CSV": "".join(f"{a},{b},{c}\n" for a, b, c in COSTS).encode(),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_from_a_file_and_from_standard_input(write, monkeypatch, form, pack):
    monkeypatch.setattr(npy_file, "_TRANSPOSE_BYTES", 3 * 3 * 8)
    content = pack(FORMS[form])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    for source in write("costs", content), "-":
        sizes = []
        assert [row.costs.tolist() for row in read_costs(source, farm(), on_read=sizes.append)] == COSTS.tolist()
        assert sum(sizes) == len(content)


@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 0)], ids=["plain", "gzip"])
@pytest.mark.parametrize("form", ["npy saved row after row", "npy", "JSON lines", "CSV"])
def test_reading_stays_just_ahead_of_the_rows(write, form, pack):
    content = pack(npy(np.tile(COSTS, (20_000, 1))) if form == "npy" else FORMS[form] * 20_000)
    sizes = []
    rows = read_costs(write("costs", content), farm(), on_read=sizes.append)
    assert [next(rows).costs[0] for _ in range(7)] == COSTS[:, 0].tolist()
    assert sum(sizes) < 2**18 < len(content) / 4


def test_json_lines_keep_ids_names_and_going(write):
    text = """[[1]]
{"id": 7, "costs": {"corn": 5}, "duals": true}

{"costs": {"cron": 1}}
[1, 2]
{"id": "a", "costs": [4, 5, 6]}"""
    nested, by_name, misspelt, short, last = read_costs(write("costs.jsonl", text), farm())
    assert (by_name.id, by_name.costs.tolist(), by_name.by_name, by_name.wants_duals) == (7, [3, 5, 1], True, True)
    assert "line 1: " in str(nested)
    assert "line 4: the model has no column 'cron'; did you mean 'corn'?" in str(misspelt)
    assert "line 5: the cost has length 2" in str(short)
    assert (last.id, last.line) == ("a", 6)


def test_records_have_ids_and_bad_rows(write, caplog):
    text = """{"date": "May", "Corn": 5, "note": "dry"}
{"date": 1740787200000, "wheat": 1}
{"date": "June", "corn": null}
{"date": "July", "corn": 1, "whaet": 2}
{"corn": 1, "corn": 2}
{"corn": {"0": 1, "1": 2}}"""
    may, epoch, *bad = read_costs(write("costs.jsonl", text), farm())
    assert [(row.id, row.costs.tolist()) for row in (may, epoch)] == [("May", [3, 5, 1]), (1740787200000, [1, 2, 1])]
    causes = "'corn' is null", "did you mean 'wheat'", "'corn' is repeated", "orient='records'"
    assert all(cause in str(row) for cause, row in zip(causes, bad, strict=True))
    assert "the key 'note' is ignored" in caplog.text


def test_a_repeated_key_is_found_in_an_array_of_costs(write):
    text = '[{"id": "]", "costs": [1, 2, 3]},\n {"costs": {"corn": 1, "corn": 2}}]'
    good, bad = read_costs(write("costs.json", text), farm())
    assert good.id == "]"
    assert "entry 2: the key 'corn' is repeated" in str(bad)


def test_a_bad_npy_row_is_reported_with_its_column(write):
    bad, good = read_costs(write("costs.npy", npy([[1, np.nan, 3], [4, 5, 6]])), farm())
    assert "costs.npy: row 1: the cost holds nan for column 'corn'" in str(bad)
    assert good.costs.tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("costs.npy", npy(COSTS.T), r"shape \(3, 7\), but the model has 3 columns.*transposing"),
        ("costs.npy", npy(np.zeros((2, 2, 3))), "shape"),
        ("costs.npy", npy(COSTS.astype(object)), "holds object"),
        ("costs.npy", npy(COSTS.astype(complex)), "holds complex"),
        ("costs.npy", npy(COSTS)[:40], "header is damaged"),
        ("costs.npy", npy(COSTS)[:-1], "cut short"),
        ("costs.npy", npy(np.asfortranarray(COSTS))[:-1], "cut short"),
        ("costs.npy", npy(COSTS[:0]), "no costs"),
        ("costs.NPY", b"1,2,3\n", "not a NumPy array"),
        ("costs.csv.gz", gzip.compress(FORMS["CSV"])[:-5], "damaged or cut short"),
        ("costs.json", FORMS["indented JSON"][:-9], "line 48: not valid JSON"),
        ("long.jsonl", FORMS["long JSON records"][:-9], "line 21: not valid JSON"),
        ("costs.csv", b"", "no costs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_of_the_whole_file_says_why(write, name, content, cause):
    with pytest.raises(CostFileError, match=f"{name}: .*{cause}"):
        list(read_costs(write(name, content), farm()))


@pytest.mark.filterwarnings("ignore:Reading `.npy`")
@settings(max_examples=400)
@given(st.sampled_from(list(FORMS.values())), st.data())
def test_damage_gives_costs_bad_rows_or_a_clear_error(write, content, data):
    with suppress(CostFileError):
        for row in read_costs(write("costs", damaged(content, data.draw)), farm()):
            assert isinstance(row, BadRow) or farm().check_costs(row.costs).shape == (3,)

import gzip
import sys
from contextlib import suppress
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.files.costs import parquet_table
from streamsketch.files.costs.cost_file import CostFileError
from tests.files.samples import damaged

FRAME = pd.DataFrame({"corn": [0.125, 7.5], "wheat": [4, 5]}, pd.DatetimeIndex(["2025-03-01", "2025-03-02"]))
COSTS = [("2025-03-01", [4, 0.125, 1]), ("2025-03-02", [5, 7.5, 1])]


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.rename_axis("harvest"),
        FRAME.reset_index(names="date"),
        FRAME.astype("float32"),
        FRAME.astype(str),
        FRAME.assign(corn=[Decimal("0.125"), Decimal("7.5")]),
        FRAME.reset_index(names="date").melt("date").astype({"variable": "category"}),
    ],
    ids=["index", "named index", "id column", "float32", "text", "decimals", "long"],
)
def test_gives_the_costs_of_the_frame(read_rows, frame, monkeypatch):
    assert read_rows(frame.to_parquet()) == COSTS
    monkeypatch.setattr(parquet_table, "_BATCH_VALUES", 1)
    assert read_rows(gzip.compress(frame.to_parquet())) == COSTS


def test_numbered_columns_go_by_position(read_rows):
    assert read_rows(pd.DataFrame([[4.0, 5.0, 6.0]]).to_parquet()) == [(None, [4, 5, 6])]


def test_a_null_is_a_bad_row(read_rows):
    bad, good = read_rows(pd.DataFrame({"corn": [None, 7]}, dtype="Int64").to_parquet())
    assert "row 1: the cost holds nan for column 'corn'" in bad
    assert good == (None, [3, 7, 1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FRAME.rename(columns={"corn": "cron"}).to_parquet(), "no column 'cron'.*did you mean 'corn'"),
        (FRAME[:0].to_parquet(), "no costs in it"),
        (FRAME.to_parquet()[:-9], "damaged or cut short"),
    ],
    ids=["misspelt", "empty", "cut"],
)
def test_a_fault_of_the_whole_file_says_why(read_rows, content, cause):
    with pytest.raises(CostFileError, match=cause):
        read_rows(content)


def test_without_the_library_the_error_names_the_extra(read_rows, monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r"pip install 'streamsketch\[parquet\]'"):
        read_rows(content)


@given(st.data())
def test_damage_gives_rows_or_a_clear_error(read_rows, data):
    with suppress(CostFileError):
        assert read_rows(b"PAR1\x15" + damaged(FRAME.to_parquet()[5:], data.draw))

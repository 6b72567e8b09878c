import gzip
import io
import struct
import sys
from contextlib import suppress
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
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


def written(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def test_a_page_that_fails_its_checksum_is_refused(read_rows):
    options = {"compression": "none", "write_page_checksum": True, "write_statistics": False}
    content = written(pa.table({"corn": [1.5, 2.5]}), **options)
    assert read_rows(content)[1] == (None, [3, 2.5, 1])
    with pytest.raises(CostFileError, match=r"damaged.*(CRC|checksum|integrity)"):
        read_rows(content.replace(struct.pack("<d", 2.5), struct.pack("<d", 3.5)))


@pytest.mark.parametrize("use_dictionary", [True, False])
def test_a_very_long_text_is_refused_however_often_it_is_used(read_rows, use_dictionary):
    rows = 200_000 if use_dictionary else 3
    ids = pa.DictionaryArray.from_arrays(pa.array([0] * rows, pa.int32()), ["x" * 500_000])
    content = written(pa.table({"id": ids, "corn": [1.0] * rows}), store_schema=False, use_dictionary=use_dictionary)
    with pytest.raises(CostFileError, match="longer than the limit of 131,072 bytes"):
        read_rows(content)


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_texts_in_any_encoding(read_rows, encoding):
    table = pa.table({"id": ["a", "ab"], "corn": [7, 8]})
    content = written(table, use_dictionary=False, column_encoding={"id": encoding})
    assert read_rows(content) == [("a", [3, 7, 1]), ("ab", [3, 8, 1])]


def test_a_stored_index_is_never_taken_for_a_misspelt_name(read_rows):
    assert read_rows(pd.DataFrame({"corn": [7]}, pd.Index([1.5], name="wheat_day")).to_parquet()) == [
        ("1.5", [3, 7, 1])
    ]


def test_a_regular_index_that_no_longer_fits_the_rows_gives_no_ids(read_rows):
    table = pa.Table.from_pandas(pd.DataFrame({"corn": [7, 8]}, pd.RangeIndex(2025, 2027)))
    assert read_rows(written(table.slice(1))) == [(None, [3, 8, 1])]


def test_without_the_library_the_error_names_the_extra(read_rows, monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r"pip install 'streamsketch\[parquet\]'"):
        read_rows(content)


@given(st.data())
def test_damage_gives_rows_or_a_clear_error(read_rows, data):
    with suppress(CostFileError):
        assert read_rows(b"PAR1\x15" + damaged(FRAME.to_parquet()[5:], data.draw))

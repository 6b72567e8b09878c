"""A table with two readings stops before its first cost, and each option that the error names gives one of them."""

import gzip
import os
import re
import shlex

import click
import pandas as pd
import pytest

from streamsketch import Model
from streamsketch.cli.options import table_options
from streamsketch.files.costs.cost_file import CostFileError, read_costs
from tests.files.samples import farm


def options_of(flags):
    return click.command()(table_options(lambda table: table)).main(shlex.split(flags), standalone_mode=False)


def costs(path, flags="", model=None):
    return [(row.id, row.costs.tolist()) for row in read_costs(path, model or farm(), options_of(flags))]


TWO_READINGS = {
    "years across": (
        "crop,2025,2026,2027\nwheat,1,2,3\ncorn,4,5,6\n",
        {
            "--transposed": [("2025", [1, 4, 1]), ("2026", [2, 5, 1]), ("2027", [3, 6, 1])],
            "--value-column '2026'": [(None, [2, 5, 1])],
            "--no-transposed": [("crop", [2025, 2026, 2027]), ("wheat", [1, 2, 3]), ("corn", [4, 5, 6])],
        },
    ),
    "names down, with no header": (
        "wheat,1,2,3\ncorn,4,5,6\ncafé,7,8,9\n",
        {
            "--transposed": [(None, [1, 4, 7]), (None, [2, 5, 8]), (None, [3, 6, 9])],
            "--no-transposed": [("wheat", [1, 2, 3]), ("corn", [4, 5, 6]), ("café", [7, 8, 9])],
        },
    ),
    "a transposed frame": (",0,1\nwheat,1,2\ncorn,4,5\n", {"--transposed": [("0", [1, 4, 1]), ("1", [2, 5, 1])]}),
    "a transposed frame that counts in tens": (
        ",0,10\nwheat,1,2\ncorn,4,2\n",
        {"--transposed": [("0", [1, 4, 1]), ("10", [2, 2, 1])]},
    ),
    "one name of a transposed frame": (",0,1,2,3\ncorn,5,6,7,8\n", {"--value-column '1'": [(None, [3, 6, 1])]}),
    "two columns of values": (
        "date,crop,EUR/t,start cost\nMay,corn,1.5,1000\nMay,wheat,2.5,5000\n",
        {
            "--value-column 'EUR/t'": [("May", [2.5, 1.5, 1])],
            "--value-column 'start cost'": [("May", [5000, 1000, 1])],
            "--transposed": [("May EUR/t", [2.5, 1.5, 1]), ("May start cost", [5000, 1000, 1])],
        },
    ),
    "a cost beside a price": ("day,crop,EUR/t,cost\n1,corn,1.5,30\n", {"--value-column 'EUR/t'": [("1", [3, 1.5, 1])]}),
    "a name within a heading": (
        "Date,wheat_day,corn\nMay,7,2.5\n",
        {
            "--id-column 'Date' --id-column 'wheat_day'": [("May 7", [3, 2.5, 1])],
            "--ignore-column 'wheat_day'": [("May", [3, 2.5, 1])],
        },
    ),
    "fractions further down": (
        "corn,cost_per_day\n1,7\n2,7.5\n",
        {"--ignore-column 'cost_per_day'": [(None, [3, 1, 1]), (None, [3, 2, 1])]},
    ),
    "numbers below text": (
        "offer,corn\ntbd,1\n7.5,2\n",
        {"--id-column 'offer'": [("tbd", [3, 1, 1]), ("7.5", [3, 2, 1])]},
    ),
    "a lost heading": ("day,,corn\nMay,1.5,2\n", {"--ignore-column 2": [("May", [3, 2, 1])]}),
    "a category": (
        "kind,crop,eur\ngrain,corn,7\ngrain,wheat,8\nbean,café,9\n",
        {
            "--id-column 'kind'": [("grain", [8, 7, 1]), ("bean", [3, 2, 9])],
            "--ignore-column 'kind'": [(None, [8, 7, 9])],
        },
    ),
    "row numbers": (
        ",name,value\n0,corn,7\n1,wheat,8\n",
        {"--id-column 1": [("0", [3, 7, 1]), ("1", [8, 2, 1])], "--ignore-column 1": [(None, [8, 7, 1])]},
    ),
    "row numbers beside a repeated name": (
        ",name,value\n0,corn,7\n1,wheat,8\n2,corn,9\n",
        {"--id-column 1": [("0", [3, 7, 1]), ("1", [8, 2, 1]), ("2", [3, 9, 1])]},
    ),
    "row numbers and a label after the values": (
        ",name,value,seller\n0,corn,7,Acme\n1,wheat,8,Bolt\n2,café,9,Acme\n",
        {
            "--id-column 'seller'": [("Acme", [3, 7, 9]), ("Bolt", [8, 2, 1])],
            "--id-column 1": [("0", [3, 7, 1]), ("1", [8, 2, 1]), ("2", [3, 2, 9])],
            "--ignore-column 'seller' --ignore-column 1": [(None, [8, 7, 9])],
        },
    ),
    "both the values and the id": (
        "plot,crop,low,high\na,corn,1,2\nb,wheat,3,4\n",
        {
            "--value-column 'low' --id-column 'plot'": [("a", [3, 1, 1]), ("b", [3, 2, 1])],
            "--value-column 'high' --ignore-column 'plot'": [(None, [4, 2, 1])],
            "--transposed --ignore-column 'plot'": [("low", [3, 1, 1]), ("high", [4, 2, 1])],
        },
    ),
    "numbers that tell the rows of one name apart": (
        "crop,Preis,plot\ncorn,7.5,1\ncorn,8.5,2\n",
        {"--value-column 'Preis'": [("1", [3, 7.5, 1]), ("2", [3, 8.5, 1])]},
    ),
    "a database's own ids": (
        "id,day,crop,eur\n1,May,corn,7\n2,May,wheat,8\n3,June,corn,9\n4,June,wheat,6\n",
        {"--ignore-column 'id'": [("May", [8, 7, 1]), ("June", [6, 9, 1])]},
    ),
    "two columns of names": (
        "shock,crop,eur\ncorn,corn,7\ncorn,wheat,8\n",
        {"--id-column 'shock'": [("corn", [8, 7, 1])]},
    ),
    "a heading that is a name": (
        "crop,café\ncorn,7\nwheat,8\n",
        {
            "--value-column 'café'": [(None, [8, 7, 1])],
            "--id-column 'crop'": [("corn", [3, 2, 7]), ("wheat", [3, 2, 8])],
        },
    ),
    "years above other names": (
        "crop,2025,2030,2040\nrye,1,2,3\n",
        {"--no-header": [("crop", [2025, 2030, 2040]), ("rye", [1, 2, 3])]},
    ),
    "a count above names among words": (
        "crop,1,2,3\nWheat (soft),4,5,6\n",
        {"--no-header": [("crop", [1, 2, 3]), ("Wheat (soft)", [4, 5, 6])]},
    ),
    "a case for each column": (
        "crop,base case,high\ncorn,5,7\nwheat,5,8\n",
        {"--transposed": [("base case", [5, 5, 1]), ("high", [8, 7, 1])]},
    ),
    "an index of prices": (
        "day,price index,corn\nMay,101,7\n",
        {"--ignore-column 'price index'": [("May", [3, 7, 1])]},
    ),
    "prices with a currency's code": ("day,rye,corn\nMay,EUR 5,7\n", {"--ignore-column 'rye'": [("May", [3, 7, 1])]}),
    "hours across": ("day,1,2,3\nMay,4,5,6\n", {"--header": [("May", [4, 5, 6])]}),
    "a later decimal comma": (
        'corn,wheat\n1.500,900\n1.200,"900,5"\n',
        {"--decimal comma": [(None, [900, 1500, 1]), (None, [900.5, 1200, 1])]},
    ),
}


@pytest.mark.parametrize("case", TWO_READINGS)
def test_the_error_names_an_option_for_each_reading(write, case):
    text, readings = TWO_READINGS[case]
    path = write("costs.csv", text)
    with pytest.raises(CostFileError, match=r"it could be .*, or ") as error:
        next(read_costs(path, farm()))
    assert set(readings) <= set(re.findall(r"\((--[^()]*)\)", str(error.value)))
    for flags, expected in readings.items():
        assert costs(path, flags) == expected


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_a_whole_file_is_searched_for_another_decimal_mark(write, delimiter, pack):
    text = "corn|wheat\n" + "1.500|900\n" * 10_000
    assert len(costs(write("costs.csv", pack(text.replace("|", delimiter).encode())))) == 10_000
    path = write("costs.csv", pack((text + '1|"900,5"\n').replace("|", delimiter).encode()))
    with pytest.raises(CostFileError, match=r"line 2: '1.500' is ambiguous, since line 10002 has another"):
        next(read_costs(path, farm()))


@pytest.fixture
def pipe(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading) as reader, os.fdopen(writing, "w", buffering=1) as writer:
        monkeypatch.setattr("sys.stdin", reader)
        yield writer


def test_a_pipe_is_searched_as_far_as_it_has_arrived(pipe):
    pipe.write('corn,wheat\n1.500,900\n1,"900,5"\n')
    with pytest.raises(CostFileError, match="another decimal mark"):
        next(read_costs("-", farm()))


@pytest.mark.parametrize("header", ["", "id,wheat,corn,café\n"])
def test_a_live_pipe_is_answered_at_once(pipe, header):
    pipe.write(header + "a,1.500,2.5,3\n")
    assert next(read_costs("-", farm())).costs.tolist() == [1.5, 2.5, 3]


def test_on_a_live_pipe_an_unclear_number_has_the_usual_mark_and_a_contradiction_is_a_bad_row(pipe):
    pipe.write("id,corn\na,1.500\n")
    rows = read_costs("-", farm())
    assert next(rows).costs.tolist() == [3, 1.5, 1]
    pipe.write('b,"2,5"\n')
    assert "not a number with this file's decimal mark '.'" in next(rows).problem


def test_a_pipe_that_ends_without_a_clear_number_has_the_usual_mark(pipe):
    pipe.write("corn\n1.500\n2.500\n")
    pipe.close()
    assert costs("-") == [(None, [3, 1.5, 1]), (None, [3, 2.5, 1])]


def test_a_year_above_a_blank_line_may_be_a_title(write):
    path, model = write("costs.csv", "Exported,2024\n\nMay,7\n"), Model.from_arrays([1], column_names=["load"])
    with pytest.raises(CostFileError, match="as a header or a cost"):
        costs(path, model=model)
    assert costs(path, "--header", model) == [("May", [7])]


def test_a_long_count_above_fractions_may_be_a_header(write):
    model = Model.from_arrays([1] * 8)
    path = write("costs.csv", "1,2,3,4,5,6,7,8\n" + ",".join(["0.5"] * 8))
    with pytest.raises(CostFileError, match="as a header or a cost"):
        costs(path, model=model)
    assert costs(path, "--header", model) == [(None, [0.5] * 8)]


def test_a_title_is_no_cost_for_a_small_model(write):
    model = Model.from_arrays([1], column_names=["load"])
    assert costs(write("costs.csv", "Exported,2024\nday,load\nMay,7\n"), model=model) == [("May", [7])]


def test_spaces_in_ids_do_not_split_a_table_with_tabs(write):
    assert costs(write("costs.tsv", "run\tcrop\tunit price\nrun 1\tcorn\t7\n")) == [("run 1", [3, 7, 1])]


def test_fractions_that_join_the_id_get_a_warning(write, caplog):
    assert costs(write("costs.csv", "case,weight,wheat,corn,café\ndry,0.3,1,2,3\n")) == [("dry 0.3", [1, 2, 3])]
    assert "the numbers in 'weight' are taken for a part of the id" in caplog.text


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("runs", [["a", "b"], [1, 2]])
@pytest.mark.parametrize("index_name", [None, "crop"])
def test_each_level_of_a_transposed_header_is_in_the_id(tmp_path, suffix, runs, index_name):
    columns = pd.MultiIndex.from_product([["north", "south"], runs], names=["site", "run"])
    frame = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]], pd.Index(["wheat", "corn"], name=index_name), columns)
    path = tmp_path / f"prices.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path)
    assert costs(path, "--transposed") == [(f"{site} {run}", [*frame[site, run], 1]) for site, run in columns]


def test_a_misspelt_first_row_is_no_level_of_a_transposed_header(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("crop,May,June\nweat,1,1\ncorn,4,5\noats,6,7\n")
    [row] = read_costs(path, farm(), options_of("--transposed"))
    assert "no column 'weat'" in str(row)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        (pd.MultiIndex.from_tuples([("dry", 2025), ("wet", 2026)]), ["dry 2025", "wet 2026"]),
        (pd.MultiIndex.from_tuples([("dry", 1), ("wet", 1)], names=["case", "run"]), ["dry 1", "wet 1"]),
        (pd.date_range("2025-03-01", periods=2), ["2025-03-01", "2025-03-02"]),
        (pd.date_range("2025-03-01", periods=2, freq="h"), ["2025-03-01 00:00:00", "2025-03-01 01:00:00"]),
    ],
    ids=["years", "runs", "days", "hours"],
)
def test_a_transposed_frame_keeps_its_ids(tmp_path, suffix, columns, ids):
    frame = pd.DataFrame([[1, 2], [5, 6]], ["wheat", "corn"], columns)
    path = tmp_path / f"prices.{suffix}"
    getattr(frame, "to_excel" if suffix == "xlsx" else f"to_{suffix}")(path)
    assert costs(path, "--transposed") == list(zip(ids, [[1, 5, 1], [2, 6, 1]], strict=True))

import csv
import gzip
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamsketch import Model
from streamsketch.files.costs.cost_file import BadRow, CostFileError, TableOptions, read_costs
from tests.files.samples import damaged, farm

CLEAN = "wheat,corn,café\n1.5,-2,1234.5\n0.25,3,4\n"
COSTS = [[1.5, -2, 1234.5], [0.25, 3, 4]]


@pytest.fixture
def read(write):
    def read(content, model=None, **options):
        return list(read_costs(write("costs.csv", content), model or farm(), TableOptions(**options)))

    return read


def values(rows):
    return [str(row) if isinstance(row, BadRow) else row.costs.tolist() for row in rows]


def named(*names):
    return Model.from_arrays(np.full(len(names), 9.0), column_names=names)


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "no header": "1.5,-2,1234.5\n0.25,3,4",
    "any order": "café,wheat,corn\n1234.5,1.5,-2\n4,0.25,3\n",
    "other case": CLEAN.upper(),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": '"wheat","corn","café"\n"1.5","-2","1,234.50"\n0.25, "3",4\n',
    "numpy.savetxt": "# corn wheat café\n-2.0e+00 1.5e+00 1.2345e+03\n3 0.25   4\n",
    "comments": "# made today\n" + CLEAN + "# the end\n",
    "title": "Prices for wheat and corn\nExported,2024\n\n" + CLEAN,
    "title that names a column": "Prices, wheat,\n,,\n" + CLEAN,
    "notes above": "Parameter,Value\nCurrency,EUR\nwheat,2024\n\n" + CLEAN,
    "title and no header": "Prices 2024\n1.5,-2,1234.5\n0.25,3,4\n",
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "units below the header": ",wheat,corn,café\n,EUR/t,EUR/t,EUR/kg\n,1.5,-2,1234.5\n,0.25,3,4\n",
    "accounting": 'wheat,corn,café\n $1.50 , $ (2.00)," $ 1,234.50 "\n0.25 €, $3.00 ,4\n',
    "repeated header": CLEAN.replace("0.25", "wheat,corn,café\n0.25"),
    "remarks": "wheat,corn,café,Remarks\n1.5,-2,1234.5,checked\n0.25,3,4,\n",
    "decimal commas": "sep=;\nwheat;corn;café\n1,5;-2;1.234,5\n0,25;3;4\n",
    "decimal commas and no header": "1,5;-2;1\u202f234,5\n0,25;3;4\n",
    "decimal commas and tabs": "1,5\t-2\t1234,5\n0,25\t3\t4\n",
    "decimal commas in quotes": '"1,5",-2,"1234,5"\n"0,25",3,4\n',
    "semicolons and points": CLEAN.replace(",", ";"),
    "money": 'wheat,corn,café\n$1.50,($2.00),"$1,234.50"\n0.25 €,3,4\n',
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "Excel's UTF-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_gives_the_result_of_the_clean_file(read, form):
    rows = read(SAME_AS_CLEAN[form])
    assert values(rows) == COSTS
    assert [row.id for row in rows] == [None, None]


@pytest.mark.parametrize(
    ("header", "starts", "ids"),
    [
        ("id,", ["007,", "12,"], ["007", "12"]),
        ("Date,", ["2024-01-31,", "31.01.2024,"], ["2024-01-31", "31.01.2024"]),
        ("run_id,", ["7,", "8,"], ["7", "8"]),
        ("farm,", ["north,", '"a, ""b""",'], ["north", 'a, "b"']),
        ("id,", ['"two\nlines",', "Zoë,"], ["two\nlines", "Zoë"]),
        (",", ["0,", "1,"], ["0", "1"]),
        ("Unnamed: 0,date,", ["0,May,", "1,June,"], ["May", "June"]),
        ("date,hour,", ["May,1,", "May,2,"], ["May 1", "May 2"]),
        ("date,ID,", ["May,a,", "May,b,"], ["a", "b"]),
        (None, ["2024-01-31 10:00,", "b,"], ["2024-01-31 10:00", "b"]),
        (None, ["0,", "1,"], ["0", "1"]),
        (None, ["wheat,", "corn,"], ["wheat", "corn"]),
    ],
)
def test_leading_columns_become_the_id(read, header, starts, ids):
    first, *lines = CLEAN.splitlines(keepends=True)
    rows = read(("" if header is None else header + first) + "".join(map(str.__add__, starts, lines)))
    assert (values(rows), [row.id for row in rows]) == (COSTS, ids)


def test_columns_that_are_not_named_keep_the_models_cost(read):
    assert values(read("corn\n7\n8\n")) == [[3, 7, 1], [3, 8, 1]]
    [row] = read("café,id,wheat\n7,a,8\n")
    assert (row.id, row.costs.tolist()) == ("a", [8, 2, 7])


def test_names_with_commas_and_names_that_differ_only_in_case(read):
    assert values(read('"flow[b,c]","flow[a,b]"\n1,2\n', named("flow[a,b]", "flow[b,c]"))) == [[2, 1]]
    assert values(read("flow[b,c],flow[a,b]\n1,2\n", named("flow[a,b]", "flow[b,c]"))) == [[2, 1]]
    assert values(read("ab,AB\n1,2\n", named("AB", "ab"))) == [[2, 1]]
    with pytest.raises(CostFileError, match="'Ab' is ambiguous: it could be 'AB' or 'ab'"):
        read("Ab\n1\n", named("AB", "ab"))


def test_a_header_of_numbers(read):
    assert values(read(",0,1,2\n0,1.5,2.5,3.5\n")) == [[1.5, 2.5, 3.5]]
    assert values(read("0,1,2,3\n1.5,2.5,3.5,4.5\n", named(*"abcd"))) == [[1.5, 2.5, 3.5, 4.5]]
    assert values(read("40,30,20,10\n1,2,3,4\n", named("10", "20", "30", "40"))) == [[4, 3, 2, 1]]
    assert values(read("Exported,2024\n4,3,2,1\n5,6,7,8\n", named(*"1234"))) == [[8, 7, 6, 5]]
    assert values(read("1,1\n1,2\n", named("1", "2"))) == [[1, 1], [1, 2]]
    assert values(read("1,2,3,4\n4,3,2,1\n5,6,7,8\n", named(*"1234"))) == [[4, 3, 2, 1], [5, 6, 7, 8]]
    assert values(read("0,1,2\n2,1,0\n")) == [[0, 1, 2], [2, 1, 0]]


@pytest.mark.parametrize(
    ("text", "cause", "options", "costs"),
    [
        ("0,1,2\n1.5,2.5,3.5\n", "header or a cost", {"header": True}, [[1.5, 2.5, 3.5]]),
        ("0,1,2\n1.5,2.5,3.5\n", "header or a cost", {"header": False}, [[0, 1, 2], [1.5, 2.5, 3.5]]),
        ("a,b,c\n1,2,3\n", "no column 'a'.*--no-header", {"header": False}, [[1, 2, 3]]),
        ("plot,corn\n7,8\n", "no column 'plot'.*--id-column", {"id_column": "plot"}, [[3, 8, 1]]),
        ("1.234;2;3\n", "line 1: '1.234' is ambiguous", {"decimal": ","}, [[1234, 2, 3]]),
        ("1.234;2;3\n", "line 1: '1.234' is ambiguous", {"decimal": "."}, [[1.234, 2, 3]]),
        ("1,234\t2\t3\n", "line 1: '1,234' is ambiguous", {"decimal": ","}, [[1.234, 2, 3]]),
    ],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(read, text, cause, options, costs):
    with pytest.raises(CostFileError, match=cause):
        read(text)
    assert values(read(text, **options)) == costs


def test_later_rows_settle_the_decimal_mark(read):
    assert values(read("1.234;2;3\n0,5;2;3\n")) == [[1234, 2, 3], [0.5, 2, 3]]
    assert values(read("1.234;2;3\n0.5;2;3\n")) == [[1.234, 2, 3], [0.5, 2, 3]]
    assert values(read('"1,5",2,3\n0.5,2,3\n'))[1] == [0.5, 2, 3]
    first, *rest = values(read('"1,5",2,3\n1.234,0.5,0.5\n'))
    assert "'1,5', which is not a number with this file's decimal mark '.'" in first
    assert rest == [[1.234, 0.5, 0.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wheat,cron\n1,2\n", "line 1: the model has no column 'cron' .*did you mean 'corn'"),
        ("whaet,corn,café\n1,2,3\n", "no column 'whaet' .*did you mean 'wheat'"),
        ("whaet,corn\noops,2\n", "no column 'whaet'"),
        ("whaet\n1\n", "no column 'whaet' .*did you mean 'wheat'"),
        ("date,whaet\nMay,1\n", "no column 'whaet'"),
        ("date,whaet,cron\n1,1,2\n", "no column 'whaet'"),
        ("wheat,corn,café,rice\n1,2,3,4\n", "no column 'rice'"),
        ("wheat,corn,WHEAT\n1,2,3\n", "names 'WHEAT' twice, in columns 1 and 3"),
        ("wheat,,corn\n1,2,3\n", "column 2 has values, but no name"),
        ("1,2\n3,4\n", "line 1: the row has length 2, but the model has 3 columns"),
        ("1,2,3,4\n2,3,4,5\n", "line 1: the row has length 4, but the model has 3 columns"),
        ("name,May,June\nwheat,1,2\ncorn,2,3\n", "transpose"),
        ("wheat,1,2\ncorn,2,3\n", "transpose"),
        (CLEAN + "corn,wheat,café\n1,2,3\n", "line 4: a second header"),
        ("wheat,corn\n", "no costs in it"),
        ("Dear all,\nthe prices follow tomorrow.\n", "no costs in it"),
        (b"PK\x03\x04\x14\x00", "xlsx workbook"),
        pytest.param("1," * 2**20, "line 1: it is longer than the limit", id="long line"),
    ],
)
def test_a_file_that_cannot_be_matched_says_why(read, text, cause):
    with pytest.raises(CostFileError, match=f"costs.csv: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("1,oops,3", "column 2 ('corn') holds 'oops', which is not a number"),
        ("oops,2,3", "column 1 ('wheat') holds 'oops', which is not a number"),
        ("1,,3", "column 2 ('corn') is empty"),
        ("1,2,NaN", "column 3 ('café') holds 'NaN', not a finite number"),
        ("1,-inf,3", "column 2 ('corn') holds '-inf', not a finite number"),
        ("1,1e25,3", "column 2 ('corn') holds '1e25', not a finite number below 1e+20"),
        ("1,1_0,3", "column 2 ('corn') holds '1_0'"),
        ("1,5%,3", "column 2 ('corn') holds '5%'"),
        ("1,2\x00,3", "column 2 ('corn') holds '2\\x00'"),
        ("1,2", "column 3 ('café') has no value"),
        ('1,"2,3', "column 3 ('café') has no value"),
        ("1,2,3,4", "the row has 4 values, but the table has 3 columns"),
    ],
)
@pytest.mark.parametrize("header", ["", "wheat,corn,café\n"], ids=["bare", "header"])
def test_a_bad_row_is_reported_with_line_and_column_and_the_rest_is_read(read, header, line, problem):
    top = "\n\n" + header
    first, good, third, last = values(read(f"{top}{line}\n4,5,6\n{line}\n7,8,9\n"))
    number = top.count("\n") + 1
    assert f"costs.csv: line {number}: {problem}" in first
    assert f"costs.csv: line {number + 2}: {problem}" in third
    assert [good, last] == [[4, 5, 6], [7, 8, 9]]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("header", ["", "wheat,corn,café\n"], ids=["bare", "header"])
def test_an_empty_row_keeps_its_place_on_request(read, header, delimiter, caplog):
    text = (header + ",,\n1,2,3\n\n  \n,,\n4,5,6\n").replace(",", delimiter)
    kept = values(read(text, keep_empty_rows=True))
    assert [row if isinstance(row, list) else row[-16:] for row in kept] == [
        "the row is empty",
        [1, 2, 3],
        "the row is empty",
        [4, 5, 6],
    ]
    assert values(read(text)) == [[1, 2, 3], [4, 5, 6]]
    assert caplog.text.count("is empty; such rows get no answer") == 1


def test_a_table_names_parameters(read):
    model = farm().with_parameters({"land": {"default": 10, "rhs": {"r0": 1}}}, vary=["cost:corn"])
    assert values(read("day,cost:corn\n1,7\n", model)) == values(read("10,7\n", model)) == [[10, 7]]
    assert values(read("day,name,value\n1,land,5\n", model)) == [[5, 2]]
    with pytest.raises(CostFileError, match=r"no parameter 'lnd'.*did you mean 'land'"):
        read("lnd\n1\n", model)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (" $ (2.50)", -2.5),
        ("($2.50)", -2.5),
        ("(2.50) €", -2.5),
        ("-$ 2.50", -2.5),
        ("2.5-", -2.5),
        (" $ -   ", 0),
        ("- €", 0),
    ],
)
def test_the_accounting_format(read, cell, value):
    assert values(read(f"corn,wheat\n{cell},1\n")) == [[1, value, 1]]


@pytest.mark.parametrize("cell", ["-", "(-2)", "-2-", "$", "1$2", "$2€", "(2"])
def test_what_only_looks_like_the_accounting_format(read, cell):
    [row] = read(f"wheat,corn\n1,{cell}\n")
    assert "which is not a number" in row.problem


@settings(max_examples=100)
@given(st.lists(st.tuples(*[st.text('ab7,;" \n', max_size=30)] * 2), min_size=1, max_size=4), st.sampled_from(",;\t"))
def test_quoted_cells_are_read_as_the_csv_module_wrote_them(read, notes, delimiter):
    rows = [[f"r{first}.", number, f"n{second}"] for number, (first, second) in enumerate(notes)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([["id", "corn", "note"], *rows])
    assert [(row.id, row.costs[1]) for row in read(text.getvalue())] == [(row[0], row[1]) for row in rows]


def test_a_long_note_holds_no_costs(read):
    note = "".join(f'""offer"" {k},{k}\n\n' for k in range(500))
    assert [row.id for row in read(f'id,corn,note\na,1,"history:\n{note}end"\nb,2,12" pipe\nc,3,z\n')] == list("abc")


def test_a_quote_that_is_never_closed_makes_a_bad_row(read):
    bad, good = values(read('id,corn,note\na,1,"cut short\nb,2,z\n'))
    assert "line 2: a quoted cell is never closed" in bad
    assert good == [3, 2, 1]


def test_each_row_of_totals_gets_a_warning(read, caplog):
    summaries = ["Mean", "Total:", "Summe", "Total 2025", "Subtotal", "Max", "dry total", "All"]
    read("id,corn\n" + "".join(f"{text},1\n" for text in ["summer", "max wind", *summaries]))
    assert [record.args[-1] for record in caplog.records] == list(map(repr, summaries))


def test_a_line_break_inside_a_number_is_a_bad_row(read):
    good, bad = values(read('0,5;2;3\n0,5;"1\n2";3\n'))
    assert good == [0.5, 2, 3]
    assert "line 2: column 2 ('corn') holds '1\\n2'" in bad


def test_guesses_that_may_be_wrong_give_warnings(read, caplog):
    rows = read("id,corn,Remarks\nZoë".encode() + b"\xe9,1,ok\nTotal,1,\n")
    assert [row.id for row in rows] == ["Zoëé", "Total"]
    for warning in "line 2 is not UTF-8", "column 3, 'Remarks', is ignored", "line 3, 'Total', looks like a summary":
        assert warning in caplog.text


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.floats(-1e19, 1e19), min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), (" ", ".")]),
    st.permutations(range(3)),
)
def test_every_digit_survives(read, costs, marks, order):
    lines = [[farm().column_names[column] for column in order]]
    lines += [[repr(row[column]).replace(".", marks[1]) for column in order] for row in costs]
    assert values(read("\n".join(map(marks[0].join, lines)))) == costs


@settings(max_examples=400)
@given(st.sampled_from(list(SAME_AS_CLEAN.values())), st.data())
def test_damage_gives_costs_bad_rows_or_a_clear_error(read, content, data):
    with suppress(CostFileError):
        for row in read(damaged(content.encode() if isinstance(content, str) else content, data.draw)):
            assert isinstance(row, BadRow) or farm().check_costs(row.costs).shape == (3,)

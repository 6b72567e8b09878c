import gzip
import io
import re
import sys
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.files.costs import workbook_survey
from streamsketch.files.costs.cost_file import CostFileError
from tests.files.samples import damaged

TABLE = [["Date", "Corn", "wheat"], [datetime(2025, 3, 1), 1.234, 4], [datetime(2025, 3, 1, 8, 30), -2, 0.5]]
COSTS = [("2025-03-01 00:00:00", [4, 1.234, 1]), ("2025-03-01 08:30:00", [0.5, -2, 1])]


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        {"costs": TABLE},
        {"costs": [["Prices of wheat; corn, 2025"], ["Exported", 2025], [], *TABLE]},
        {"costs": [[], *([None, None, *row] for row in TABLE)]},
        {"notes": [["Read me"], [1, 2, 3]], "costs": TABLE, "empty": []},
        {"costs": [TABLE[0], TABLE[1], [TABLE[2][0], "-2", "0,5"]]},
        {"long": [["day", "crop", "eur"], *([row[0], TABLE[0][at], row[at]] for at in (1, 2) for row in TABLE[1:])]},
    ],
    ids=["plain", "title", "indented", "several sheets", "numbers as text", "long"],
)
def test_gives_the_costs_of_the_table(read_rows, sheets, caplog):
    assert read_rows(workbook(**sheets)) == COSTS
    assert not caplog.text


def test_a_workbook_that_cannot_seek(read_rows):
    assert read_rows(gzip.compress(workbook(costs=TABLE))) == COSTS


def test_a_choice_of_sheets_is_warned_of_and_can_be_made(read_rows, caplog):
    content = workbook(March=TABLE, April=[["corn"], [9]])
    assert read_rows(content) == COSTS
    assert "the sheet 'March' is read; --sheet picks from 'March', 'April'" in caplog.text
    assert read_rows(content, sheet="april") == [(None, [3, 9, 1])]
    with pytest.raises(CostFileError, match="no sheet 'May', only 'March', 'April'"):
        read_rows(content, sheet="May")


def test_cells_that_are_no_numbers_make_bad_rows(read_rows):
    rows = [["corn", "wheat"], ["#N/A", 1], [True, 1], [datetime(2025, 3, 1), 1], ["=1+1", 1], [], [1, 2], [None]]
    assert read_rows(workbook(costs=rows), keep_empty_rows=True) == [
        "row 2: column 1 ('corn') holds '#N/A', which is not a number",
        "row 3: column 1 ('corn') holds 'True', which is not a number",
        "row 4: column 1 ('corn') holds '2025-03-01', which is not a number",
        "row 5: column 1 ('corn') is empty",
        "row 6: the row is empty",
        (None, [2, 1, 1]),
    ]


def edited(content, part, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            text = source.read(name).decode()
            assert not name.endswith(part) or re.search(old, text)
            target.writestr(name, re.sub(old, lambda _: new, text) if name.endswith(part) else text)
    return file.getvalue()


def with_stored_results(rows, result):
    return edited(workbook(costs=rows), "sheet1.xml", "<v ?/>|<v></v>", f"<v>{result}</v>")


def test_a_formula_counts_only_once_it_has_been_calculated(read_rows, caplog):
    rows = [["id", "corn"], ["none", 0], ["double", "=B2*2"]]
    calculated = edited(with_stored_results(rows, 0), "workbook.xml", ' fullCalcOnLoad="1"', "")
    assert read_rows(calculated) == [("none", [3, 0, 1]), ("double", [3, 0, 1])]
    assert not caplog.text
    assert read_rows(with_stored_results(rows, 0)) == [("none", [3, 0, 1]), "row 3: column 2 ('corn') is empty"]
    assert "no spreadsheet has calculated the formulas, such as that in row 3, column 2" in caplog.text
    assert read_rows(with_stored_results(rows, 7))[1] == ("double", [3, 7, 1])


def test_a_last_row_of_formulas_alone_is_not_skipped(read_rows):
    assert read_rows(workbook(costs=[["corn"], [1], ["=A2*2"]]))[1] == "row 3: column 1 ('corn') is empty"


def test_a_long_table_is_not_grouped_by_uncalculated_ids(read_rows):
    with pytest.raises(CostFileError, match="line 3: 'day' holds a formula"):
        read_rows(with_stored_results([["day", "name", "value"], [1, "corn", 2], ["=A2+1", "wheat", 3]], 0))


def test_a_column_of_dates_has_one_format(read_rows):
    days = [[datetime(2025, 1, 1) + timedelta(days), 1] for days in range(300)]
    top = [[datetime(2025, 3, 1, 14, 5)], ["day", "corn"]]
    assert read_rows(workbook(costs=top + days))[0][0] == "2025-01-01"
    assert read_rows(workbook(costs=[*top, *days, [datetime(2025, 12, 1, 6), 1]]))[0][0] == "2025-01-01 00:00:00"


@pytest.mark.parametrize("cells", ["<c/>" * 2**22, "<c><v>1</v></c>" * (2**14 + 1), f"<c>{' ' * 2**25}</c>"], ids=len)
def test_a_very_long_row_is_refused_before_it_is_parsed(read_rows, monkeypatch, cells):
    content = edited(workbook(costs=TABLE), "sheet1.xml", "</sheetData>", f"<row>{cells}</row></sheetData>")
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(CostFileError, match="a row is past the limit of 16,384 cells"):
        read_rows(content)


def test_only_so_many_rows_wait_for_a_clear_decimal_mark(read_rows, monkeypatch):
    monkeypatch.setattr("streamsketch.files.costs.table.lines.MAX_HELD_LINES", 3)
    with pytest.raises(CostFileError, match=r"as are all the rows that can be held.*--decimal point"):
        read_rows(workbook(costs=[["corn"], *[["1.500"]] * 5]))


def test_a_row_may_fill_the_sheet(read_rows):
    assert read_rows(workbook(costs=[[None] * (2**14 - 1) + [value] for value in ("corn", 7)])) == [(None, [3, 7, 1])]


def test_other_archives_and_huge_parts_are_refused(read_rows, monkeypatch):
    file = io.BytesIO()
    np.savez(file, costs=np.ones(3))
    with pytest.raises(CostFileError, match=r"zip archive.*but no \.xlsx workbook"):
        read_rows(file.getvalue())
    monkeypatch.setattr(workbook_survey, "MAX_OTHER_BYTES", 100)
    with pytest.raises(CostFileError, match="unpacks to more than 100 bytes"):
        read_rows(workbook(costs=TABLE))


def test_without_the_library_the_error_names_the_extra(read_rows, monkeypatch):
    content = workbook(costs=TABLE)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match=r"pip install 'streamsketch\[xlsx\]'"):
        read_rows(content)


PLAIN = workbook(costs=TABLE)


@given(st.data())
def test_damage_gives_the_costs_or_a_clear_error(read_rows, data):
    with suppress(CostFileError):
        assert read_rows(PLAIN[:4] + damaged(PLAIN[4:], data.draw)) == COSTS

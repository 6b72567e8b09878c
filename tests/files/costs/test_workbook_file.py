import gzip
import io
import sys
from contextlib import suppress
from datetime import datetime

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

from dataclasses import replace
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from streamsketch import Model
from streamsketch.files.costs import answer_tables
from streamsketch.files.costs.answer_file import open_answers
from streamsketch.files.costs.rows import CostRow
from streamsketch.files.output import OutputError
from streamsketch.model.answer import Answer, Route, Status
from streamsketch.model.outputs import Outputs

MODEL = replace(Model.from_arrays([1, 1], np.eye(2), [1, 1], column_names=["=A1", "hard"]), row_names=["cap", "cap"])
OPTIMAL = Answer(Status.OPTIMAL, np.array([0.1, 2.0]), 2.5, np.array([3.0, 4.0]), Route.FULL, True)
UNBOUNDED = Answer(Status.UNBOUNDED, np.full(2, np.nan), -np.inf, np.full(2, np.nan), Route.FULL, False)
READERS = {"csv": pd.read_csv, "xlsx": partial(pd.read_excel, engine="openpyxl"), "parquet": pd.read_parquet}


def answered(cost_id, answer=OPTIMAL):
    return CostRow(cost_id, MODEL.costs, 1), answer


@pytest.mark.parametrize("suffix", READERS)
def test_each_format_holds_the_same_table_even_after_an_error(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(answer_tables, "_ROW_GROUP_VALUES", 100)
    path = tmp_path / f"plan.{suffix}"

    def write_and_fail():
        with open_answers(path, Outputs(MODEL), duals=True) as write:
            write([answered("a"), None, answered("b", UNBOUNDED)])
            write([answered("c")])
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_and_fail()
    frame = READERS[suffix](path)
    assert [name.lstrip("'") for name in frame.columns[4:]] == ["hard", "=A1", "hard#2", "dual:cap", "dual:cap#2"]
    assert frame.iloc[2].tolist() == ["c", "optimal", 2.5, "full", True, 0.1, 2, 3, 4]
    assert frame.iloc[1].dropna().tolist() == ["b", "unbounded", "full", False]


def test_text_stays_text_in_a_workbook_and_a_full_sheet_is_followed_by_another(tmp_path, monkeypatch):
    monkeypatch.setattr(answer_tables, "_SHEET_ROWS", 5)
    with open_answers(tmp_path / "plan.xlsx", Outputs(MODEL), duals=False) as write:
        write([answered(cost_id) for cost_id in ("=1+1", "007", "#N/A", "a\x07", 2**63, 12)])
    first, second = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets
    cells = [first["F1"], *first["A"][1:], *second["A"][1:]]
    assert [cell.value for cell in cells] == ["=A1", "=1+1", "007", "#N/A", "a_x0007_", str(2**63), 12]
    assert "".join(cell.data_type for cell in cells) == "ssssssn"


def test_answers_too_wide_for_a_sheet_are_refused_before_the_file_is_touched(tmp_path):
    wide = Model.from_arrays(np.ones(2**14))
    with (
        pytest.raises(OutputError, match="16,384 columns"),
        open_answers(tmp_path / "plan.xlsx", Outputs(wide), duals=False),
    ):
        pass
    assert not (tmp_path / "plan.xlsx").exists()

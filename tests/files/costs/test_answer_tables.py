from dataclasses import replace
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from streamsketch import Model, Solver
from streamsketch.files.costs import answer_tables
from streamsketch.files.costs.answer_file import open_answers
from streamsketch.files.costs.rows import CostRow
from streamsketch.files.output import OutputError
from streamsketch.model.answer import Answer, Route, Status
from streamsketch.model.answer_columns import NO_EXTRAS, Extras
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


# The rows ask for an optimum, for too little land, and for a price at which buying land pays without end.
FIELD = replace(
    Model.from_arrays([-3, 5], [[1, -1]], [4], bounds=[(1, None), (0, None)], column_names=["reason", "rent"]),
    row_names=["=land"],
).with_parameters(vary=["rhs:*", "upper:rent", "cost:rent"])
REQUESTS = [[4, 9, 5], [0, 0, 5], [4, np.inf, 2]]


def write_field(path, duals, extras=NO_EXTRAS):
    answers = Solver(FIELD).solve_many(REQUESTS)
    with open_answers(path, Outputs(FIELD), duals, extras) as write:
        write([*(answered(row, answer) for row, answer in enumerate(answers)), None])
    return answers


@pytest.mark.parametrize("suffix", READERS)
def test_a_reason_follows_all_other_columns(tmp_path, suffix):
    answers = write_field(tmp_path / f"plan.{suffix}", duals=True)
    frame = READERS[suffix](tmp_path / f"plan.{suffix}")
    assert list(frame) == ["id", "status", "objective", "route", "hard", "reason", "rent", "dual:=land", "reason#2"]
    assert frame["reason#2"].dropna().to_dict() == {1: answers.reason[1]}
    assert "'=land' <= 0" in answers.reason[1]


@pytest.mark.parametrize("suffix", READERS)
def test_reduced_costs_and_rays_fill_the_cells_of_their_own_status(tmp_path, suffix):
    write_field(tmp_path / f"plan.{suffix}", duals=False, extras=Extras(reduced_costs=True, ray=True))
    frame = READERS[suffix](tmp_path / f"plan.{suffix}")
    assert [row.dropna().to_dict() for _, row in frame.iloc[:, 7:-1].iterrows()] == [
        {"reduced_cost:reason": 0, "reduced_cost:rent": 2},
        {"dual_ray:=land": -1},
        {"ray:reason": 1, "ray:rent": 1},
    ]


def test_each_vector_has_an_npy_file_of_its_own(tmp_path):
    write_field(tmp_path / "plan.npy", duals=False, extras=Extras(reduced_costs=True, ray=True))
    arrays = {path.name: np.nan_to_num(np.load(path), nan=99).tolist() for path in tmp_path.iterdir()}
    assert arrays == {
        "plan.npy": [[4, 0], [99, 99], [99, 99], [99, 99]],
        "plan.reduced_costs.npy": [[0, 2], [99, 99], [99, 99], [99, 99]],
        "plan.ray.npy": [[99, 99], [99, 99], [1, 1], [99, 99]],
        "plan.dual_ray.npy": [[99], [-1], [99], [99]],
    }

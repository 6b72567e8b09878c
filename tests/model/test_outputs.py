import hashlib
import pickle
from dataclasses import replace

import numpy as np
import pytest

from streamsketch import Model, SettingsError, Solver
from streamsketch.model.outputs import Outputs

NAMES = ["unit2", "ship[0]", "spill", "ship[1]", "unit1"]
MODEL = Model.from_arrays(-np.ones(5), A_ub=np.eye(5)[:3], b_ub=[1, 2, 3], bounds=(0, 9), column_names=NAMES)


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [(["unit1", "unit*"], ["unit2", "unit1"]), (["ship"], ["ship[0]", "ship[1]"]), ([], []), (None, NAMES)],
)
def test_columns_come_once_and_in_the_models_order(patterns, expected):
    assert Outputs(MODEL, patterns).column_names == expected


def test_a_pattern_that_fits_nothing_is_refused():
    with pytest.raises(SettingsError, match="no column of the model fits 'spil'; did you mean 'spill'"):
        Outputs(MODEL, ["unit*", "spil"])
    with pytest.raises(SettingsError, match="no row"):
        Outputs(MODEL, rows=["unit*"])


def test_rows_of_one_name_keep_their_numbers():
    assert Outputs(replace(MODEL, row_names=["cap", "need", "cap"]), rows=["cap"]).row_names == ["cap", "cap#2"]


def test_restricted_answers_keep_their_names():
    answers = Solver(MODEL).solve_many([MODEL.costs] * 2).restricted(Outputs(MODEL, ["unit1", "ship[0]"], ["r2"]))
    assert (answers.x.tolist(), answers.duals.tolist(), answers.model) == ([[2, 9]] * 2, [[-1]] * 2, MODEL)
    for each in answers, answers[1:], pickle.loads(pickle.dumps(answers)):
        assert list(each.to_frame().columns) == ["status", "objective", "ship[0]", "unit1"]
        assert each[0]["unit1"] == next(iter(each))["unit1"] == 9
    assert np.array_equal(answers[0]["ship"], [2, np.nan], equal_nan=True)
    with pytest.raises(KeyError, match="not among the outputs"):
        answers["spill"]


def test_the_names_fingerprint_follows_the_names_and_their_order_alone():
    assert MODEL.names_fingerprint == hashlib.sha256("\n".join([*NAMES, ""]).encode()).hexdigest()[:32]
    changed = Model.from_arrays(np.zeros(5), bounds=(0, 1), sense="max", column_names=NAMES)
    assert changed.names_fingerprint == MODEL.names_fingerprint
    reordered = replace(MODEL, column_names=NAMES[::-1])
    varied = [model.with_parameters(vary=["rhs:r0"]) for model in (MODEL, reordered)]
    assert len({model.names_fingerprint for model in [MODEL, reordered, *varied]}) == 4

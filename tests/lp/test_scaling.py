"""The solver's own units: good ones are kept, and neither a chain nor a default leads them astray."""

from dataclasses import replace

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.lp.scaling import scaling_of
from tests.learning.sketch.misleading import heating, two_caps
from tests.problems import dense_lp, grid_flow


def bits_of(scales):
    return np.abs(np.log2(scales)).max()


@pytest.mark.parametrize("hours", [4, 16, 48, 200])
def test_the_scales_of_a_multi_period_model_do_not_compound(hours):
    scaling = scaling_of(heating(hours))
    assert max(bits_of(scaling.columns), bits_of(scaling.rows)) <= 4


@pytest.mark.parametrize("model", [grid_flow(5), dense_lp(12)], ids=repr)
def test_columns_in_good_units_all_get_one_scale(model):
    assert len(set(scaling_of(model).columns)) == 1


def test_columns_in_bad_units_are_brought_together():
    model = dense_lp(12)
    units = 2.0 ** np.random.default_rng(0).integers(-20, 20, 12)
    twin = replace(model, matrix=model.matrix * units, lower=model.lower / units, upper=model.upper / units)
    assert np.ptp(np.log2(scaling_of(twin).columns * units)) <= 2


@pytest.mark.parametrize("default", [1e8, 1e15])
def test_a_default_that_stands_for_no_limit_does_not_set_the_units(default):
    assert bits_of(scaling_of(two_caps(default)).columns) <= 12


def test_a_bounded_column_whose_entries_are_all_dust_keeps_its_units():
    model = heating(16)
    matrix = model.matrix.toarray()
    matrix[:, -1] *= 1e-20
    assert bits_of(scaling_of(replace(model, matrix=matrix)).columns) <= 8


@pytest.mark.parametrize(("demand", "vary"), [(1.0, None), (1.0, ["rhs:*"]), (0.0, ["rhs:*"])])
def test_zeros_with_rounding_in_them_do_not_set_the_units(demand, vary):
    steps = np.diff(np.eye(9), axis=0)
    sides = [demand, 2e-17, -7e-17, 0, 4e-17, 2e-17, 0, 9e-18]
    model = Model.from_arrays(np.ones(18), A_eq=np.hstack([steps, -steps]), b_eq=sides, vary=vary)
    assert set(scaling_of(model).columns) == {1}

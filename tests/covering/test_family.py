from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import Model
from streamsketch.covering.box import Box
from streamsketch.covering.search.family import Family, value_at
from streamsketch.covering.search.integrality import has_integral_faces
from streamsketch.lp.scaling import Scaling
from tests.covering.parts import family_of

# The rows of its family are x0 >= 1, x1 >= 0, x2 = 2, the equation, x0 <= 6, x1 <= cap, and the inequality.
MODEL = Model.from_arrays(
    [1, 2, 3], [[0, 1, 1]], [9], [[1, 1, 0]], [5], bounds=[(1, 6), (0, 4), (2, 2)], vary=["cost:x0", "upper:x1"]
)
SCALING = Scaling(np.array([0.5, 8]), np.array([2, 4, 0.25]))


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_each_member_is_the_models_lp_in_other_units(sense, sign):
    family = Family(replace(MODEL, sense=sense), Box.between(MODEL, [-3, 3], [5, 7]), SCALING)
    x = np.array([1.5, 2.5, 3.5])
    for t, (cost, cap) in (family.lower, [-3, 3]), (family.middle, [1, 5]), (family.upper, [5, 7]):
        assert family.request_at(t).tolist() == [cost, cap]
        slacks = family.matrix @ (x / SCALING.columns) - value_at(family.limits, t)
        assert slacks.tolist() == [0.5 / 2, 2.5 / 4, 1.5 * 4, -1 * 8, 4.5 / 2, (cap - 2.5) / 4, 3 * 0.5]
        costs = sign * value_at(family.costs, t) / SCALING.columns
        assert costs[2] > 0
        assert (3 * costs / costs[2]).tolist() == [cost, 2, 3]
    assert family.is_pair.tolist() == [True, True, False, False, True, True, True]
    assert (np.array(family.column_bounds())[:, :2] * SCALING.columns[:2]).tolist() == [[1, 0], [6, 5]]


@pytest.mark.parametrize(("row", "fixed"), [(0, {0: 1}), (1, {1: 0}), (2, {2: 2}), (3, {}), (4, {0: 6}), (5, {})])
def test_only_a_constant_bound_of_a_column_fixes_it(row, fixed):
    values = Family(MODEL, Box.between(MODEL, [-3, 3], [5, 7]), SCALING).columns_fixed_by(np.arange(7) == row)
    assert {j: value for j, value in enumerate(values) if not np.isnan(value)} == fixed


@pytest.mark.parametrize(("caps", "is_whole"), [((3, 3), True), ((3.5, 3.5), False), ((3, 4), False), ((0, 1), False)])
def test_a_loose_row_is_loose_by_a_whole_unit_only_if_every_limit_is_a_whole_number(caps, is_whole):
    family = Family(MODEL, Box.between(MODEL, [0, caps[0]], [1, caps[1]]), SCALING)
    assert family.least_slacks.tolist() == [is_whole * unit for unit in (1 / 2, 1 / 4, 4, 8, 1 / 2, 1 / 4, 0.5)]


def test_parameters_are_independent_only_if_nothing_joins_what_they_act_on():
    vary = ["cost:x0", "cost:x2", "upper:x1", "rhs:r1", "cost:x4"]
    model = Model.from_arrays(np.ones(5), [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0]], [1, 1], bounds=(0, 1), vary=vary)
    family = family_of(model, np.ones(5), np.full(5, 3))
    groups = family.independent_groups()
    assert groups.tolist() == [0, 1, 0, 1, 2]
    part = family.part(groups == 1)
    assert [part.request_at(t).tolist() for t in (part.lower, part.upper)] == [[2, 1, 2, 1, 2], [2, 3, 2, 3, 2]]


def is_totally_unimodular(matrix):
    rows, columns = matrix.shape
    return all(
        abs(np.linalg.det(matrix[np.ix_(some_rows, some_columns)])) < 1.5
        for size in range(2, rows + 1)
        for some_rows in combinations(range(rows), size)
        for some_columns in combinations(range(columns), size)
    )


def test_a_network_is_recognised_just_if_all_its_determinants_are_at_most_one():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(30):
        matrix = np.zeros((3, 4))
        for column in matrix.T:
            column[rng.choice(3, 2, replace=False)] = rng.choice([-1, 1]), rng.choice([-1, 0, 1])
        verdicts.append(has_integral_faces(sp.csc_array(matrix), np.ones(3)))
        assert verdicts[-1] == is_totally_unimodular(matrix)
    assert 5 < sum(verdicts) < 25


@pytest.mark.parametrize(
    "matrix", [[[2.0]], [[0.5]], [[1.0, 1], [1, -1], [1, 0]], [[0, 0], [0, 0], [0, 0], [1.0, 1], [1, -1]]]
)
def test_other_matrices_are_not_taken_for_networks(matrix):
    assert not has_integral_faces(sp.csc_array(matrix), np.ones(1))

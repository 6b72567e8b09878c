from dataclasses import replace

import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, linprog

from streamsketch import InfeasibleModel, Model, ModelError, Solver

ARRAYS = {"A_ub": [[1, 2, 0], [0, 1, 1]], "b_ub": [8, 5], "A_eq": [[1, 0, 1]], "b_eq": [4]}


@pytest.mark.parametrize("bounds", [(0, None), None, (-1, 3), [(0, 2), (None, 3), (1, None)], [(0, 9)]])
@pytest.mark.parametrize("matrix", [list, np.array, sp.csr_matrix, sp.coo_array])
def test_from_arrays_means_what_linprog_means(bounds, matrix):
    arrays = {name: matrix(value) if name[0] == "A" else value for name, value in ARRAYS.items()}
    cost = [-1, -3, 0.5]
    theirs = linprog(cost, **ARRAYS, bounds=bounds)
    ours = Solver(Model.from_arrays(cost, **arrays, bounds=bounds)).solve(cost)
    assert ours.objective == pytest.approx(theirs.fun)
    assert ours.duals == pytest.approx(np.r_[theirs.ineqlin.marginals, theirs.eqlin.marginals])


def test_scipy_bounds_and_huge_bounds():
    model = Model.from_arrays([1, 1], bounds=Bounds([0, -1e30], 1e20))
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, -np.inf], [np.inf, np.inf])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"c": []}, "no columns"),
        ({"c": [1, np.nan]}, "NaN"),
        ({"c": [1, np.inf]}, "objective"),
        ({"c": [[1, 2], [3, 4]]}, "vector"),
        ({"A_ub": [[1, 1]]}, "together"),
        ({"A_ub": [[1, 1, 1]], "b_ub": [1]}, "3 columns"),
        ({"A_eq": [[1, 1]], "b_eq": [1, 2]}, "b_eq"),
        ({"A_ub": [[1, np.inf]], "b_ub": [1]}, "A_ub"),
        ({"A_ub": [[1, "a"]], "b_ub": [1]}, "A_ub"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"sense": "up"}, "sense"),
        ({"column_names": ["a", "a"]}, "named 'a'"),
        ({"column_names": ["a"]}, "1 column names"),
    ],
)
def test_a_bad_model_names_its_fault(arguments, cause):
    with pytest.raises(ModelError, match=cause):
        Model.from_arrays(**({"c": [1, 2]} | arguments))


def test_crossed_bounds_name_their_column():
    with pytest.raises(InfeasibleModel, match="'x1' must lie between 2 and 1"):
        Model.from_arrays([1, 1], bounds=[(0, 1), (2, 1)])


def test_the_fingerprint_follows_the_region_and_the_column_order_alone():
    model = Model.from_arrays([1, 2, 3], **ARRAYS)
    assert model.fingerprint == "ef8c88fab9c5969882011e5965e26d19"  # checkpoints and producers hold it: never change it
    assert replace(model, costs=[0, 0, 1], sense="max", offset=2, lower=-model.lower).fingerprint == model.fingerprint
    changes = [
        {"column_names": ["x1", "x0", "x2"]},
        {"upper": [9, 9, 9]},
        {"row_upper": [8, 6, 4]},
        {"matrix": 2 * model.matrix},
    ]
    assert len({model.fingerprint, *(replace(model, **change).fingerprint for change in changes)}) == 5


def test_from_highs_refuses_integers_unless_relaxed_and_quadratics_always():
    highs = highspy.Highs()
    highs.silent()
    highs.addVariable(2, 5, 1, highspy.HighsVarType.kSemiContinuous, "batch")
    with pytest.raises(ModelError, match="'batch'; set relax_integrality"):
        Model.from_highs(highs)
    assert Model.from_highs(highs, relax_integrality=True).lower.tolist() == [0]
    highs.passHessian(1, 1, highspy.HessianFormat.kTriangular, np.array([0, 1]), np.array([0]), np.array([2.0]))
    with pytest.raises(ModelError, match="quadratic"):
        Model.from_highs(highs, relax_integrality=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"c": np.array([1j, 1])}, "complex"),
        ({"A_ub": np.array([[1j, 1]])}, "complex"),
        ({"A_ub": sp.csr_array([[1j, 1]])}, "complex"),
        ({"b_ub": np.array([1j])}, "complex"),
        ({"c": np.ma.array([1, 2], mask=[False, True])}, "masked"),
        ({"A_ub": np.ma.array([[1, 2]], mask=[[False, True]])}, "masked"),
        ({"A_ub": [[10**400, 1]]}, "A_ub must be"),
        ({"bounds": (0, 10**400)}, "bounds must be"),
    ],
)
def test_entries_that_are_no_floats_are_refused_and_not_changed(arguments, cause):
    with pytest.raises(ModelError, match=cause):
        Model.from_arrays(**{"c": [1, 2], "A_ub": [[1, 1]], "b_ub": [3]} | arguments)


@pytest.mark.parametrize("matrix", [np.array, np.ma.array, sp.csr_array])
def test_real_numbers_in_complex_or_masked_arrays_are_taken(matrix):
    model = Model.from_arrays(np.array([1 + 0j, 2]), A_ub=matrix([[3 + 0j, 4]]), b_ub=np.ma.array([5]))
    assert (model.costs.tolist(), model.matrix.toarray().tolist(), model.row_upper.tolist()) == ([1, 2], [[3, 4]], [5])


def test_the_constructor_says_where_a_mapping_of_parameters_belongs():
    with pytest.raises(ModelError, match="with_parameters"):
        Model([[1]], [0], [1], [0], [1], [1], parameters={"price": {"default": 1, "cost": {"x0": 1}}})

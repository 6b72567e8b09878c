import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import Model
from streamsketch.lp.standard_form import Basis, matrix_of, standard_form_of
from streamsketch.reduced.basis.factoring import SingularBasis, factor_reference


def free_form(matrix):
    rows, columns = matrix.shape
    return standard_form_of(
        Model.from_arrays(np.zeros(columns), A_ub=matrix, b_ub=[np.inf] * rows, bounds=(None, None))
    )


@pytest.mark.parametrize("density", [0.02, 0.1, 0.6])
@pytest.mark.parametrize("seed", range(8))
def test_the_basic_values_are_those_of_a_dense_solve(seed, density):
    rng, size = np.random.default_rng(seed), 30
    matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < density) + 5 * np.eye(size)
    shuffle, is_slack = rng.permutation(size), rng.random(size) < 0.3
    form = free_form(matrix[shuffle])
    basic = np.where(is_slack, size + np.arange(size), shuffle)
    values, whole = rng.normal(size=2 * size), matrix_of(form).toarray()
    found = factor_reference(form, Basis(basic, values)).values
    values[basic] = 0
    values[basic] = np.linalg.solve(whole[:, basic], -whole @ values)
    np.testing.assert_allclose(found, values, atol=1e-12)


def test_a_shuffled_triangle_has_no_fill():
    rng, size = np.random.default_rng(0), 50
    matrix = np.tril(rng.random((size, size)) < 0.2) + np.eye(size)
    form = free_form(matrix[rng.permutation(size)][:, rng.permutation(size)])
    assert factor_reference(form, Basis(np.arange(size), np.zeros(2 * size))).entries == np.count_nonzero(matrix)


@pytest.mark.parametrize("matrix", [[[1, 1], [0, 0]], [[1, 1], [1, 1]]], ids=["in-structure", "in-value"])
def test_a_singular_basis_is_refused(matrix):
    form = standard_form_of(Model.from_arrays([1, 1], A_eq=sp.csc_array(matrix), b_eq=[0, 0]))
    with pytest.raises(SingularBasis):
        factor_reference(form, Basis(np.array([0, 1]), np.zeros(4)))

import copy
import operator
import pickle
from collections.abc import Mapping
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from streamsketch import Model, Solver
from streamsketch.jit.compiling import ENTRIES

CLONES = {
    "itself": lambda model: model,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda model: pickle.loads(pickle.dumps(model, protocol=4)),
    "replace": lambda model: replace(model, name="other"),
}


def used_model():
    """One that has filled its caches."""
    x, price = cp.Variable(2, nonneg=True, name="x"), cp.Parameter(2, name="price", value=[1.0, 2.0])
    need = cp.Parameter(name="need", value=3.0)
    limits = [x[0] + 2 * x[1] >= need + 1, x[0] == 1, x <= need]
    return filled(Model.from_cvxpy(cp.Problem(cp.Minimize(price @ x + need), limits)))


def filled(model):
    assert Solver(model).solve({"price": [1, 3]})["x"].tolist() == [1, 1.5]
    return model


def arrays_in(value):
    if isinstance(value, np.ndarray):
        return [value]
    if isinstance(value, Mapping):
        return arrays_in(list(value.values()))
    if isinstance(value, tuple | list):
        return [array for part in value for array in arrays_in(part)]
    is_searched = sp.issparse(value) or type(value).__module__.startswith("streamsketch.model.")
    return arrays_in(vars(value)) if is_searched and hasattr(value, "__dict__") else []


@pytest.mark.parametrize("clone", CLONES.values(), ids=CLONES)
def test_no_array_of_a_model_can_be_written_to(clone):
    model = filled(clone(used_model()))
    arrays = arrays_in([model, model.entries, model.parameter_arrays])
    assert len(arrays) > 40
    assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(TypeError):
        model.parameters.maps["cost"] = None


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize(
    "change",
    [
        lambda matrix: operator.setitem(matrix, (0, 0), 5),
        lambda matrix: operator.setitem(matrix, (0, 1), 5),
        lambda matrix: operator.setitem(matrix, (slice(None), 1), 5),
        lambda matrix: operator.setitem(matrix, slice(None), sp.csc_array(np.ones((2, 2)))),
        lambda matrix: operator.imul(matrix, 2),
        lambda matrix: operator.itruediv(matrix, 2),
        lambda matrix: operator.iadd(matrix, matrix),
        lambda matrix: operator.isub(matrix, matrix),
        lambda matrix: matrix.setdiag(7),
        lambda matrix: matrix.setdiag(7, k=1),
        lambda matrix: matrix.resize(1, 1),
        lambda matrix: setattr(matrix, "data", 2 * matrix.data),
    ],
)
@pytest.mark.parametrize("clone", CLONES.values(), ids=CLONES)
def test_changing_the_matrix_raises(clone, change):
    model = clone(Model.from_arrays([1, 1], [[1, 0], [3, 4]], [5, 6]))
    with pytest.raises(ValueError, match="read-only"):
        change(model.matrix)
    assert model.matrix.toarray().tolist() == [[1, 0], [3, 4]]


@pytest.mark.parametrize("clone", CLONES.values(), ids=CLONES)
def test_the_maps_of_the_parameters_cannot_be_resized(clone):
    parameters = clone(Model.from_arrays([1, 1], vary=["cost:x0", "offset"])).parameters
    for factors in parameters.cost, *parameters.maps.values():
        with pytest.raises(ValueError, match="read-only"):
            factors.resize(1, 1)


def test_the_matrix_can_be_read_in_the_usual_ways_and_a_copy_changed():
    dense = np.array([[1.0, 0], [-3, 4]])
    matrix = Model.from_arrays([1, 1], dense, [5, 6]).matrix
    assert (matrix @ [1, 1]).tolist() == [1, 1]
    assert (matrix.T @ matrix).toarray().tolist() == (dense.T @ dense).tolist()
    assert matrix[:, [0]].toarray().tolist() == [[1], [-3]]
    assert abs(matrix).tocsr().max() == matrix.sum(axis=0)[1] == 4
    assert matrix.count_nonzero() == len(sp.find(matrix)[0]) == 3
    assert linprog([-1, -1], matrix, [5, 5]).fun == pytest.approx(-10)
    matrix.check_format()
    for own in matrix.copy(), copy.deepcopy(matrix), matrix.tocsr(), 1 * matrix, pickle.loads(pickle.dumps(matrix, 4)):
        own[0, 0] = 9
        own *= 2
        assert (own[0, 0], matrix[0, 0]) == (18, 1)


def test_the_callers_arrays_stay_writable():
    matrix, costs = sp.csc_array(np.eye(2)), np.ones(2)
    model = Model(matrix, [0, 0], [1, 1], [0, 0], [1, 1], costs)
    matrix.data[0] = costs[0] = 5
    assert model.matrix[0, 0] == model.costs[0] == 1


def test_read_only_arrays_need_no_compiled_code_of_their_own():
    Solver.compile()
    before = [len(entry.signatures) for entry in ENTRIES]
    for clone in CLONES.values():
        filled(clone(used_model()))
    assert [len(entry.signatures) for entry in ENTRIES] == before

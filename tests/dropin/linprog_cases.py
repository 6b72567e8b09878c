"""Random streams of calls to `linprog`, and a judge of the results that uses only scipy and the call's own numbers."""

import numpy as np
import scipy.optimize
import scipy.sparse as sp

STORAGES = [np.array, np.asfortranarray, np.ndarray.tolist, sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array]


def is_ours(result):
    return "streamsketch" in result.message


def random_calls(seed, count, largest=12):
    """One pair of matrices. Half the streams have small whole numbers, and so many ties and degenerate vertices."""
    rng = np.random.default_rng(seed)
    columns, (inequalities, equations) = rng.integers(1, largest), rng.integers(0, largest, 2) // [1, 2]
    is_whole = rng.random() < 0.5

    def numbers(*shape):
        return rng.integers(-2, 3, shape).astype(float) if is_whole else rng.normal(size=shape)

    matrix = numbers(inequalities + equations, columns) * (rng.random((inequalities + equations, columns)) < 0.6)
    if equations > 1 and rng.random() < 0.3:
        matrix[-1] = matrix[-2]
    units = np.ones(columns) if is_whole else 10.0 ** rng.integers(-1, 2, columns)
    store = STORAGES[rng.integers(len(STORAGES))]
    matrices = {"A_ub": matrix[:inequalities] / units, "A_eq": matrix[inequalities:] / units}
    matrices = {name: store(A) if len(A) else None for name, A in matrices.items()}
    infinite_share = rng.choice([0, 0.1, 0.6])
    for _ in range(count):
        point = numbers(columns)
        sides = matrix @ point + np.append(np.abs(numbers(inequalities)), np.zeros(equations))
        bounds = point[:, None] + np.abs(numbers(columns, 2)) * [-1, 1]
        if rng.random() < 0.15:
            sides += 3 * numbers(len(sides))
        if rng.random() < 0.04:
            bounds[0] = 1, 0
        bounds = np.where(rng.random(bounds.shape) < infinite_share, [-np.inf, np.inf], bounds * units[:, None])
        b_ub = np.where(rng.random(inequalities) < infinite_share / 2, np.inf, sides[:inequalities])
        costs = numbers(columns) / units * (rng.random() > 0.05)
        yield {"c": costs, "b_ub": b_ub, "b_eq": sides[inequalities:], "bounds": bounds, **matrices}


def dense(matrix, columns):
    if matrix is None:
        return np.zeros((0, columns))
    return matrix.toarray() if sp.issparse(matrix) else np.array(matrix, float)


def assert_right(call, result):
    """The status and the objective are scipy's. The marginals need not be unique, so they have to prove the optimum."""
    c, b_ub, b_eq, (lower, upper) = call["c"], call["b_ub"], call["b_eq"], call["bounds"].T
    A_ub, A_eq = dense(call["A_ub"], len(c)), dense(call["A_eq"], len(c))
    limits = A_ub[np.isfinite(b_ub)], b_ub[np.isfinite(b_ub)], A_eq, b_eq, call["bounds"]
    theirs = scipy.optimize.linprog(c, *limits)
    if theirs.status != 0:  # HiGHS's presolve calls some unbounded LPs infeasible
        has_point = scipy.optimize.linprog(0 * c, *limits).status == 0
        assert result.status == (3 if has_point else 2)
        assert (result.success, result.x, result.fun, result.slack, result.upper.marginals) == (False, *[None] * 4)
        return
    assert (result.status, result.success) == (0, True)
    assert result.keys() >= theirs.keys()
    x, size = result.x, 1 + abs(theirs.fun)
    assert abs(result.fun - theirs.fun) < 1e-6 * size
    assert abs(result.fun - c @ x) < 1e-9 * size
    residuals = {"ineqlin": b_ub - A_ub @ x, "eqlin": b_eq - A_eq @ x, "lower": x - lower, "upper": upper - x}
    for name, residual in residuals.items():
        assert np.allclose(result[name].residual, residual, rtol=0, atol=1e-8)
        assert (residual > -2e-7).all()
        assert (residual[result[name].marginals != 0] < 2e-7).all()
    assert np.array_equal(result.slack, result.ineqlin.residual)
    assert np.array_equal(result.con, result.eqlin.residual)
    on_ub, on_eq, on_lower, on_upper = (result[name].marginals for name in residuals)
    assert (np.concatenate([-on_ub, on_lower, -on_upper]) > -1e-9).all()
    terms = 1 + np.abs(c) + np.abs(on_ub) @ np.abs(A_ub) + np.abs(on_eq) @ np.abs(A_eq)
    assert (np.abs(c - on_ub @ A_ub - on_eq @ A_eq - on_lower - on_upper) < 1e-7 * terms).all()

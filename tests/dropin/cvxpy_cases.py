"""Random CVXPY problems, and a judge of how a solve leaves them that uses only CVXPY's own solvers."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import NonNeg

SHAPES = [(), (1,), (3,), (4,), (2, 3), (3, 1), (2, 2, 2)]
BOX = 1000
"""Far beyond any vertex. It keeps the rounding in a dual from making the Lagrangian unbounded."""


class RandomProblem:
    """All names are missing or the same. Half the problems have small whole numbers, and so many duals."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.is_whole = self.rng.random() < 0.5
        self.has_parameters = self.rng.random() < 0.85
        self.name = self.choose(None, "same")
        self.variables = [self.variable() for _ in range(self.rng.integers(1, 4))]
        limits = [self.constraint() for _ in range(self.rng.integers(0, 6))]
        if self.rng.random() < 0.8:
            limits += [limit for x in self.variables for limit in (x <= 5, x >= -5)]
        loss = sum(cp.sum(cp.multiply(self.data(x.shape), x)) for x in self.variables) + self.data(())
        if self.rng.random() < 0.4:
            loss += self.choose(1, cp.Parameter(nonneg=True, name=self.name)) * cp.sum(cp.abs(self.variables[0]))
        self.problem = cp.Problem(self.choose(cp.Minimize(loss), cp.Maximize(-loss)), limits)

    def choose(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def numbers(self, shape):
        return np.asarray(self.rng.integers(-2, 3, shape) if self.is_whole else self.rng.normal(size=shape), float)

    def data(self, shape):
        if self.has_parameters and self.rng.random() < 0.6:
            return cp.Parameter(shape, name=self.name)
        return self.numbers(shape)

    def variable(self):
        shape = self.choose(*SHAPES)
        attributes = self.choose({}, {}, {"nonneg": True}, {"nonpos": True}, {"bounds": [-1, 2]})
        if self.has_parameters and self.rng.random() < 0.15:
            attributes = {"bounds": [-2, 2 + cp.Parameter(shape, name=self.name)]}
        if self.rng.random() < 0.1:
            shape, attributes = (2, 2), {"symmetric": True}
        return cp.Variable(shape, name=self.name, **attributes)

    def affine(self):
        x = self.choose(*self.variables)
        if self.rng.random() < 0.4:
            return cp.multiply(self.choose(1, -1, 3, self.numbers(x.shape)), x)
        rows = self.rng.integers(1, 4)
        parts = [
            self.numbers((rows, each.size)) * (self.rng.random((rows, each.size)) < 0.4) for each in self.variables
        ]
        return sum(part @ each.flatten("C") for part, each in zip(parts, self.variables, strict=True))

    def constraint(self):
        left = self.affine()
        right = self.data(left.shape)
        kinds = [
            lambda: left <= right + 2,
            lambda: left >= right - 2,
            lambda: left <= self.data(()) + 1,
            lambda: left == right / 4,
            lambda: cp.Constant(0) + right / 4 == left,
            lambda: left + cp.sum(self.variables[-1]) <= right + cp.sum(self.variables[0]),
            lambda: NonNeg(left + right + 2),
            lambda: cp.abs(left - right) <= 3,
            lambda: cp.max(left) <= self.data(()) + 2,
        ]
        return self.choose(*kinds)()

    def draw(self):
        for parameter in self.problem.parameters():
            value = self.numbers(parameter.shape)
            parameter.value = np.abs(value) if parameter.is_nonneg() else value


def dense(value):
    return value.toarray() if sp.issparse(value) else value


def own_solve(objective, constraints):
    """The status and the value. Clarabel settles what HiGHS leaves open."""
    problem = cp.Problem(objective, constraints)
    for variable in problem.variables():
        variable.value = None  # CVXPY's sum_largest can fail on them
    problem.solve(cp.HIGHS, ignore_dpp=True, presolve="off")
    if problem.status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
        problem.solve(cp.CLARABEL, ignore_dpp=True)
    return problem.status, problem.value


def weighted_misses(constraints, duals):
    """The constraints' part of the Lagrangian, in CVXPY's signs."""
    total = cp.Constant(0)
    for constraint, dual in zip(constraints, duals, strict=True):
        assert np.shape(dual) == constraint.shape
        if not isinstance(constraint, cp.constraints.Equality):
            assert np.min(dual) >= 0
        misses = (-constraint.expr if isinstance(constraint, NonNeg) else constraint.expr).flatten("C")
        if len(weighted := np.flatnonzero(dual)):  # the others may have an infinite limit
            total += np.ravel(dual)[weighted] @ misses[weighted]
    return total


def assert_right(problem):
    """After a solve. The duals are right if their Lagrangian's minimum is the optimum, or shows there is none."""
    status, value, constraints = problem.status, problem.value, problem.constraints
    duals = [constraint.dual_value for constraint in constraints]
    box = [cp.abs(variable) <= BOX for variable in problem.variables()]
    if status == cp.OPTIMAL:
        assert all(np.shape(variable.value) == variable.shape for variable in problem.variables())
        assert all(np.max(constraint.residual) < 1e-6 for constraint in constraints)
        assert np.isclose(problem.objective.value, value, rtol=1e-7, atol=1e-7)
        sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
        lagrangian = sign * problem.objective.expr + weighted_misses(constraints, duals)
        assert np.isclose(own_solve(cp.Minimize(lagrangian), box)[1], sign * value, rtol=1e-6, atol=1e-6)
    else:
        assert all(variable.value is None for variable in problem.variables())
    if status == cp.INFEASIBLE:
        assert own_solve(cp.Minimize(weighted_misses(constraints, duals)), box)[1] > 1e-9
    if status == cp.UNBOUNDED:
        assert all(dual is None for dual in duals)
    their_status, their_value = own_solve(problem.objective, constraints)
    assert status == their_status
    assert np.isclose(value, their_value, rtol=1e-6, atol=1e-6)

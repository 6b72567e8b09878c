"""A solver for one CVXPY problem. It stores its answer in the problem, as CVXPY's own solvers do."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from streamsketch.arrays import FloatArray
from streamsketch.dropin.cvxpy.duals import DualReader
from streamsketch.dropin.cvxpy.values import ParameterReader, VariableReader
from streamsketch.dropin.defaults import MOST_FAILURES
from streamsketch.errors import CostError, InfeasibleModel
from streamsketch.model.answer import Answer, Status
from streamsketch.model.cvxpy.fields import unnamed_fields
from streamsketch.model.cvxpy.form import LinearForm, linear_form
from streamsketch.model.cvxpy.placement import placement_of
from streamsketch.model.model import Model
from streamsketch.model.names import distinct
from streamsketch.model.numbers import INFINITE
from streamsketch.model.reduced_costs import reduced_costs_of
from streamsketch.solver import Solver

SOLVER_NAME = "STREAMSKETCH"


class LeftToCvxpy(Exception):
    """We cannot take the problem, or its present values. The text says why."""


class ProblemSolver:
    def __init__(self, problem: Any, settings: Mapping[str, Any]) -> None:
        """Raises `ModelError` and `MissingValue`."""
        began = time.perf_counter()
        form = linear_form(problem)
        self._parameters = ParameterReader(form)
        self._variables = VariableReader(form, problem.variables())
        self._costs = form.costs
        self._sign = 1.0 if form.sense == "min" else -1.0
        self._failures = 0
        self._last_failure = ""
        values = self._parameters.read()[:-1]
        defaults = np.where(np.abs(values) < INFINITE, values, 0.0)  # a limit that is lifted now may come back
        try:
            self._build(form, defaults, problem.constraints, settings)
        except InfeasibleModel:
            # A model that is infeasible whatever its parameters is refused, with no ray to give as the duals. So the
            # limits are made to follow one more parameter, whose value is the 1 that follows the others' values.
            self._build(_with_moving_limits(form), np.append(defaults, 1.0), problem.constraints, settings)
        problem._compilation_time = time.perf_counter() - began

    def _build(
        self, form: LinearForm, defaults: FloatArray, constraints: list[Any], settings: Mapping[str, Any]
    ) -> None:
        placement = placement_of(form, defaults)
        names = [name for parameter in form.parameters for name in parameter.names]
        names += ["one"] * (len(defaults) - len(names))
        self._model = Model(**unnamed_fields(form, placement, defaults, distinct(names)))
        self._solver = Solver(self._model, **settings)
        self._duals = DualReader(form, placement, constraints)

    def solve(self, problem: Any) -> Any:
        """Returns the problem's value. Raises `LeftToCvxpy` and `MissingValue`, and then changes nothing."""
        values = self._parameters.read()
        model = self._model
        request = model.costs if model.parameters is None else values[: len(model.parameters.names)]
        began = time.perf_counter()
        answer = self._answer(request)
        seconds = time.perf_counter() - began
        if answer.status is Status.OPTIMAL:
            variables, duals = self._variables.read(answer.x), self._optimal_duals(answer, values)
            solution = Solution(cp.OPTIMAL, np.float64(answer.objective), variables, duals, {})
        elif answer.status is Status.INFEASIBLE:
            solution = Solution(cp.INFEASIBLE, self._sign * np.inf, {}, self._proof_as_duals(answer, request), {})
        else:
            solution = Solution(cp.UNBOUNDED, answer.objective, {}, {}, {})
        _leave_in(problem, solution, seconds)
        return solution.opt_val

    def _answer(self, request: FloatArray) -> Answer:
        if self._failures >= MOST_FAILURES:
            raise LeftToCvxpy(self._last_failure)
        try:
            answer = self._solver.solve(request)
        except CostError as error:
            raise LeftToCvxpy(str(error)) from None
        if answer.status is Status.FAILED:
            self._failures += 1
            self._last_failure = f"no answer was proved: {answer.reason}"
            raise LeftToCvxpy(self._last_failure)
        self._failures = 0
        return answer

    def _optimal_duals(self, answer: Answer, values: FloatArray) -> dict[int, Any]:
        duals = self._sign * answer.duals
        if not self._duals.has_bounds:
            return self._duals.read(duals, None)
        return self._duals.read(duals, reduced_costs_of(self._model, self._sign * (self._costs @ values), duals))

    def _proof_as_duals(self, answer: Answer, request: FloatArray) -> dict[int, Any]:
        """As with HiGHS and Clarabel, the duals of an infeasible problem are the weights that prove it so."""
        ray = answer.ray
        assert ray is not None
        if ray.any():
            return self._duals.read(ray, reduced_costs_of(self._model, np.zeros(self._model.num_columns), ray))
        entries = self._model.entries_at(request)
        weights = np.where(entries["lower"] > entries["upper"], 1.0, 0.0)  # of each column whose bounds cross
        return self._duals.read_sides(ray, weights, -weights)


def _with_moving_limits(form: LinearForm) -> LinearForm:
    """The finite constants of the sides become the factors of one more parameter, whose value is 1."""

    def with_one_more(matrix: sp.csr_array) -> sp.csr_array:
        return sp.hstack([matrix[:, :-1], sp.csr_array((matrix.shape[0], 1)), matrix[:, -1:]], format="csr")

    constants = form.sides[:, -1:].toarray()
    is_finite = np.abs(constants) < INFINITE
    factors, infinities = np.where(is_finite, constants, 0.0), np.where(is_finite, 0.0, constants)
    sides = sp.hstack([form.sides[:, :-1], sp.csr_array(factors), sp.csr_array(infinities)], format="csr")
    return form._replace(sides=sides, costs=with_one_more(form.costs), offset=with_one_more(form.offset))


def _leave_in(problem: Any, solution: Any, seconds: float) -> None:
    """Store a solution in the problem, as `Problem.unpack_results` does.

    That method also evaluates the objective again, which takes longer than a solve.
    """
    for variable in problem.variables():
        variable.save_value(solution.primal_vars.get(variable.id))
    for constraint in problem.constraints:
        constraint.save_dual_value(solution.dual_vars.get(constraint.id))
    solution.attr[cp.settings.SOLVE_TIME] = seconds
    problem._value = solution.opt_val
    problem._status = solution.status
    problem._solution = solution
    problem._solve_time = seconds
    problem._solver_stats = SolverStats(SOLVER_NAME, solve_time=seconds)

"""A solver for one pair of matrices, whose request holds all the other numbers of a call."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult

from streamsketch.dropin.defaults import MOST_FAILURES, SETTINGS
from streamsketch.dropin.linprog import results
from streamsketch.dropin.linprog.arguments import LinprogCall, LinprogOptions
from streamsketch.dropin.linprog.content import ContentCopy, MatrixContent
from streamsketch.errors import CostError
from streamsketch.model.answer import Status
from streamsketch.model.fields import checked_matrix
from streamsketch.model.model import Model
from streamsketch.model.parameters.maps import Parameters

# What the model, its standard form and HiGHS take, roughly. A solver's own count leaves them out.
_BYTES_AN_ENTRY = 200
_BYTES_A_VARIABLE = 2000
_MOST_DENSE_ENTRIES = 4096
"""Up to this size, a dense product takes less time than the overhead of a sparse one."""


class MatrixSolver:
    def __init__(self, call: LinprogCall, options: LinprogOptions, content: MatrixContent) -> None:
        """Raises `ModelError`."""
        from streamsketch.solver import Solver  # a program whose matrices never come back need not load numba

        self.content = ContentCopy(content)
        self.calls = 1
        self._options = options
        self._failures = 0
        model = _model_of(call)
        time_limit = {} if options.time_limit is None else {"time_limit": options.time_limit}
        self._solver = Solver(model, **(SETTINGS | {"tolerance": options.tolerance} | time_limit))
        is_small = model.num_rows * model.num_columns <= _MOST_DENSE_ENTRIES
        self._rows = model.matrix.toarray() if is_small else sp.csr_array(model.matrix)
        self._columns = self._rows.T if is_small else sp.csr_array(model.matrix.T)
        variables = model.num_rows + model.num_columns
        self._fixed_bytes = self.content.nbytes + _BYTES_AN_ENTRY * model.matrix.nnz + _BYTES_A_VARIABLE * variables

    @property
    def nbytes(self) -> int:
        return int(self._fixed_bytes + self._solver.memory_bytes)

    def solve(self, call: LinprogCall) -> OptimizeResult | None:
        """None if scipy has to answer."""
        if self._failures >= MOST_FAILURES:
            return None
        began = time.perf_counter()
        try:
            answer = self._solver.solve(call.request)
        except CostError:
            return None
        if answer.status is Status.FAILED:
            limit = self._options.time_limit
            if limit is not None and time.perf_counter() - began >= limit:
                return results.out_of_time()
            self._failures += 1
            return None
        self._failures = 0
        if answer.status is not Status.OPTIMAL:
            return results.without_optimum(answer)
        reduced_costs = call.costs - self._columns.dot(answer.duals)
        return results.optimum(call, answer, self._rows.dot(answer.x), reduced_costs, self._options.tolerance)


def _model_of(call: LinprogCall) -> Model:
    """Each entry of `call.request` is a parameter. The names are those that an infeasible result's message uses."""
    columns, inequalities, equations = len(call.costs), len(call.b_ub), len(call.b_eq)
    matrices = [checked_matrix("the matrix", A) for A in (call.A_ub, call.A_eq) if A is not None]
    request = call.request
    count = len(request)

    def taken_from(first: int, length: int) -> Any:
        return sp.eye_array(length, count, k=first, format="csr") if length else sp.csr_array((0, count))

    first_bound = columns + inequalities + equations
    maps = {
        "cost": taken_from(0, columns),
        "row_upper": taken_from(columns, inequalities + equations),
        "row_lower": sp.vstack([sp.csr_array((inequalities, count)), taken_from(columns + inequalities, equations)]),
        "lower": taken_from(first_bound, columns),
        "upper": taken_from(first_bound + columns, columns),
        "offset": sp.csr_array((1, count)),
    }
    return Model(
        sp.vstack([sp.csc_array((0, columns)), *matrices]),
        row_lower=np.append(np.full(inequalities, -np.inf), call.b_eq),
        row_upper=np.append(call.b_ub, call.b_eq),
        lower=call.lower,
        upper=call.upper,
        costs=call.costs,
        column_names=[f"x[{j}]" for j in range(columns)],
        row_names=[f"A_ub[{i}]" for i in range(inequalities)] + [f"A_eq[{i}]" for i in range(equations)],
        parameters=Parameters.from_maps(list(map(str, range(count))), request, np.zeros(count), maps),
    )

"""Has CVXPY reformulate a problem as an LP whose data are linear in the parameters. Needs cvxpy."""

from collections import Counter
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import ModelError
from streamsketch.model.cvxpy.leaves import PlacedLeaf, placed
from streamsketch.model.cvxpy.rules import check_problem, signs_relied_on
from streamsketch.model.cvxpy.stuffing import stuffed
from streamsketch.model.shapes import entry_name


class RowBlock(NamedTuple):
    """The rows of one constraint, which list its entries column by column."""

    label: str
    shape: tuple[int, ...]
    span: slice
    constraint: Any
    """The problem's own constraint, or None for one that the reformulation has added."""

    @property
    def names(self) -> list[str]:
        return [entry_name(self.label, index[::-1]) for index in np.ndindex(self.shape[::-1])]


class LinearForm(NamedTuple):
    """Optimise `costs @ x + offset` over `matrix @ x >= sides`, with equality where `equal`.

    The costs, the offset and the sides are matrices, to be multiplied by the parameters followed by a 1.
    The columns are the variables' entries, and then those that the reformulation has added.
    """

    matrix: sp.csr_array
    sides: sp.csr_array
    equal: BoolArray
    costs: sp.csr_array
    offset: sp.csr_array
    sense: str
    values: FloatArray
    """Of the parameters, with NaN where there is none."""
    variables: list[PlacedLeaf]
    parameters: list[PlacedLeaf]
    blocks: list[RowBlock]


def linear_form(problem: Any) -> LinearForm:
    """Reformulate the problem. Raises `ModelError` unless it is an LP whose matrix is free of parameters."""
    check_problem(problem)
    # A request could break a sign that the reformulation relies on. As a constraint, that makes it infeasible.
    guards = [
        (f"sign:{each.name()}", each >= 0 if each.is_nonneg() else each <= 0) for each in signs_relied_on(problem)
    ]
    maximize = isinstance(problem.objective, cp.Maximize)
    guarded = cp.Problem(problem.objective, [*problem.constraints, *(guard for _, guard in guards)])
    program, chain = stuffed(guarded)

    variables, columns = placed(problem.variables(), chain.compose_var_id_map(), program.var_id_to_col)
    parameters, positions = placed(problem.parameters(), chain.compose_param_id_map(), program.param_id_to_col)
    if len(positions) != program.total_param_size:
        raise ModelError("a parameter in a variable's bounds cannot be symmetric, diagonal or sparse")
    column_order = np.append(columns, np.setdiff1d(np.arange(program.x.size), columns))
    parameter_order = np.append(positions, program.total_param_size)

    matrix, sides = _constraints(program, parameters, positions)
    objective = sp.csr_array(program.q)[:, parameter_order] * (-1 if maximize else 1)
    objective.eliminate_zeros()  # a stored zero would make NaN of an infinite parameter
    return LinearForm(
        matrix=matrix[:, column_order],
        sides=sides[:, parameter_order],
        equal=np.arange(program.constr_size) < program.cone_dims.zero,
        costs=objective[column_order],
        offset=objective[[program.x.size]],
        sense="max" if maximize else "min",
        values=_values(program)[positions],
        variables=variables,
        parameters=parameters,
        blocks=_blocks(program.constraints, problem.constraints, guards, chain.compose_constr_id_map()),
    )


def _constraints(program: Any, parameters: list[PlacedLeaf], positions: IntArray) -> tuple[sp.csr_array, sp.csr_array]:
    """`LinearForm.matrix` and `LinearForm.sides`, still in CVXPY's order of columns and parameters.

    For A x + b >= 0, CVXPY stores the entries of [A b] column after column. It keeps one such vector of factors for
    each parameter, and a last one for the constants.
    """
    rows = program.constr_size
    width = program.x.size
    constant = program.total_param_size
    if not rows:
        return sp.csr_array((0, width)), sp.csr_array((0, constant + 1))
    places, sources, values = sp.find(program.A)
    column, row = np.divmod(places, rows)
    in_matrix = column < width
    parameters_in_matrix = sources[in_matrix & (sources != constant)]
    if len(parameters_in_matrix):
        names = [name for parameter in parameters for name in parameter.names]
        name = names[positions.tolist().index(parameters_in_matrix[0])]
        raise ModelError(
            f"the parameter {name!r} multiplies a variable in a constraint, or inside a function such as abs, so it "
            "would change the matrix; only costs, bounds and right-hand sides can follow parameters"
        )
    matrix = sp.csr_array((values[in_matrix], (row[in_matrix], column[in_matrix])), shape=(rows, width))
    sides = sp.csr_array((-values[~in_matrix], (row[~in_matrix], sources[~in_matrix])), shape=(rows, constant + 1))
    return matrix, sides


def _values(program: Any) -> FloatArray:
    """The present values of the parameters in CVXPY's order, with NaN where there is none."""
    values = np.full(program.total_param_size, np.nan)
    for parameter in program.parameters:
        if (value := parameter.value) is not None:
            start = program.param_id_to_col[parameter.id]
            values[start : start + parameter.size] = np.ravel(value.toarray() if sp.issparse(value) else value, "F")
    return values


def _blocks(
    reformulated: list[Any], own: list[Any], guards: list[tuple[str, Any]], final_ids: dict[int, int]
) -> list[RowBlock]:
    """A block for each reformulated constraint, named after the problem's own constraint where it has one."""

    def final_id(constraint: Any) -> int:
        return final_ids.get(constraint.id, constraint.id)

    owners = {final_id(constraint): constraint for constraint in own}
    labels = {final_id(constraint): constraint.label or f"constraint{k}" for k, constraint in enumerate(own)}
    labels |= {final_id(guard): label for label, guard in guards}
    blocks = []
    used: Counter[str] = Counter()
    start = 0
    for constraint in reformulated:
        label = "_".join(labels.get(constraint.id, "_aux").split())
        used[label] += 1
        if used[label] > 1:
            label += f"#{used[label]}"
        blocks.append(
            RowBlock(label, constraint.shape, slice(start, start + constraint.size), owners.get(constraint.id))
        )
        start += constraint.size
    return blocks

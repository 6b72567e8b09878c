"""Has CVXPY reformulate a problem as an LP whose data are linear in the parameters. Needs cvxpy."""

from collections import Counter
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import NonNeg, Zero
from cvxpy.reductions import Chain, ConeMatrixStuffing, CvxAttr2Constr, Dcp2Cone, FlipObjective
from cvxpy.reductions.cvx_attr2constr import recover_value_for_leaf
from cvxpy.reductions.eliminate_zero_sized import EliminateZeroSized

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import ModelError
from streamsketch.model.shapes import Layout, entry_name


class LinearForm(NamedTuple):
    """Optimise `costs @ x + offset` over `matrix @ x >= sides`, with equality where `equal`.

    The costs, the offset and the sides are matrices, to be multiplied by the parameters followed by a 1.
    """

    matrix: sp.csr_array
    sides: sp.csr_array
    equal: BoolArray
    costs: sp.csr_array
    offset: sp.csr_array
    sense: str
    defaults: FloatArray
    column_names: list[str]
    row_names: list[str]
    parameter_names: list[str]
    layouts: dict[str, Layout]


class _Entries(NamedTuple):
    """The named entries of CVXPY's vector of variables or of parameters, in our order."""

    names: list[str]
    positions: IntArray


def linear_form(problem: Any) -> LinearForm:
    _check(problem)
    labels = {each.id: each.label or f"constraint{k}" for k, each in enumerate(problem.constraints)}
    # A request could break a sign that the reformulation relies on. As a constraint, that makes it infeasible.
    guards = {f"sign:{each.name()}": each >= 0 if each.is_nonneg() else each <= 0 for each in _signs_relied_on(problem)}
    labels |= {guard.id: label for label, guard in guards.items()}
    maximize = isinstance(problem.objective, cp.Maximize)
    program, chain = _stuffed(cp.Problem(problem.objective, [*problem.constraints, *guards.values()]), maximize)

    columns = _entries(problem.variables(), chain.compose_var_id_map(), program.var_id_to_col)
    parameters = _entries(problem.parameters(), chain.compose_param_id_map(), program.param_id_to_col)
    if len(parameters.names) != program.total_param_size:
        raise ModelError("a parameter in a variable's bounds cannot be symmetric, diagonal or sparse")
    auxiliary = np.setdiff1d(np.arange(program.x.size), columns.positions)
    column_order = np.append(columns.positions, auxiliary)
    parameter_order = np.append(parameters.positions, program.total_param_size)

    matrix, sides = _constraints(program, parameters)
    objective = sp.csr_array(program.q)[:, parameter_order] * (-1 if maximize else 1)
    final_ids = chain.compose_constr_id_map()
    return LinearForm(
        matrix=matrix[:, column_order],
        sides=sides[:, parameter_order],
        equal=np.arange(program.constr_size) < program.cone_dims.zero,
        costs=objective[column_order],
        offset=objective[[program.x.size]],
        sense="max" if maximize else "min",
        defaults=_values(program)[parameters.positions],
        column_names=columns.names + [f"_aux{k}" for k in range(len(auxiliary))],
        row_names=_row_names(program.constraints, {final_ids.get(key, key): label for key, label in labels.items()}),
        parameter_names=parameters.names,
        layouts=_layouts([*problem.variables(), *problem.parameters()]),
    )


def _check(problem: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise ModelError(f"expected a cvxpy Problem, not {type(problem).__name__}")
    leaves = [*problem.variables(), *problem.parameters()]
    if not any(variable.size for variable in problem.variables()):
        raise ModelError("the problem has no variables")
    for name, count in Counter(leaf.name() for leaf in leaves).items():
        if count > 1:
            raise ModelError(f"{count} variables or parameters are named {name!r}; give each a name of its own")
    if problem.is_mixed_integer():
        raise ModelError("the problem has integer or boolean variables, so it is not a linear program")
    if any(leaf.is_complex() for leaf in [*leaves, *problem.constants()]):
        raise ModelError("the problem has complex numbers, so it is not a linear program")
    for parameter in problem.parameters():
        if isinstance(parameter, cp.CallbackParam):
            raise ModelError(f"{parameter.name()!r} is a CallbackParam, which no request can set; use a Parameter")
    _check_rules(problem.objective, "the objective")
    for k, constraint in enumerate(problem.constraints):
        _check_rules(constraint, f"constraint {k}")


def _check_rules(part: Any, where: str) -> None:
    if not part.is_dcp():
        raise ModelError(f"{where} is not convex by CVXPY's rules (DCP), so the problem is not a linear program")
    if not part.is_dcp(dpp=True):
        names = ", ".join(repr(parameter.name()) for parameter in part.parameters())
        raise ModelError(
            f"{where} is not linear in its parameters {names} (CVXPY's DPP rules); "
            "make each product, quotient or other function of parameters a parameter of its own"
        )


def _signs_relied_on(problem: Any) -> list[Any]:
    """The parameters without whose declared sign the problem would not be convex, as in `weight * norm1(x)`."""
    parts = [problem.objective, *problem.constraints]
    unsigned: dict[int, Any] = {}
    relied_on = []
    for parameter in problem.parameters():
        if parameter.is_nonneg() or parameter.is_nonpos():
            trial = unsigned | {id(parameter): cp.Parameter(parameter.shape)}
            touched = (part for part in parts if any(each is parameter for each in part.parameters()))
            if all(part.tree_copy(trial).is_dcp(dpp=True) for part in touched):
                unsigned = trial
            else:
                relied_on.append(parameter)
    return relied_on


def _stuffed(problem: Any, maximize: bool) -> tuple[Any, Any]:
    """CVXPY's own steps for a conic solver. Going through a solver would need values, and touch the problem's cache."""
    steps = [FlipObjective()] if maximize else []
    steps += [Dcp2Cone(), CvxAttr2Constr(reduce_bounds=True), EliminateZeroSized()]
    chain = Chain(reductions=steps)
    try:
        conic, _ = chain.apply(problem)
        linear = cp.constraints.Equality, cp.constraints.Inequality, NonNeg, Zero
        if others := sorted({type(each).__name__ for each in conic.constraints if not isinstance(each, linear)}):
            raise ModelError(f"the problem is not a linear program: CVXPY needs {' and '.join(others)} constraints")
        return ConeMatrixStuffing(canon_backend=cp.COO_CANON_BACKEND).apply(conic)[0], chain
    except ModelError:
        raise
    except (ValueError, NotImplementedError) as error:
        raise ModelError(f"CVXPY cannot write the problem as a linear program: {error}") from error


def _constraints(program: Any, parameters: _Entries) -> tuple[sp.csr_array, sp.csr_array]:
    """CVXPY has [A b] for A x + b >= 0, column after column, with a copy for each parameter and one for constants."""
    rows = program.constr_size
    width = program.x.size
    constant = program.total_param_size
    if not rows:
        return sp.csr_array((0, width)), sp.csr_array((0, constant + 1))
    places, sources, values = sp.find(program.A)
    column, row = np.divmod(places, rows)
    in_matrix = column < width
    for source in sources[in_matrix & (sources != constant)][:1]:
        name = parameters.names[parameters.positions.tolist().index(source)]
        raise ModelError(
            f"the parameter {name!r} multiplies a variable in a constraint, or inside a function such as abs, so it "
            "would change the matrix; only costs, bounds and right-hand sides can follow parameters"
        )
    matrix = sp.csr_array((values[in_matrix], (row[in_matrix], column[in_matrix])), shape=(rows, width))
    sides = sp.csr_array((-values[~in_matrix], (row[~in_matrix], sources[~in_matrix])), shape=(rows, constant + 1))
    return matrix, sides


def _entries(leaves: list[Any], final_ids: dict[int, list[int]], starts: dict[int, int]) -> _Entries:
    names: list[str] = []
    positions = [np.zeros(0, np.int64)]
    for leaf in leaves:
        start = starts.get(final_ids.get(leaf.id, [leaf.id])[0])
        if start is not None:
            indices, offsets = _stored(leaf)
            names += [entry_name(leaf.name(), index) for index in indices.tolist()]
            positions.append(start + offsets)
    return _Entries(names, np.concatenate(positions))


def _stored(leaf: Any) -> tuple[IntArray, IntArray]:
    """The index of each entry that CVXPY stores, row by row, and where it stores it, which is column by column."""
    numbers = np.arange(1.0, leaf.size + 1)
    if leaf.attributes["diag"]:
        diagonal = np.arange(leaf.shape[0])
        return np.column_stack([diagonal, diagonal]), diagonal
    if _is_structured(leaf):
        places = recover_value_for_leaf(leaf, numbers[: _stored_count(leaf)], project=False)
        places = np.triu(places) if _is_symmetric(leaf) else places
    else:
        places = numbers.reshape(leaf.shape, order="F")
    return np.argwhere(places), places[places > 0].astype(np.int64) - 1


def _stored_count(leaf: Any) -> int:
    """CVXPY stores one triangle of a symmetric array, and the pattern of a sparse one."""
    if not _is_symmetric(leaf):
        return len(leaf.sparse_idx[0])
    side = leaf.shape[-1]
    return int(leaf.size * (side + 1) // (2 * side))


def _is_symmetric(leaf: Any) -> bool:
    return any(leaf.attributes[key] for key in ("symmetric", "PSD", "NSD"))


def _is_structured(leaf: Any) -> bool:
    return _is_symmetric(leaf) or leaf.attributes["diag"] or leaf.sparse_idx is not None


def _layouts(leaves: list[Any]) -> dict[str, Layout]:
    return {leaf.name(): Layout(leaf.shape, _is_symmetric(leaf)) for leaf in leaves if _is_structured(leaf)}


def _values(program: Any) -> FloatArray:
    values = np.zeros(program.total_param_size)
    for parameter in program.parameters:
        if (value := parameter.value) is not None:
            start = program.param_id_to_col[parameter.id]
            values[start : start + parameter.size] = np.ravel(value.toarray() if sp.issparse(value) else value, "F")
    return values


def _row_names(constraints: list[Any], labels: dict[int, str]) -> list[str]:
    names = []
    used: Counter[str] = Counter()
    for constraint in constraints:
        label = "_".join(labels.get(constraint.id, "_aux").split())
        used[label] += 1
        label += f"#{used[label]}" if used[label] > 1 else ""
        names += [entry_name(label, index[::-1]) for index in np.ndindex(constraint.shape[::-1])]
    return names

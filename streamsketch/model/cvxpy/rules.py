"""What a CVXPY problem has to be for its LP to have a fixed matrix. Needs cvxpy."""

from typing import Any

import cvxpy as cp

from streamsketch.errors import ModelError
from streamsketch.model.cvxpy.rewriting import without_convolutions


def check_problem(problem: Any) -> None:
    """Raises `ModelError`. Whether the problem needs cones shows only once it is reformulated."""
    if not isinstance(problem, cp.Problem):
        raise ModelError(f"expected a cvxpy Problem, not {type(problem).__name__}")
    if not any(variable.size for variable in problem.variables()):
        raise ModelError("the problem has no variables")
    if problem.is_mixed_integer():
        raise ModelError("the problem has integer or boolean variables, so it is not a linear program")
    if any(leaf.is_complex() for leaf in [*problem.variables(), *problem.parameters(), *problem.constants()]):
        raise ModelError("the problem has complex numbers, so it is not a linear program")
    for where, part in _parts(problem):
        _check_rules(part, where)


def check_variable_bounds(problem: Any) -> None:
    """Raises `ModelError` if a variable has a bound that is not linear in its parameters."""
    for where, part in _bounds(problem):
        _check_rules(without_convolutions(part), where)


def signs_relied_on(problem: Any) -> list[Any]:
    """The parameters without whose declared sign the problem would not be convex, as in `weight * norm1(x)`."""
    parts = [part for _, part in _parts(problem)]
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


def _parts(problem: Any) -> list[tuple[str, Any]]:
    """The objective, the constraints and the bounds that are expressions, each with what a message calls it.

    CVXPY counts the parameters in a variable's bounds as its own, and so takes `price @ x` for a product of parameters.
    So such a variable is replaced by one without bounds, and they are judged apart.
    """
    unbounded = {
        id(variable): cp.Variable(variable.shape, **variable.attributes | {"bounds": None})
        for variable in problem.variables()
        if _expressions_in_bounds(variable)
    }
    parts = [("the objective", problem.objective)]
    parts += [(f"constraint {k}", constraint) for k, constraint in enumerate(problem.constraints)]
    if unbounded:
        parts = [(where, part.tree_copy(unbounded)) for where, part in parts]
    return [(where, without_convolutions(part)) for where, part in parts + _bounds(problem)]


def _bounds(problem: Any) -> list[tuple[str, Any]]:
    """Each bound that is an expression, written as an equation, which passes the rules only if it is affine."""
    return [
        (f"a bound of {variable.name()!r}", cp.Variable(bound.shape) == bound)
        for variable in problem.variables()
        for bound in _expressions_in_bounds(variable)
    ]


def _expressions_in_bounds(variable: Any) -> list[Any]:
    return [bound for bound in variable.attributes["bounds"] or () if isinstance(bound, cp.Expression)]


def _check_rules(part: Any, where: str) -> None:
    if not part.is_dcp():
        raise ModelError(f"{where} is not convex by CVXPY's rules (DCP), so the problem is not a linear program")
    if not part.is_dcp(dpp=True):
        names = ", ".join(repr(parameter.name()) for parameter in part.parameters())
        raise ModelError(
            f"{where} is not linear in its parameters {names} (CVXPY's DPP rules); "
            "make each product, quotient or other function of parameters a parameter of its own"
        )

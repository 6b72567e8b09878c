"""CVXPY's own steps from a problem to its matrices, which it calls stuffing, and a check of them. Needs cvxpy."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from cvxpy.reductions import Chain, ConeMatrixStuffing, CvxAttr2Constr, Dcp2Cone, FlipObjective
from cvxpy.reductions.eliminate_zero_sized import EliminateZeroSized

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.model.cvxpy.rewriting import with_inner_products, without_convolutions

_BACK_ENDS = cp.COO_CANON_BACKEND, cp.SCIPY_CANON_BACKEND
"""The first is much the quickest for large parameters. Each gets a few functions of them wrong, or lacks them."""
# A matrix may differ from its expression by this share of its terms, plus this much. A wrong one is off by far more.
_ROUNDING_SHARE = 1e-6
_ROUNDING = 1e-9


def stuffed(problem: Any) -> tuple[Any, Any]:
    """CVXPY's program for a conic solver, and the chain that has led to it. Raises `ModelError`.

    Going through a solver would need values for the parameters, and touch the problem's cache.
    """
    steps = [FlipObjective()] if isinstance(problem.objective, cp.Maximize) else []
    chain = Chain(reductions=[*steps, Dcp2Cone(), CvxAttr2Constr(reduce_bounds=True), EliminateZeroSized()])
    try:
        with _values_set_aside(problem.variables()):
            conic, _ = chain.apply(problem)
        linear = Equality, Inequality, NonNeg, Zero
        if others := sorted({type(each).__name__ for each in conic.constraints if not isinstance(each, linear)}):
            raise ModelError(f"the problem is not a linear program: CVXPY needs {' and '.join(others)} constraints")
        return _checked_program(conic), chain
    except ModelError:
        raise
    except (ValueError, NotImplementedError) as error:
        cause = str(error) or "it uses a function that has no linear form"
        raise ModelError(f"CVXPY cannot write the problem as a linear program: {cause}") from error


@contextmanager
def _values_set_aside(variables: list[Any]) -> Iterator[None]:
    """From earlier values CVXPY works out a start that is not needed, and in `sum_largest` it can fail on them."""
    values = [variable._value for variable in variables]
    try:
        for variable in variables:
            variable._value = None
        yield
    finally:
        for variable, value in zip(variables, values, strict=True):
            variable._value = value


def _checked_program(conic: Any) -> Any:
    parts = [conic.objective, *conic.constraints]
    objective, *constraints = (with_inner_products(without_convolutions(part)) for part in parts)
    rewritten = cp.Problem(objective, constraints)
    for back_end in _BACK_ENDS:
        with suppress(AssertionError, IndexError, ValueError):  # how a back end says that it lacks a case
            program, _ = ConeMatrixStuffing(canon_backend=back_end).apply(rewritten)
            if _gives_own_values(program, objective.expr):
                return program
    raise ModelError(
        "CVXPY cannot write the problem's expressions as matrices that give their values; "
        "make each function of parameters a parameter of its own"
    )


def _gives_own_values(program: Any, objective: Any) -> bool:
    """Whether the matrices agree with the expressions at a random point. A proof is only as good as its LP."""
    rng = np.random.default_rng(0)
    x, values = (np.append(rng.uniform(1, 2, size), 1.0) for size in (program.x.size, program.total_param_size))
    constants = _as_constants(program.variables, program.var_id_to_col, x)
    constants |= _as_constants(program.parameters, program.param_id_to_col, values)

    def agrees(tensor: Any, expressions: list[Any]) -> bool:
        """The tensor has [A b] column after column, with a copy for each parameter and one for constants."""
        results = (expression.tree_copy(constants).value for expression in expressions)
        expected = np.concatenate([np.ravel(each.toarray() if sp.issparse(each) else each, "F") for each in results])
        places, sources, factors = sp.find(tensor)
        column, row = np.divmod(places, len(expected))
        terms = factors * x[column] * values[sources]
        miss = np.abs(np.bincount(row, terms, len(expected)) - expected)
        return not (miss > _ROUNDING_SHARE * np.bincount(row, np.abs(terms), len(expected)) + _ROUNDING).any()

    rows = [constraint.expr for constraint in program.constraints]
    with np.errstate(invalid="ignore"):  # an infinite limit gives NaN, and passes
        return agrees(program.q, [objective]) and (not rows or agrees(program.A, rows))


def _as_constants(leaves: list[Any], starts: dict[int, int], vector: FloatArray) -> dict[int, Any]:
    """What `tree_copy` is to put in place of each leaf."""
    return {
        id(leaf): cp.Constant(vector[starts[leaf.id] : starts[leaf.id] + leaf.size].reshape(leaf.shape, order="F"))
        for leaf in leaves
    }

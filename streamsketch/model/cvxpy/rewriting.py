"""Writes expressions that CVXPY's back ends take badly, or not at all, as products of matrices. Needs cvxpy.

Each function takes an objective, a constraint or an expression, and returns one with the same values and the same id.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.sum import Sum

_CONVOLUTIONS = cp.convolve, cp.conv
_LARGE_PRODUCT = 1000
"""From this many entries on, it pays to rewrite a sum of products."""


def without_convolutions(part: Any) -> Any:
    """Rewrite each convolution of a parameter with a constant, since no back end is sure to get it right."""
    return _rewritten(part, _CONVOLUTIONS, _convolution_as_product)


def with_inner_products(part: Any) -> Any:
    """Rewrite `sum(multiply(price, ship))`, for which the back ends take memory in the square of the arrays' size."""
    return _rewritten(part, (Sum,), _sum_as_inner_product)


def _rewritten(part: Any, atoms: tuple[type, ...], rewrite: Callable[[Any], Any]) -> Any:
    """From the leaves up, with `rewrite` applied to each of these atoms that depends on a parameter."""
    if not part.parameters() or not any(atom in atoms for atom in part.atoms()):
        return part
    part = part.copy([_rewritten(argument, atoms, rewrite) for argument in part.args])
    return rewrite(part) if isinstance(part, atoms) else part


def _sum_as_inner_product(total: Any) -> Any:
    [product] = total.args
    if total.shape != () or not isinstance(product, cp.multiply) or product.size < _LARGE_PRODUCT:
        return total
    left, right = product.args
    # With a bare variable there are no constants, whose sum could round in another way and so change the fingerprint.
    has_variable = isinstance(left, cp.Variable) or isinstance(right, cp.Variable)
    return left.flatten("F") @ right.flatten("F") if has_variable and left.shape == right.shape else total


def _convolution_as_product(convolution: Any) -> Any:
    for kernel, signal in convolution.args, convolution.args[::-1]:
        if kernel.is_constant() and not kernel.parameters():
            product = _convolving(kernel.value, signal.size) @ signal.flatten("F")
            return product.reshape(convolution.shape, order="F")
    return convolution


def _convolving(kernel: Any, length: int) -> Any:
    """The matrix that convolves a signal of this length with the kernel."""
    weights = np.ravel(kernel.toarray() if sp.issparse(kernel) else kernel).astype(np.float64)
    shape = len(weights) + length - 1, length
    return cp.Constant(sp.diags_array(list(weights), offsets=-np.arange(len(weights)), shape=shape, format="csc"))

"""Writes a convolution of parameters as a product with a matrix, since CVXPY's back ends cannot. Needs cvxpy."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

_CONVOLUTIONS = cp.convolve, cp.conv


def without_convolutions(part: Any) -> Any:
    """An objective, a constraint or an expression, with the same values and the same id."""
    if not any(atom in _CONVOLUTIONS for atom in part.atoms()):
        return part
    arguments = [without_convolutions(argument) for argument in part.args]
    if isinstance(part, _CONVOLUTIONS) and part.parameters():
        for kernel, signal in arguments, arguments[::-1]:
            if kernel.is_constant() and not kernel.parameters():
                product = _convolving(kernel.value, signal.size) @ signal.flatten("F")
                return product.reshape(part.shape, order="F")
    return part.copy(arguments)


def _convolving(kernel: Any, length: int) -> Any:
    """The matrix that convolves a signal of this length with the kernel."""
    weights = np.ravel(kernel.toarray() if sp.issparse(kernel) else kernel).astype(np.float64)
    shape = len(weights) + length - 1, length
    return cp.Constant(sp.diags_array(list(weights), offsets=-np.arange(len(weights)), shape=shape, format="csc"))

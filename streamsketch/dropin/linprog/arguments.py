"""Reads the arguments of a call as scipy does. An unusual or wrong call is left to scipy, which reports any error."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.dropin.defaults import TOLERANCE
from streamsketch.model.numbers import INFINITE

_METHODS = ("highs", "highs-ds", "highs-ipm")
_LEAST_TOLERANCE = 1e-10
"""scipy warns of any smaller one."""
_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")
_EDGE_WEIGHTS = ("dantzig", "devex", "steepest", "steepest-devex")
_OTHER_OPTIONS = ("presolve", "disp", "time_limit", "maxiter", "simplex_dual_edge_weight_strategy", "mip_rel_gap")


class LeftToScipy(Exception):
    """The call is one that we do not take."""


class LinprogOptions(NamedTuple):
    """Those of scipy's options that mean something here."""

    tolerance: float = TOLERANCE
    time_limit: float | None = None


class LinprogCall(NamedTuple):
    """The arrays of one call. They may be the caller's own, so they must not be changed. A missing matrix is None."""

    costs: FloatArray
    A_ub: Any
    b_ub: FloatArray
    A_eq: Any
    b_eq: FloatArray
    lower: FloatArray
    upper: FloatArray

    @property
    def request(self) -> FloatArray:
        """All that may change while the matrices stay."""
        return np.concatenate((self.costs, self.b_ub, self.b_eq, self.lower, self.upper))


def read_options(method: Any, callback: Any, options: Any, x0: Any, integrality: Any) -> LinprogOptions:
    """The options that we honour. Raises `LeftToScipy` if the call asks for anything that we cannot do."""
    is_highs = isinstance(method, str) and method.lower() in _METHODS
    has_integers = integrality is not None and np.any(integrality)
    if not is_highs or has_integers or callback is not None or x0 is not None:
        raise LeftToScipy
    if options is None:
        return LinprogOptions()
    if not isinstance(options, Mapping) or not all(_can_honour(*option) for option in options.items()):
        raise LeftToScipy
    return LinprogOptions(options.get("primal_feasibility_tolerance") or TOLERANCE, options.get("time_limit"))


def _can_honour(name: Any, value: Any) -> bool:
    """An option that only steers HiGHS's way to the optimum is honoured by finding the optimum."""
    if value is None:
        return name in _TOLERANCES or name in _OTHER_OPTIONS
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if name in _TOLERANCES:
        return is_number and _LEAST_TOLERANCE <= value < INFINITE
    if name == "time_limit":
        return is_number and 0 < value < INFINITE
    if name == "mip_rel_gap":
        return is_number and value >= 0
    if name == "simplex_dual_edge_weight_strategy":
        return isinstance(value, str) and value in _EDGE_WEIGHTS
    if name == "presolve":
        return isinstance(value, bool)
    return bool(name == "disp" and value is False)


def read_call(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> LinprogCall:
    """Checks the shapes, but not the numbers. Raises `LeftToScipy`."""
    try:
        costs = _vector(c)
        if not len(costs):
            raise LeftToScipy
        inequalities = _constraints(A_ub, b_ub, len(costs))
        equations = _constraints(A_eq, b_eq, len(costs))
        return LinprogCall(costs, *inequalities, *equations, *_bounds(bounds, len(costs)))
    except (TypeError, ValueError, OverflowError):
        raise LeftToScipy from None


def _vector(values: Any) -> FloatArray:
    if values is None:
        return np.zeros(0)
    vector = np.asarray(values, np.float64)
    if vector.ndim != 1:
        vector = np.atleast_1d(vector.squeeze())
    if vector.ndim != 1:
        raise LeftToScipy
    return vector


def _constraints(A: Any, b: Any, columns: int) -> tuple[Any, FloatArray]:
    sides = _vector(b)
    if A is not None and not sp.issparse(A):
        holds_numbers = isinstance(A, np.ndarray) and A.dtype.kind in "fiub"
        A = np.asarray(A) if holds_numbers else np.asarray(A, np.float64)
    shape = (0, columns) if A is None else A.shape
    is_complex = A is not None and A.dtype.kind == "c"
    if is_complex or shape != (len(sides), columns):
        raise LeftToScipy
    return A, sides


def _bounds(bounds: Any, columns: int) -> tuple[FloatArray, FloatArray]:
    pairs = np.asarray(() if bounds is None else bounds, np.float64)
    if pairs.shape in ((0,), (1, 0)):  # no bounds are given, so scipy's default holds
        return np.zeros(columns), np.full(columns, np.inf)
    if pairs.shape == (columns, 2):
        lower, upper = pairs.T
    elif pairs.shape in ((2,), (1, 2), (2, 1)):  # one pair for all columns
        lower, upper = pairs.reshape(2, 1).repeat(columns, axis=1)
    else:
        raise LeftToScipy
    # None has become NaN, which these two pass over.
    return np.fmax(lower, -np.inf), np.fmin(upper, np.inf)

"""The linear program whose costs change."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import highspy
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError, InfeasibleModel, ModelError

Sense = Literal["min", "max"]

INFINITE = 1e20
"""As in HiGHS, a bound of this size is no bound. A cost must be smaller."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Optimise `costs @ x + offset` over `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    The arrays are copied, checked and made read-only. Missing names become x0, x1, ... and r0, r1, ...
    """

    matrix: sp.csc_array
    row_lower: FloatArray
    row_upper: FloatArray
    lower: FloatArray
    upper: FloatArray
    costs: FloatArray
    sense: Sense = "min"
    offset: float = 0.0
    column_names: Sequence[str] = ()
    row_names: Sequence[str] = ()
    name: str = ""

    def __post_init__(self) -> None:
        matrix = _matrix("the matrix", self.matrix)
        rows, columns = matrix.shape
        if columns == 0:
            raise ModelError("the model has no columns")
        checked = {
            "matrix": matrix,
            "row_lower": _bounds("row_lower", self.row_lower, rows),
            "row_upper": _bounds("row_upper", self.row_upper, rows),
            "lower": _bounds("lower", self.lower, columns),
            "upper": _bounds("upper", self.upper, columns),
            "costs": _vector("the objective", self.costs, columns),
            "offset": float(_vector("the objective constant", self.offset, 1)[0]),
            "column_names": _names("column", self.column_names, columns, "x"),
            "row_names": _names("row", self.row_names, rows, "r"),
        }
        for field, value in checked.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, field, value)
        self._check()

    def _check(self) -> None:
        if self.sense not in ("min", "max"):
            raise ModelError(f"the sense must be 'min' or 'max', not {self.sense!r}")
        if not (np.abs(np.append(self.costs, self.offset)) < INFINITE).all():
            raise ModelError(f"the objective holds a value of {INFINITE:g} or more")
        name, count = Counter(self.column_names).most_common(1)[0]
        if count > 1:
            raise ModelError(f"{count} columns are named {name!r}")
        for kind, names, lower, upper in (
            ("column", self.column_names, self.lower, self.upper),
            ("row", self.row_names, self.row_lower, self.row_upper),
        ):
            for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
                raise InfeasibleModel(
                    f"the model is infeasible: {kind} {names[i]!r} must lie between {lower[i]:g} and {upper[i]:g}"
                )

    @classmethod
    def from_arrays(
        cls,
        c: ArrayLike,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        bounds: Any = (0, None),
        *,
        sense: Sense = "min",
        offset: float = 0.0,
        column_names: Sequence[str] = (),
    ) -> Model:
        """Take the arguments of `scipy.optimize.linprog`. The rows of `A_ub` come before those of `A_eq`."""
        costs = _vector("c", c)
        inequalities, limits = _constraints("ub", A_ub, b_ub, len(costs))
        equalities, targets = _constraints("eq", A_eq, b_eq, len(costs))
        lower, upper = _linprog_bounds(bounds, len(costs))
        matrix = sp.vstack([inequalities, equalities])
        row_lower = np.concatenate([np.full(len(limits), -np.inf), targets])
        row_upper = np.concatenate([limits, targets])
        return cls(matrix, row_lower, row_upper, lower, upper, costs, sense, offset, column_names)

    @classmethod
    def from_highs(cls, source: Any, *, sense: Sense | None = None, relax_integrality: bool = False) -> Model:
        """Take the model of a `highspy.Highs`, `HighsModel` or `HighsLp`."""
        if isinstance(source, highspy.Highs):
            source = source.getModel()
        if isinstance(source, highspy.HighsModel):
            if np.any(source.hessian_.value_):
                raise ModelError("the model has a quadratic objective; only linear programs can be solved")
            source = source.lp_
        if not isinstance(source, highspy.HighsLp):
            raise ModelError(f"expected a highspy Highs, HighsModel or HighsLp, not {type(source).__name__}")
        stored = source.a_matrix_
        layout = sp.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sp.csr_array
        shape = source.num_row_, source.num_col_
        matrix = layout((stored.value_, stored.index_, stored.start_), shape=shape) if stored.value_ else layout(shape)
        names = _fill_names(source.col_names_, source.num_col_, "x")
        lower, upper = _continuous_bounds(source, names, relax_integrality)
        own_sense: Sense = "max" if source.sense_ == highspy.ObjSense.kMaximize else "min"
        return cls(
            matrix,
            np.array(source.row_lower_),
            np.array(source.row_upper_),
            lower,
            upper,
            source.col_cost_,
            sense or own_sense,
            source.offset_,
            names,
            _fill_names(source.row_names_, source.num_row_, "r"),
            source.model_name_,
        )

    @property
    def num_rows(self) -> int:
        return len(self.row_lower)

    @property
    def num_columns(self) -> int:
        return len(self.lower)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the constraints and the column order. The objective, its sense and the row names are left out."""
        digest = hashlib.sha256(json.dumps([self.num_rows, list(self.column_names)]).encode())
        for indices in self.matrix.indptr, self.matrix.indices:
            digest.update(indices.astype("<i8").tobytes())
        for values in self.matrix.data, self.row_lower, self.row_upper, self.lower, self.upper:
            digest.update((values + 0.0).astype("<f8").tobytes())  # adding zero turns -0.0 into 0.0
        return digest.hexdigest()[:32]

    def shape_costs(self, costs: ArrayLike, ndim: int = 1) -> FloatArray:
        """Return one cost, or with `ndim=2` one cost a row, as contiguous float64. Raises `CostError`."""
        try:
            array = np.asarray(costs)
            if array.dtype.kind not in "fiubO":
                raise TypeError(f"its type is {array.dtype}")
            array = np.asarray(array, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError) as error:
            raise CostError(f"a cost must be an array of real numbers: {error}") from None
        if ndim == 2 and array.shape == (0,):
            return array.reshape(0, self.num_columns)
        if array.ndim != ndim:
            wanted = "a vector" if ndim == 1 else "a matrix with one cost a row"
            raise CostError(f"expected {wanted}, not an array of shape {array.shape}")
        if array.shape[-1] != self.num_columns:
            raise CostError(f"the cost has length {array.shape[-1]}, but the model has {self.num_columns} columns")
        return array

    def check_costs(self, costs: ArrayLike, ndim: int = 1) -> FloatArray:
        """`shape_costs`, and every entry must be a usable number."""
        array = self.shape_costs(costs, ndim)
        # One quick pass clears nearly every input: NaN, infinity and huge entries all show in the sum of squares.
        if not np.vdot(array, array) < INFINITE**2:
            for *row, column in np.argwhere(~(np.abs(array) < INFINITE))[:1]:
                which = f"cost {row[0]}" if row else "the cost"
                raise CostError(
                    f"{which} holds {array[*row, column]} for column {self.column_names[column]!r}; "
                    f"entries must be finite (not NaN or infinite) and below {INFINITE:g} in size"
                )
        return array

    def __repr__(self) -> str:
        return f"<Model: {self.sense}, {self.num_rows} rows, {self.num_columns} columns, {self.matrix.nnz} nonzeros>"


def _vector(what: str, values: ArrayLike, length: int | None = None) -> FloatArray:
    try:
        vector = np.atleast_1d(np.array(values, dtype=np.float64).squeeze())
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{what} must hold real numbers: {error}") from None
    if vector.ndim != 1 or length not in (None, len(vector)):
        wanted = "a vector" if length is None else f"a vector of length {length}"
        raise ModelError(f"{what} must be {wanted}, not an array of shape {vector.shape}")
    if np.isnan(vector).any():
        raise ModelError(f"{what} holds NaN at position {np.isnan(vector).argmax()}")
    return vector


def _bounds(what: str, values: ArrayLike, length: int) -> FloatArray:
    bounds = _vector(what, values, length)
    return np.where(np.abs(bounds) < INFINITE, bounds, np.copysign(np.inf, bounds))


def _matrix(what: str, values: Any) -> sp.csc_array:
    try:
        matrix = sp.csc_array(values if sp.issparse(values) else np.asarray(values, float), dtype=float, copy=True)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{what} must be a two-dimensional array of real numbers: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ModelError(f"{what} holds NaN or infinity")
    return matrix


def _names(kind: str, names: Sequence[str], count: int, prefix: str) -> list[str]:
    if len(names) not in (0, count):
        raise ModelError(f"there are {len(names)} {kind} names for {count} {kind}s")
    return _fill_names(names, count, prefix)


def _fill_names(names: Sequence[str], count: int, prefix: str) -> list[str]:
    padded = [*names, *[""] * (count - len(names))]
    return [str(name) or f"{prefix}{i}" for i, name in enumerate(padded)]


def _constraints(kind: str, A: Any, b: ArrayLike | None, columns: int) -> tuple[sp.csc_array, FloatArray]:
    if (A is None) != (b is None):
        raise ModelError(f"A_{kind} and b_{kind} must be given together")
    if b is None or (isinstance(A, list | tuple) and not A):
        A, b = sp.csc_array((0, columns)), [] if b is None else b
    matrix = _matrix(f"A_{kind}", A)
    if matrix.shape[1] != columns:
        raise ModelError(f"A_{kind} has {matrix.shape[1]} columns, but c has {columns}")
    return matrix, _vector(f"b_{kind}", b, matrix.shape[0])


def _linprog_bounds(bounds: Any, columns: int) -> tuple[FloatArray, FloatArray]:
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        pairs = np.array((0, None) if bounds is None or len(bounds) == 0 else bounds, dtype=np.float64)
        if pairs.shape[-1] != 2:
            raise ValueError(pairs.shape)
        lower, upper = np.broadcast_to(pairs, (columns, 2)).T
    except (TypeError, ValueError):
        raise ModelError(f"bounds must be one (lower, upper) pair, or {columns} of them") from None
    # None has become NaN.
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _continuous_bounds(lp: Any, names: Sequence[str], relax_integrality: bool) -> tuple[FloatArray, FloatArray]:
    kinds = highspy.HighsVarType
    discrete = {i: kind for i, kind in enumerate(lp.integrality_) if kind != kinds.kContinuous}
    if discrete and not relax_integrality:
        raise ModelError(
            f"the model has {len(discrete)} integer or semi-continuous columns, such as {names[min(discrete)]!r}; "
            "set relax_integrality to solve its linear relaxation"
        )
    lower, upper = np.array(lp.col_lower_, dtype=np.float64), np.array(lp.col_upper_, dtype=np.float64)
    # A semi-continuous column is zero or within its bounds, so its relaxation has to reach zero.
    semi = [i for i, kind in discrete.items() if kind in (kinds.kSemiContinuous, kinds.kSemiInteger)]
    lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
    return lower, upper

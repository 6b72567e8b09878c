"""The linear program whose costs or parameters change."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray
from streamsketch.errors import InfeasibleModel, ModelError, optional_import
from streamsketch.model.fields import checked_bounds, checked_matrix, checked_names, checked_vector
from streamsketch.model.fingerprints import fingerprint_of, with_rows_starting_positive
from streamsketch.model.foreign import highs_fields, linprog_fields
from streamsketch.model.label_order import check_same_order
from streamsketch.model.labels import Requests
from streamsketch.model.names import digest_of_names, distinct, suggestion
from streamsketch.model.numbers import INFINITE, with_infinities
from streamsketch.model.parameters.declaration import declare
from streamsketch.model.parameters.formulas import Formulas
from streamsketch.model.parameters.maps import LIMIT_TARGETS, TARGETS, Parameters, joined, split
from streamsketch.model.parameters.preparation import formulas_of, no_formulas
from streamsketch.model.parameters.valueless import ValuelessWatch
from streamsketch.model.read_only import ReadOnlyFields, read_only
from streamsketch.model.request_names import RequestNames
from streamsketch.model.requests import RequestChecker
from streamsketch.model.shapes import Layout, NamedArray, named_arrays

Sense = Literal["min", "max"]

ROW_LAYOUT = "dual:"
"""In `Model.layouts`, the name of an array of rows starts with this, since a variable may have the same name."""
_DUALS_OF_BOUNDS = "; the dual of a bound is its column's reduced cost"


@dataclass(frozen=True, eq=False, repr=False)
class Model(ReadOnlyFields):
    """A linear program whose matrix stays fixed while its costs, or its parameters, change from request to request.

    The LP is to optimise `costs @ x + offset` subject to `row_lower <= matrix @ x <= row_upper` and `lower <= x <=
    upper`. `sense` is "min" or "max", and a limit of 1e20 or more in size counts as infinite. The arrays are copied,
    checked and made read-only. Columns and rows without names are called x0, x1, ... and r0, r1, ... Invalid input
    raises `ModelError`.

    A *request* is the vector that a solver is given for one solve. For a model without parameters, it holds a cost for
    each column. For a model with parameters, it holds their values, and the model's own arrays describe the LP at the
    parameters' defaults.

    >>> Model([[1, 1]], row_lower=[2], row_upper=[6], lower=[0, 0], upper=[4, 4], costs=[3, 5])
    <Model: min, 1 rows, 2 columns, 2 nonzeros>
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
    parameters: Parameters | None = None
    layouts: Mapping[str, Layout] = field(default_factory=dict)

    def __post_init__(self) -> None:
        matrix = checked_matrix("the matrix", self.matrix)
        rows, columns = matrix.shape
        if columns == 0:
            raise ModelError("the model has no columns")
        checked = {
            "matrix": matrix,
            "row_lower": checked_bounds("row_lower", self.row_lower, rows),
            "row_upper": checked_bounds("row_upper", self.row_upper, rows),
            "lower": checked_bounds("lower", self.lower, columns),
            "upper": checked_bounds("upper", self.upper, columns),
            "costs": checked_vector("the objective", self.costs, columns),
            "offset": float(checked_vector("the objective constant", self.offset, 1)[0]),
            "column_names": checked_names("column", self.column_names, columns, "x"),
            "row_names": checked_names("row", self.row_names, rows, "r"),
        }
        self._set_read_only(checked)
        self._check()

    def _check(self) -> None:
        if self.sense not in ("min", "max"):
            raise ModelError(f"the sense must be 'min' or 'max', not {self.sense!r}")
        if not (np.abs(np.append(self.costs, self.offset)) < INFINITE).all():
            raise ModelError(f"the objective holds a value of {INFINITE:g} or more")
        if isinstance(self.parameters, Mapping):
            raise ModelError("the constructor takes no mapping of parameters; declare them with with_parameters")
        name, count = Counter(self.column_names).most_common(1)[0]
        if count > 1:
            raise ModelError(f"{count} columns are named {name!r}")
        for kind, names, lower, upper in (
            ("column", self.column_names, self.lower, self.upper),
            ("row", self.row_names, self.row_lower, self.row_upper),
        ):
            is_impossible = (lower == np.inf) | (upper == -np.inf)
            if self.parameters is None:  # otherwise a request may part the bounds that cross at the defaults
                is_impossible |= lower > upper
            if is_impossible.any():
                i = is_impossible.argmax()
                raise InfeasibleModel(
                    f"the model is infeasible: {kind} {names[i]!r} must lie between {lower[i]:g} and {upper[i]:g}"
                )
        if self.parameters is not None:
            self.parameters.check_against(self.entries)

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
        parameters: Mapping[str, Any] | None = None,
        vary: Sequence[str] | None = None,
    ) -> Model:
        """Make a model from the arguments of `scipy.optimize.linprog`.

        The rows of `A_ub` come before those of `A_eq`. `offset` is a constant in the objective, and `parameters` and
        `vary` are as in `with_parameters`.

        >>> model = Model.from_arrays([3, 2], A_ub=[[1, 1]], b_ub=[10], bounds=(0, 6), sense="max")
        >>> Solver(model).solve(model.costs).x
        array([6., 4.])
        """
        check_same_order({"c": (c, 0), "A_ub": (A_ub, 1), "A_eq": (A_eq, 1), "bounds": (bounds, 0)}, column_names)
        check_same_order({"A_ub": (A_ub, 0), "b_ub": (b_ub, 0)})
        check_same_order({"A_eq": (A_eq, 0), "b_eq": (b_eq, 0)})
        fields = linprog_fields(c, A_ub, b_ub, A_eq, b_eq, bounds)
        return cls._declared(
            fields | {"sense": sense, "offset": offset, "column_names": column_names}, parameters, vary
        )

    @classmethod
    def from_highs(
        cls,
        source: Any,
        *,
        sense: Sense | None = None,
        relax_integrality: bool = False,
        parameters: Mapping[str, Any] | None = None,
        vary: Sequence[str] | None = None,
    ) -> Model:
        """Make a model from a `highspy.Highs`, `HighsModel` or `HighsLp`.

        `sense` replaces the source's own sense. A source with integer columns is refused unless `relax_integrality` is
        set, which takes its linear relaxation. `parameters` and `vary` are as in `with_parameters`.

        >>> import highspy
        >>> highs = highspy.Highs()
        >>> highs.silent()
        >>> wheat = highs.addVariable(0, 4, name="wheat")
        >>> list(Model.from_highs(highs).column_names)
        ['wheat']
        """
        return cls._declared(highs_fields(source, sense, relax_integrality), parameters, vary)

    @classmethod
    def from_cvxpy(cls, problem: Any) -> Model:
        """Make a model from a CVXPY problem that is an LP. This needs the `cvxpy` extra.

        The problem's parameters become the model's, with their present values as the defaults. A parameter without a
        value gets the default 0, and a warning is logged the first time that a request leaves it out.

        >>> import cvxpy as cp
        >>> make, demand = cp.Variable(2, name="make"), cp.Parameter(2, name="demand")
        >>> Model.from_cvxpy(cp.Problem(cp.Minimize(cp.norm1(make)), [make >= demand])).parameter_names
        ['demand[0]', 'demand[1]']
        """
        optional_import("cvxpy", extra="cvxpy", purpose="from_cvxpy")
        from streamsketch.model.cvxpy.fields import cvxpy_fields

        return cls(**cvxpy_fields(problem))

    @classmethod
    def _declared(
        cls, fields: dict[str, Any], parameters: Mapping[str, Any] | None, vary: Sequence[str] | None
    ) -> Model:
        if parameters is None and vary is None:
            return cls(**fields)
        # There is no plain model on the way, since it would refuse bounds that cross at the defaults.
        return cls(**fields, parameters=Parameters.none(*fields["matrix"].shape)).with_parameters(parameters, vary)

    def with_parameters(self, parameters: Mapping[str, Any] | None = None, vary: Sequence[str] | None = None) -> Model:
        """Return a copy of this model that has the given parameters in place of any that it had.

        The two arguments are the keys of a parameter file. `parameters` maps each parameter's name to its default, and
        to the factors with which it moves costs, bounds and right-hand sides. `vary` lists entries of the model, such
        as "upper:wind*", each of which becomes a parameter of its own. A mistake raises `DeclarationError`.

        >>> model = Model.from_arrays([1, 2], A_eq=[[1, 1]], b_eq=[10], bounds=(0, 8))
        >>> model = model.with_parameters({"load": {"default": 1, "rhs": {"r0": 10}}}, vary=["upper:x*"])
        >>> model.parameter_names, model.parameter_defaults
        (['load', 'upper:x0', 'upper:x1'], array([1., 8., 8.]))
        """
        declared = declare(parameters, vary, self.entries, self.column_names, self.row_names)
        return replace(self, parameters=declared, layouts=self._lasting_layouts)

    def at(self, values: Requests) -> Model:
        """Return the LP of one request, as a model without parameters.

        It raises `CostError` for an invalid request, and `InfeasibleModel` if the request puts a lower bound above its
        upper bound.

        >>> Model.from_arrays([1, 2], bounds=(0, 8), vary=["upper:x1"]).at([3]).upper
        array([8., 3.])
        """
        entries: dict[str, Any] = self.entries_at(values)
        return replace(self, costs=entries.pop("cost"), **entries, parameters=None, layouts=self._lasting_layouts)

    def entries_at(self, values: Requests) -> dict[str, FloatArray]:
        """The `entries` for one request, even if bounds cross there. Raises `CostError`."""
        values = self.check_costs(values)
        if self.parameters is None:
            return self.entries | {"cost": values}
        entries = joined(self.entries)
        entries[self.formulas.places] = self.formulas.outputs_at(values[None])[0]
        parts = split(entries, self.entries)
        return parts | {target: with_infinities(parts[target]) for target in LIMIT_TARGETS}

    @property
    def entries(self) -> dict[str, FloatArray]:
        """The model's own values of all that a parameter can move, by target. The offset is a vector of one."""
        vectors = self.costs, self.lower, self.upper, self.row_lower, self.row_upper, np.array([self.offset])
        return dict(zip(TARGETS, read_only(vectors), strict=True))

    @cached_property
    def formulas(self) -> Formulas:
        """How the `parameters` give the `entries`. A plain model has none that follow a parameter."""
        if self.parameters is None:
            return no_formulas()
        return read_only(formulas_of(self.parameters, self.entries))

    @property
    def parameter_names(self) -> Sequence[str]:
        """The names of a request's entries, in order. For a model without parameters they are the column names."""
        return self.column_names if self.parameters is None else self.parameters.names

    @property
    def parameter_defaults(self) -> FloatArray:
        """The request that gives the model's own arrays. A request by name takes from it the values that it omits."""
        return self.costs if self.parameters is None else self.parameters.defaults

    @property
    def lifting_signs(self) -> FloatArray:
        """For each entry of a request, the sign of the infinity that it may take, or 0 if it has to be finite.

        A parameter may be infinite only if that does nothing but remove limits, as `inf` does for an upper bound.

        >>> Model.from_arrays([1], vary=["cost:x0", "lower:x0", "upper:x0"]).lifting_signs
        array([ 0., -1.,  1.])
        """
        return np.zeros(self.num_columns) if self.parameters is None else self.parameters.lifting_signs

    @property
    def num_rows(self) -> int:
        """The number of constraints, which is the length of an answer's `duals`."""
        return len(self.row_lower)

    @property
    def num_columns(self) -> int:
        """The number of variables, which is the length of an answer's `x`."""
        return len(self.lower)

    def value_of(self, name: Any, x: FloatArray) -> Any:
        """A column's or an array's part of `x`, or of each of its rows. A CVXPY variable stands for its name."""
        name = str(name)
        if name in self.column_arrays:
            return self.column_arrays[name].gather(x)
        if name not in self._column_positions:
            hint = suggestion(name, self.column_arrays) or suggestion(name, self.column_names)
            raise KeyError(f"the model has no column or array {name!r}{hint}")
        values = x[..., self._column_positions[name]]
        return values if values.ndim else float(values)

    def dual_of(self, name: str, duals: FloatArray) -> Any:
        """As `value_of`, for a row or an array of rows. An entry of the array that is no row is NaN."""
        name = str(name)
        if name in self.row_arrays:
            array = self.row_arrays[name]
            is_row = array.gather(np.ones(self.num_rows)) != 0
            return np.where(is_row, array.gather(duals), np.nan)
        if name not in self._row_positions:
            hint = suggestion(name, [*self.row_arrays, *self._row_positions])
            raise KeyError(f"the model has no row or array of rows {name!r}{hint or _DUALS_OF_BOUNDS}")
        values = duals[..., self._row_positions[name]]
        return values if values.ndim else float(values)

    @cached_property
    def _row_positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(distinct(self.row_names))}

    @cached_property
    def row_arrays(self) -> dict[str, NamedArray]:
        """The arrays that rows such as `balance[0]` make up, by name."""
        layouts = {name.removeprefix(ROW_LAYOUT): layout for name, layout in self._row_layouts.items()}
        return read_only(named_arrays(list(self._row_positions), layouts))

    @cached_property
    def transposed(self) -> tuple[sp.csr_array, sp.csr_array]:
        """The transposed matrix and its absolute values, from which reduced costs are computed."""
        columns = sp.csr_array(self.matrix.T)
        return read_only((columns, abs(columns)))

    @cached_property
    def _column_positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.column_names)}

    @cached_property
    def column_arrays(self) -> dict[str, NamedArray]:
        """The arrays that columns such as `ship[0,1]` make up, by name."""
        return read_only(named_arrays(self.column_names, self.layouts))

    @property
    def _row_layouts(self) -> dict[str, Layout]:
        return {name: layout for name, layout in self.layouts.items() if name.startswith(ROW_LAYOUT)}

    @property
    def _lasting_layouts(self) -> dict[str, Layout]:
        """The layouts that still describe something once the parameters are gone."""
        of_columns = {name: layout for name, layout in self.layouts.items() if name in self.column_arrays}
        return of_columns | self._row_layouts

    @property
    def parameter_arrays(self) -> dict[str, NamedArray]:
        """The arrays that the `parameter_names` make up."""
        return self._requests.names.arrays

    @cached_property
    def fingerprint(self) -> str:
        """A hash that tells whether a checkpoint or a request was meant for this model.

        It covers the constraints, and the names and order of the columns. For a model with parameters it also covers
        those and the objective. It never covers the sense or the row names.

        >>> farm.at([1, 1, 1]).fingerprint == farm.fingerprint
        True
        """
        return fingerprint_of(self)

    @cached_property
    def earlier_fingerprint(self) -> str:
        """The fingerprint that this LP had if it was made by `from_cvxpy` in release 0.2.

        That release negated each row whose first entry was negative. Checkpoints and requests that carry the earlier
        fingerprint are still accepted for this model.
        """
        return with_rows_starting_positive(self).fingerprint

    @cached_property
    def names_fingerprint(self) -> str:
        """A hash of the parameter names and the column names, in order. It stays the same when only numbers change.

        >>> Model.from_arrays([3, 5], column_names=["wheat", "corn"]).names_fingerprint
        'eebe1ce29223f18c4fc4fea57e42175a'
        """
        parameters = [] if self.parameters is None else [*self.parameters.names, ""]
        return digest_of_names([*parameters, *self.column_names])

    def shape_costs(self, costs: Requests, ndim: int = 1) -> FloatArray:
        """Convert one request to a contiguous float64 vector, or with `ndim=2` a batch to a matrix with a row for each.

        The labels of a dict, a Series or a frame are matched to `parameter_names`. Input of the wrong shape or type
        raises `CostError`.

        >>> farm.shape_costs({"oats": 4})
        array([3., 5., 4.])
        """
        requests = self._requests.shaped(costs, ndim)
        if self._valueless is None or requests is costs:
            return requests
        return self._valueless.settled(requests)

    def check_costs(self, costs: Requests, ndim: int = 1) -> FloatArray:
        """Convert requests as `shape_costs` does, and also check their values. Raises `CostError`.

        Every entry must be finite and below 1e20 in size, unless `lifting_signs` lets it be infinite. An entry that is
        infinite in that way comes back as 1e30, with its sign.

        >>> farm.check_costs([[3, 5, 1], [1, 5, np.inf]], ndim=2)
        Traceback (most recent call last):
        streamsketch.errors.CostError: cost 1 holds inf for column 'oats'; ...
        """
        return self._requests.checked(costs if self._valueless is None else self.shape_costs(costs, ndim), ndim)

    def _index_of(self, costs: Requests) -> Any:
        """The labels of a batch's requests, for its answers."""
        return self._requests.index_of(costs)

    @cached_property
    def _requests(self) -> RequestChecker:
        defaults = self.parameter_defaults
        if self._valueless is not None:
            defaults = read_only(self._valueless.marked(defaults))
        return RequestChecker(RequestNames.of(self), defaults, self.lifting_signs)

    @cached_property
    def _valueless(self) -> ValuelessWatch | None:
        if self.parameters is None or self.parameters.is_valueless is None:
            return None
        return ValuelessWatch(self.parameters.names, self.parameters.is_valueless)

    @cached_property
    def request_words(self) -> tuple[str, str]:
        """What messages call a request, and what each of its entries belongs to."""
        return ("cost", "column") if self.parameters is None else ("parameter vector", "parameter")

    def __repr__(self) -> str:
        sizes = f"{self.num_rows} rows, {self.num_columns} columns, {self.matrix.nnz} nonzeros"
        parameters = "" if self.parameters is None else f", {len(self.parameters.names)} parameters"
        return f"<Model: {self.sense}, {sizes}{parameters}>"

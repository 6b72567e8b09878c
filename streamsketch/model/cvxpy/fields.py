"""The fields of a `Model`, from a CVXPY problem. Needs cvxpy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.model.cvxpy.form import LinearForm, linear_form
from streamsketch.model.cvxpy.leaves import is_structured, layout_of
from streamsketch.model.cvxpy.placement import Placement, placement_of
from streamsketch.model.model import ROW_LAYOUT
from streamsketch.model.numbers import INFINITE
from streamsketch.model.parameters.maps import Parameters, origin_of
from streamsketch.model.shapes import Layout


def cvxpy_fields(problem: Any) -> dict[str, Any]:
    """The keyword arguments of `Model`, with the problem's own names for columns, rows and parameters."""
    form = linear_form(problem)
    _check_names(problem)
    parameter_names = [name for parameter in form.parameters for name in parameter.names]
    column_names = [name for variable in form.variables for name in variable.names]
    column_names += [f"_aux{k}" for k in range(form.matrix.shape[1] - len(column_names))]
    row_names = [name for block in form.blocks for name in block.names]

    is_valueless = np.isnan(form.values)
    defaults = np.where(is_valueless, 0.0, form.values)
    is_infinite = np.abs(defaults) >= INFINITE
    if is_infinite.any():
        raise ModelError(f"the value of {parameter_names[is_infinite.argmax()]!r} is its default, so it must be finite")
    placement = placement_of(form, defaults)
    fields = unnamed_fields(form, placement, defaults, parameter_names)
    if is_valueless.any():
        fields["parameters"] = replace(fields["parameters"], is_valueless=is_valueless)
    return fields | {
        "column_names": column_names,
        "row_names": list(compress(row_names, placement.kept)),
        "layouts": _layouts(problem, form, placement),
    }


def unnamed_fields(
    form: LinearForm, placement: Placement, defaults: FloatArray, parameter_names: Sequence[str]
) -> dict[str, Any]:
    """The keyword arguments of `Model`, except the names of rows and columns. Raises `ModelError`."""
    at_defaults = np.append(defaults, 1.0)
    sides, rows, signs = placement.sides, placement.kept, placement.signs
    maps = {"cost": form.costs[:, :-1], "offset": form.offset[:, :-1]}
    entries = {"cost": form.costs @ at_defaults, "offset": form.offset @ at_defaults}
    # The constants are kept apart, since an entry can lose their digits beside a large default.
    at_zero = np.append(np.zeros(len(defaults)), 1.0)
    constant_sides = form.sides @ at_zero
    constants = {"cost": form.costs @ at_zero, "offset": form.offset @ at_zero}
    _check_no_limit_is_lost(form, sides, constant_sides)

    # A row `factor * x >= side` that has become a bound gives it the value side / factor. Adding 0.0 clears a -0.0.
    for target, sign, (chosen, columns, factors) in ("lower", 1, placement.lower), ("upper", -1, placement.upper):
        pick = sp.csr_array((1 / factors, (columns, chosen)), shape=form.matrix.shape[::-1])
        maps[target] = pick @ form.sides[:, :-1]
        entries[target] = np.full(form.matrix.shape[1], -sign * np.inf)
        entries[target][columns] = sides[chosen] / factors + 0.0
        constants[target] = np.zeros(form.matrix.shape[1])
        constants[target][columns] = constant_sides[chosen] / factors

    # A row that stays is a lower limit, an upper one if it is negated, or both if it is an equation.
    flip = sp.diags_array(signs, shape=(len(signs),) * 2)
    for target, sign in ("row_lower", 1), ("row_upper", -1):
        finite = form.equal[rows] | (signs == sign)
        maps[target] = sp.diags_array(signs * finite, shape=flip.shape) @ form.sides[rows][:, :-1]
        entries[target] = np.where(finite, signs * sides[rows] + 0.0, -sign * np.inf)
        constants[target] = signs * constant_sides[rows]

    parameters = None
    if len(defaults):
        origin = origin_of(defaults, maps, entries)
        constants = {target: np.where(np.isinf(values), np.nan, values) for target, values in constants.items()}
        parameters = Parameters.from_maps(parameter_names, defaults, origin, maps, constants)
    return {
        "matrix": flip @ form.matrix[rows],
        "costs": entries.pop("cost") + 0.0,
        **entries,
        "sense": form.sense,
        "parameters": parameters,
    }


def _check_names(problem: Any) -> None:
    for name, count in Counter(leaf.name() for leaf in [*problem.variables(), *problem.parameters()]).items():
        if count > 1:
            raise ModelError(f"{count} variables or parameters are named {name!r}; give each a name of its own")
    for parameter in problem.parameters():
        if isinstance(parameter, cp.CallbackParam):
            raise ModelError(f"{parameter.name()!r} is a CallbackParam, which no request can set; use a Parameter")


def _check_no_limit_is_lost(form: LinearForm, sides: FloatArray, constant_sides: FloatArray) -> None:
    is_lifted_by_defaults = ~form.equal & (sides <= -INFINITE) & (constant_sides > -INFINITE)
    if is_lifted_by_defaults.any():
        row_names = [name for block in form.blocks for name in block.names]
        name = row_names[is_lifted_by_defaults.argmax()]
        raise ModelError(
            f"the parameters' values give {name!r} a limit of {INFINITE:g} or more in size, which counts "
            "as infinite, so no request could move it; give them smaller values"
        )


def _layouts(problem: Any, form: LinearForm, placement: Placement) -> dict[str, Layout]:
    """The layouts of the arrays that lack some entries, as a constraint does if some of its rows have become bounds."""
    leaves = [*problem.variables(), *problem.parameters()]
    layouts = {leaf.name(): layout_of(leaf) for leaf in leaves if is_structured(leaf)}
    for block in form.blocks:
        kept = placement.kept[block.span]
        if block.constraint is not None and kept.any() and not kept.all():
            layouts[ROW_LAYOUT + block.label] = Layout(block.shape)
    return layouts

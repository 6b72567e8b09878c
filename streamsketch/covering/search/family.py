"""All the LPs of a box, in one form and in units that suit the box."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.covering.box import Box
from streamsketch.covering.search.integrality import has_integral_faces
from streamsketch.covering.search.units import fitted, power_of_two, scaling_in
from streamsketch.lp.scaling import Scaling
from streamsketch.model.model import Model
from streamsketch.model.parameters.maps import TARGETS

_LARGEST_COST = 1e6
"""HiGHS's tolerances are absolute. The smallest cost becomes 1, unless the largest would then pass this."""


class Family:
    """Minimise `c(t) @ x` over `G x >= b(t)` with x free, for `lower <= t <= upper`. Some rows of G are equations.

    Each finite side of a column or row of the model is a row of G. Its slack and its dual are a complementary
    *pair*, unless it is an equation. t has an entry for each entry of a request that varies. `costs` and `limits` are
    c and b as matrices on (t, 1), and so is every other affine function of t in this package.
    """

    def __init__(self, model: Model, box: Box, scaling: Scaling | None = None) -> None:
        self._model = model
        self._box = box
        self._varying = np.flatnonzero(box.lower < box.upper)
        # With t = 0 nearest to zero, a range from 1 to 1e9 keeps the digits of its small end.
        self._base = np.clip(0.0, box.lower, box.upper)
        ends = (np.array([box.lower, box.upper]) - self._base)[:, self._varying]
        self._unit = power_of_two(np.abs(ends).max(axis=0))
        self.lower, self.upper = ends / self._unit

        scaling = self._scaling = scaling or scaling_in(model, box)
        self.column_units = scaling.columns
        """The value of a column of the model is this times its x."""
        at_base = model.entries_at(self._base)
        entries = self._entries_of(model, at_base)
        costs = sp.diags_array(scaling.columns * (1 if model.sense == "min" else -1)) @ entries["cost"]
        self.costs = sp.csr_array(costs / _cost_unit(abs(costs).sum(axis=1)))
        self._set_rows(entries, at_base)

    def _set_rows(self, entries: dict[str, sp.csr_array], at_base: dict[str, FloatArray]) -> None:
        """Build G and b. A *variable* is a column of the model or a row's activity; lower sides come first."""
        model = self._model
        scaling = self._scaling
        scale = np.r_[1 / scaling.columns, scaling.rows]
        variables = sp.vstack([sp.eye_array(model.num_columns), model.matrix]) @ sp.diags_array(scaling.columns)
        low = sp.vstack([entries["lower"], entries["row_lower"]], format="csr")
        high = sp.vstack([entries["upper"], entries["row_upper"]], format="csr")
        has_low = np.isfinite(np.r_[at_base["lower"], at_base["row_lower"]])
        has_high = np.isfinite(np.r_[at_base["upper"], at_base["row_upper"]])
        is_fixed = has_low & has_high & (abs(high - low).sum(axis=1) == 0)
        has_high &= ~is_fixed
        self._variables = np.r_[np.flatnonzero(has_low), np.flatnonzero(has_high)]
        """For each row of G, the variable that it limits."""
        self._sides = np.r_[np.ones(np.count_nonzero(has_low)), -np.ones(np.count_nonzero(has_high))]
        """For each row of G, 1 if it is a lower limit and -1 if it is an upper one."""
        factors = sp.diags_array(self._sides * scale[self._variables], shape=(len(self._sides),) * 2)
        limits = sp.vstack([low[has_low], high[has_high]], format="csr")
        self.matrix = sp.csr_array(factors @ sp.csr_array(variables)[self._variables])
        self.limits = sp.csr_array(factors @ limits)
        self.is_pair: BoolArray = ~is_fixed[self._variables]
        self.has_fixed_limits = not limits[:, :-1].count_nonzero()
        is_integral = self.has_fixed_limits and has_integral_faces(model.matrix, limits.data)
        self.least_slacks: FloatArray = scale[self._variables] * is_integral
        """For each row, the least slack that needs to be considered if it is loose.

        That is one of the model's units where the optimal faces are spanned by whole-numbered points, and otherwise 0.
        """

    @property
    def middle(self) -> FloatArray:
        return np.asarray((self.lower + self.upper) / 2)

    def request_at(self, t: FloatArray) -> FloatArray:
        request = self._base.copy()
        request[self._varying] += self._unit * t
        return np.asarray(np.clip(request, self._box.lower, self._box.upper))

    def column_bounds(self) -> tuple[FloatArray, FloatArray]:
        """The lower and upper bounds of x in the middle of the box."""
        columns = len(self.column_units)
        bounds = np.array([np.full(columns, -np.inf), np.full(columns, np.inf)])
        rows = self._variables < columns
        values = self._sides * value_at(self.limits, self.middle)
        bounds[(self._sides[rows] < 0).astype(np.int64), self._variables[rows]] = values[rows]
        return bounds[0], bounds[1]

    def columns_fixed_by(self, tight: BoolArray) -> FloatArray:
        """The value of each column of the model that these tight rows hold at a bound that t leaves alone, or NaN."""
        values = np.full(len(self.column_units), np.nan)
        is_column_bound = self._variables < len(values)
        is_constant = abs(self.limits[:, :-1]).sum(axis=1) == 0
        rows = tight & is_column_bound & is_constant
        columns = self._variables[rows]
        bounds = (self._sides * value_at(self.limits, self.middle))[rows]
        values[columns] = bounds * self.column_units[columns] + 0.0  # the sum turns -0.0 into 0.0
        return values

    def independent_groups(self) -> IntArray:
        """For each entry of t, the number of its group. No two groups act on connected parts of the LP."""
        # The nodes of the graph are the entries of t, the columns and the rows.
        square = sp.csr_array((len(self.lower),) * 2)
        on_columns, on_rows = self.costs[:, :-1], self.limits[:, :-1]
        links = sp.block_array([[square, on_columns.T, None], [None, None, self.matrix.T], [on_rows, None, None]])
        components = connected_components(links != 0, directed=False)[1][: len(self.lower)]
        return np.unique(components, return_inverse=True)[1].astype(np.int64)

    def part(self, varies: BoolArray) -> Family:
        """The family in which the other entries of t stay at the middle."""
        lower, upper = (self.request_at(np.where(varies, end, self.middle)) for end in (self.lower, self.upper))
        return Family(self._model, Box(lower, upper), self._scaling)

    def fitted_to(self, optima: list[FloatArray]) -> Family:
        """The same LPs, in units that suit these values of x too."""
        sizes = np.abs([np.zeros(len(self.column_units)), *optima]).max(axis=0) * self.column_units
        scaling = fitted(self._scaling, self._model.matrix, sizes)
        if np.array_equal(scaling.columns, self.column_units):
            return self
        return Family(self._model, self._box, scaling)

    def _entries_of(self, model: Model, at_base: dict[str, FloatArray]) -> dict[str, sp.csr_array]:
        """The costs and each kind of limit, as matrices on (t, 1). An infinite limit reads 0."""
        if model.parameters is None:
            maps = {target: sp.csc_array((len(at_base[target]), model.num_columns)) for target in TARGETS}
            maps["cost"] = sp.eye_array(model.num_columns, format="csc")
        else:
            maps = dict(model.parameters.maps)
        return {
            target: sp.hstack(
                [
                    maps[target][:, self._varying].multiply(self._unit),
                    sp.csc_array(np.where(np.isinf(constant), 0, constant)[:, None]),
                ],
                format="csr",
            )
            for target, constant in at_base.items()
        }


def value_at(function: FloatArray | sp.csr_array, t: FloatArray) -> FloatArray:
    """The values of affine functions, one a row."""
    return np.asarray(function @ np.append(t, 1.0))


def lowest_corners(functions: FloatArray, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each affine function, its least value in a box and the corner that has it."""
    corners = np.where(functions[:, :-1] > 0, lower, upper)
    return (functions[:, :-1] * corners).sum(axis=1) + functions[:, -1], corners


def _cost_unit(sizes: FloatArray) -> float:
    if not sizes.any():
        return 1.0
    return float(power_of_two(max(sizes[sizes > 0].min(), sizes.max() / _LARGEST_COST)))

"""How a basis that is optimal for one member fares in the rest of the box."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.polytope import Guards
from streamsketch.lp.tolerances import COVER_TOLERANCES, TOLERANCES

_DRAWS = 2
"""Random vectors for each estimate of a size. One alone is too often small by chance."""
_MOST_NUMBERS = 4_000_000
"""In the dense arrays of one region, which is 32 MB for a copy of them."""


class DenseFamily:
    """The family in the form that all regions start from: the rows [I; G], their limits [0; b], and the costs c.

    The rows of I let a free column that is nonbasic be treated like a tight row, namely x_j = 0.
    """

    def __init__(self, family: Family) -> None:
        """Raises `Undecided` if regions would take too much memory."""
        columns, width = family.costs.shape
        if sum(family.matrix.shape) * width > _MOST_NUMBERS:
            raise Undecided
        self.matrix = sp.vstack([sp.eye_array(columns), family.matrix], format="csr")
        self.limits = np.vstack([np.zeros((columns, width)), family.limits.toarray()])
        self.costs = family.costs.toarray()
        self.is_pair = np.r_[np.zeros(columns, np.bool_), family.is_pair]


class Region:
    """Where a basis is optimal: the t at which none of `guards` is negative.

    With N the rows that the basis holds tight, x = inv(N) b_N(t) and z_N = inv(N') c(t). The guards are the duals of
    those rows and the slacks of the others. Letting row k go moves x along the edge inv(N) e_k.
    """

    def __init__(self, family: DenseFamily, nonbasic: IntArray) -> None:
        """Raises `Undecided`."""
        matrix, limits, is_pair = family.matrix, family.limits, family.is_pair
        columns = matrix.shape[1]
        self._random = np.random.default_rng(0)
        self._tight = matrix[nonbasic]
        try:
            self._factors = splu(self._tight.tocsc())
        except (RuntimeError, ValueError):  # singular, or not square
            raise Undecided from None
        self.x, x_errors = self._solve(limits[nonbasic], "N")
        duals, dual_errors = self._solve(family.costs, "T")

        others = np.setdiff1d(np.arange(columns, len(is_pair)), nonbasic, assume_unique=True)
        rows = matrix[others]
        slacks = rows @ self.x - limits[others]
        slack_sizes = abs(rows) @ np.abs(self.x) + np.abs(limits[others]) + sum(np.abs(rows @ e) for e in x_errors)
        dual_sizes = np.abs(duals) + sum(np.abs(e) for e in dual_errors)
        for sizes in slack_sizes, dual_sizes:  # even a refined solve leaves a trace on an entry that should be zero
            sizes += np.finfo(np.float64).eps * sizes.max(axis=0, initial=0)

        # The dual of a free column and the slack of an equation have to be zero, so they get a guard of each sign.
        free = np.flatnonzero(nonbasic < columns)
        self._edges = np.r_[np.flatnonzero(is_pair[nonbasic]), free, free]
        equations = np.flatnonzero(~is_pair[others])
        values = np.vstack([duals[self._edges], slacks, -slacks[equations]])
        values[len(self._edges) - len(free) : len(self._edges)] *= -1
        self.guards = Guards(values, np.vstack([dual_sizes[self._edges], slack_sizes, slack_sizes[equations]]))
        self.priced_rows: IntArray = nonbasic[self._edges] - columns
        """The family's row for each of the first guards, which are the duals. Negative for a free column."""

    def edges_leave(self, normal: FloatArray) -> BoolArray:
        """For each of the duals: whether its edge is at an angle to the slice with this normal."""
        probes = np.column_stack([normal, self._random.standard_normal((len(normal), _DRAWS))])
        readings = np.abs(self._factors.solve(probes, "T"))[self._edges]
        slopes = readings[:, 0]
        lengths = readings[:, 1:].mean(axis=1)  # an edge's product with a random vector is about its length
        return np.asarray(slopes > COVER_TOLERANCES.edge_slope_share * TOLERANCES.probe_slope * lengths)

    def _solve(self, right: FloatArray, transposed: str) -> tuple[FloatArray, list[FloatArray]]:
        """Solve with N, or with N' if `transposed` is "T", and refine once.

        Also returns how the solution would change if each term of the system changed by a random multiple of itself.
        Those changes, times the machine's precision, estimate its rounding.
        """
        matrix = self._tight.T if transposed == "T" else self._tight
        used = np.flatnonzero(right.any(axis=0))  # most parameters move only costs, or only limits
        solution = np.zeros_like(right)
        errors = [np.zeros_like(right) for _ in range(_DRAWS)]
        part = self._factors.solve(right[:, used], transposed)
        part += self._factors.solve(right[:, used] - matrix @ part, transposed)
        solution[:, used] = part
        terms = abs(matrix) @ np.abs(part)
        for error in errors:
            error[:, used] = self._factors.solve(terms * self._random.standard_normal((len(terms), 1)), transposed)
        return solution, errors

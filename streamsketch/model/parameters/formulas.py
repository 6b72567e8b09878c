"""From a request to the entries of its LP, each right to about 1e-13 of itself.

An entry is first summed plainly and in order, as `base + factors @ (request - origin)`. Where those terms cancel
heavily it is summed again with care, in one of two ways:

    constant + factors @ request              if its constant, its value where all parameters are 0, is known
    own + factors @ (request - defaults)      otherwise, from the model's own entry

A careful sum that is no larger than the rounding of the user's numbers is zero, and bounds that cross by no more than
that meet. `lp/request_map.py` does all this in compiled code, with the same digits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.model.numbers import HEAVY_CANCELLATION
from streamsketch.model.parameters.careful_sums import Terms, careful_sums


class Formulas(NamedTuple):
    """How to compute the entries that a request can change, which are called the outputs here.

    In order, they are the offset, the two bounds of each moving variable, and all the costs if any of them moves.
    The variables are the columns and then the rows. Most arrays have an entry for each output.
    """

    defaults: FloatArray
    """An infinite one is 0 here, and `own` has the entries to match."""
    origin: FloatArray
    moving: IntArray
    """The variables with a bound that follows a parameter."""
    lower_gives_way: BoolArray
    """For each of those, which bound moves to the other when they meet."""
    places: IntArray
    """Where each output stands when the entries of all targets are joined."""
    factors: sp.csr_array
    factor_sizes: sp.csr_array
    own: FloatArray
    """The model's own entries, which are the outputs at the defaults."""
    base: FloatArray
    """The outputs at the origin."""
    margin: FloatArray
    """Counts as one more term of the plain sum, for what `base` may be off by. Infinite if that sum will not do."""
    has_constant: BoolArray
    start: FloatArray
    """Where the careful sum starts: at the constant if it is known, and otherwise at the model's own entry."""
    start_rounding: FloatArray
    """How far `start` may be from the number that the user meant."""

    @property
    def lowers(self) -> slice:
        return slice(1, self.costs.start, 2)

    @property
    def uppers(self) -> slice:
        return slice(2, self.costs.start, 2)

    @property
    def costs(self) -> slice:
        return slice(1 + 2 * len(self.moving), None)

    def outputs_at(self, requests: FloatArray) -> FloatArray:
        """One row for each row of `requests`."""
        shifted = (requests - self.origin).T
        outputs: FloatArray = (self.factors @ shifted).T + self.base
        sizes = (self.factor_sizes @ np.abs(shifted)).T + self.margin
        cancels = np.abs(outputs) < HEAVY_CANCELLATION * sizes
        if cancels.any():
            outputs[cancels] = self._careful_outputs(requests, *np.nonzero(cancels))[0]
        crosses = outputs[:, self.lowers] > outputs[:, self.uppers]
        if crosses.any():
            lower, upper = self._let_bounds_meet(requests, *np.nonzero(crosses))
            outputs[:, self.lowers][crosses] = lower
            outputs[:, self.uppers][crosses] = upper
        return outputs

    def _let_bounds_meet(self, requests: FloatArray, rows: IntArray, pairs: IntArray) -> tuple[FloatArray, FloatArray]:
        """For pairs of bounds that seem to cross, each in its row of `requests`. Those that truly do stay crossed."""
        lower, lower_rounding = self._careful_outputs(requests, rows, 1 + 2 * pairs)
        upper, upper_rounding = self._careful_outputs(requests, rows, 2 + 2 * pairs)
        forgiven = lower_rounding + upper_rounding
        meet = (lower > upper) & (lower - upper <= forgiven)
        meeting_point = np.where(self.lower_gives_way[pairs], upper, lower)
        return np.where(meet, meeting_point, lower), np.where(meet, meeting_point, upper)

    def _careful_outputs(self, requests: FloatArray, rows: IntArray, chosen: IntArray) -> tuple[FloatArray, FloatArray]:
        """The chosen outputs, each for its row of `requests`, and how far the user's rounding can move them."""
        owner, parameter, factor = factors_of(self.factors, chosen)
        value = requests[rows[owner], parameter]
        default = self.defaults[parameter]
        reference = np.where(self.has_constant[chosen[owner]], 0.0, default)
        sums, rounding = careful_sums(self.start[chosen], Terms(owner, factor, value, reference))
        rounding += self.start_rounding[chosen]
        sums[np.abs(sums) <= rounding] = 0.0
        is_at_defaults = np.bincount(owner, value != default, len(chosen)) == 0
        return np.where(is_at_defaults, self.own[chosen], sums), rounding


def factors_of(factors: sp.csr_array, chosen: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
    """For each factor in the chosen rows: the row's place in `chosen`, the parameter, and the factor itself."""
    counts = factors.indptr[chosen + 1] - factors.indptr[chosen]
    owner = np.repeat(np.arange(len(chosen)), counts)
    skipped = factors.indptr[chosen] - (counts.cumsum() - counts)
    at = np.arange(len(owner)) + skipped[owner]
    return owner, factors.indices[at], factors.data[at]

"""The proof, for the Python code that has an answer from elsewhere than the compiled loop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.boxes import boxed
from streamsketch.jit.lanes import LANES
from streamsketch.lp.batch import BatchArrays, no_cost
from streamsketch.lp.proof.entries import Case, prove_first
from streamsketch.lp.proof.state import Verdict, new_proof
from streamsketch.lp.standard_form import StandardForm


class Proved(NamedTuple):
    ties: IntArray
    """The nonbasic variables whose reduced cost is zero."""
    is_doubtful: bool


class Prover:
    def __init__(self, form: StandardForm) -> None:
        self._proof = new_proof(form)
        self._box = boxed(Case(form, self._proof))
        self.has_missed_limits = False
        """Whether the last answer that failed did so for a row or a bound, and not for its duals alone."""
        self.has_tolerance = bool(form.tolerance.any())
        self.is_known_feasible = False
        """Whether a point has passed for bounds that never change. Without a point, a ray proves nothing."""

    def is_feasible(self, form: StandardForm, x: FloatArray) -> bool:
        """A feasible point is optimal for no cost."""
        everything = np.ones(form.d + form.m, np.bool_)
        return self.check(form, no_cost(form.d, form.m), x, np.zeros(form.m), everything) is not None

    def check(
        self, form: StandardForm, arrays: BatchArrays, x: FloatArray, y: FloatArray, basic: BoolArray
    ) -> Proved | None:
        """Write x and y, given in the standard form's units, as the first answer. Returns None unless they pass.

        `form` gives the bounds that move, and the offset.
        """
        lower, upper = form.lower, form.upper
        if self.has_tolerance:
            lower, upper = _bounds_that_hold(form, x)
            self._proof.lower[: form.d] = lower[: form.d]
            self._proof.upper[: form.d] = upper[: form.d]
        bounds = self._proof.bounds.reshape(-1, LANES)
        bounds[0] = form.offset
        bounds[1::2] = lower[form.moving, None]
        bounds[2::2] = upper[form.moving, None]
        self._proof.y[: LANES * form.m : LANES] = y
        for flush in True, False:
            arrays.x[0] = x
            verdict = Verdict(*prove_first(self._box, arrays, basic, flush))
            self.has_missed_limits = bool(verdict.infeasible)
            if verdict.infeasible:
                break
            if not verdict.improvable:
                return Proved(self._proof.candidates[: verdict.candidates].copy(), bool(verdict.doubtful))
        return None


def _bounds_that_hold(form: StandardForm, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A column's bound that x misses by no more than the user's tolerance is moved to x."""
    lower, upper, tolerance = form.lower.copy(), form.upper.copy(), form.tolerance[: form.d]
    np.copyto(lower[: form.d], x, where=(x < lower[: form.d]) & (x >= lower[: form.d] - tolerance))
    np.copyto(upper[: form.d], x, where=(x > upper[: form.d]) & (x <= upper[: form.d] + tolerance))
    return lower, upper

"""The proof that an answer is optimal for the original LP.

1. Column bounds hold exactly. Row i holds, or is tight, within `primal * (sum_j |a_ij x_j| + |b_i|)`.
2. y_i is set to zero unless row i is tight on the side that its sign needs.
3. With d = c - A'y, a d_j that rewards a possible move is within `dual * (|c_j| + sum_i |a_ij y_i|)`.

Each quantity is judged against its own terms, so the test reads the same in any units, and the standard form's powers
of two change nothing in it. It reads the model, the cost, x and y, and nothing of the solver that found them.

`conditions` holds these tests, for eight numbers at once. The eight are the answers of a block in `block`, and
neighbouring variables of one answer in `single`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.boxes import Box, boxed, opened
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import LANES
from streamsketch.lp.batch import BatchArrays, no_cost
from streamsketch.lp.proof.block import prove_block
from streamsketch.lp.proof.single import prove_each
from streamsketch.lp.proof.state import Proof, Verdict, new_proof
from streamsketch.lp.standard_form import StandardForm

_SMALLEST_BLOCK = 4
"""Fewer answers than this are proved sooner one by one."""


@inline
def prove(form: StandardForm, proof: Proof, arrays: BatchArrays, first: int, count: int, known: BoolArray) -> Verdict:
    """Check `arrays.x[first : first + count]` with `proof.y`. Leaves x, duals and objective in the model's units."""
    if count < _SMALLEST_BLOCK:
        return prove_each(form, proof, arrays, first, count, known, True)
    return prove_block(form, proof, arrays, first, count, known)


class _Case(NamedTuple):
    form: StandardForm
    proof: Proof


class Proved(NamedTuple):
    ties: IntArray
    """The nonbasic variables whose reduced cost is zero."""
    is_doubtful: bool


class Prover:
    """The proof, for Python."""

    def __init__(self, form: StandardForm) -> None:
        self._proof = new_proof(form)
        self._box = boxed(_Case(form, self._proof))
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
        bounds = self._proof.bounds.reshape(-1, LANES)
        bounds[0] = form.offset
        bounds[1::2] = form.lower[form.moving, None]
        bounds[2::2] = form.upper[form.moving, None]
        self._proof.y[: LANES * form.m : LANES] = y
        for flush in True, False:
            arrays.x[0] = x
            verdict = _prove_first(self._box, arrays, basic, flush)
            if verdict.infeasible:
                break
            if not verdict.improvable:
                return Proved(self._proof.candidates[: verdict.candidates].copy(), bool(verdict.doubtful))
        return None


@entry
def _prove_first(box: Box[_Case], arrays: BatchArrays, known: BoolArray, flush: bool) -> Verdict:
    case = opened(box)
    return prove_each(case.form, case.proof, arrays, 0, 1, known, flush)

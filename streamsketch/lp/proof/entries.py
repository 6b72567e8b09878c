"""The two ways into the proof: from the compiled loop, and from Python."""

from __future__ import annotations

from typing import NamedTuple

from streamsketch.arrays import BoolArray
from streamsketch.jit.boxes import Boxed, opened
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.batch import BatchArrays
from streamsketch.lp.proof.block import prove_block
from streamsketch.lp.proof.single import prove_each
from streamsketch.lp.proof.state import Proof, Verdict
from streamsketch.lp.standard_form import StandardForm

_SMALLEST_BLOCK = 4
"""Fewer answers than this are proved sooner one by one."""


@inline
def prove(form: StandardForm, proof: Proof, arrays: BatchArrays, first: int, count: int, known: BoolArray) -> Verdict:
    """Check `arrays.x[first : first + count]` with `proof.y`. Leaves x, duals and objective in the model's units."""
    if count < _SMALLEST_BLOCK:
        return prove_each(form, proof, arrays, first, count, known, True)
    return prove_block(form, proof, arrays, first, count, known)


class Case(NamedTuple):
    form: StandardForm
    proof: Proof


@entry
def prove_first(box: Boxed[Case], arrays: BatchArrays, known: BoolArray, flush: bool) -> tuple[int, int, int, int, int]:
    """Returns the fields of the `Verdict`."""
    case = opened(box)
    verdict = prove_each(case.form, case.proof, arrays, 0, 1, known, flush)
    return verdict.infeasible, verdict.improvable, verdict.doubtful, verdict.tied, verdict.candidates

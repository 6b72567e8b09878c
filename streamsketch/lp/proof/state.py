"""What the proof works on, and what it finds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import LANES, LaneMask, Lanes, aligned_rows, aligned_zeros, load, splat
from streamsketch.jit.structs import Struct
from streamsketch.lp.standard_form import StandardForm


class ProofState(Struct):
    sizes_wanted: int
    """For this many more blocks, |A| |x| is summed at once. Otherwise |A x| stands in for it while that decides."""
    rescaled: int
    """The length of the list `to_rescale`."""


class Proof(NamedTuple):
    y: FloatArray
    """The duals to check, in the standard form's units, one lane an answer."""
    lower: FloatArray
    upper: FloatArray
    """The bounds of all variables. Those that move are the last single answer's."""
    place: IntArray
    """For a variable that moves, where in `bounds` its lower and then its upper bound stand; else zero."""
    bounds: FloatArray
    """One lane an answer. Begins with the offsets."""
    candidates: IntArray
    """Variables, not among those called known, whose reduced cost is zero or rewards a move."""
    gains: FloatArray
    """For each candidate, the most that a unit move gains."""
    # Work space for a single answer.
    single_y: FloatArray
    candidate_of: IntArray
    """For a variable among the candidates, its place there."""
    # Work space for a block.
    activity: FloatArray
    sizes: FloatArray
    """A x and |A| |x|"""
    to_rescale: IntArray
    """Where those vectors of x begin that the model's units change."""
    tile: FloatArray
    state: ProofState


class Verdict(NamedTuple):
    """What the proof has found in each lane. An answer is proved unless it is infeasible or improvable."""

    infeasible: LaneMask
    improvable: LaneMask
    doubtful: LaneMask
    """Large duals cancel, so that the proof says little about the objective; a better answer should be looked for."""
    tied: LaneMask
    """Some candidate belongs to this answer."""
    candidates: int
    """The length of the list `Proof.candidates`."""


@inline
def with_improvable(verdict: Verdict, lanes: LaneMask) -> Verdict:
    return Verdict(verdict.infeasible, verdict.improvable | lanes, verdict.doubtful, verdict.tied, verdict.candidates)


def new_proof(form: StandardForm) -> Proof:
    y, activity, sizes = aligned_rows(3, LANES * (form.m + LANES))
    variables = form.d + form.m
    lower, upper = aligned_rows(2, variables + LANES)
    lower[:variables] = form.lower
    upper[:variables] = form.upper
    place = np.zeros(variables, np.int64)
    place[form.moving] = LANES * (1 + 2 * np.arange(len(form.moving)))
    bounds = aligned_zeros(LANES * (1 + 2 * len(form.moving)))
    bounds[:LANES] = form.offset
    return Proof(
        y=y,
        lower=lower,
        upper=upper,
        place=place,
        bounds=bounds,
        candidates=np.zeros(variables, np.int64),
        gains=np.zeros(variables),
        single_y=aligned_zeros(form.m + 1),
        candidate_of=np.zeros(variables, np.int64),
        activity=activity,
        sizes=sizes,
        to_rescale=np.zeros(form.d // LANES, np.int64),
        tile=aligned_zeros(2 * LANES * LANES),
        state=ProofState.zeros(),
    )


@inline
def bounds_of(proof: Proof, j: int) -> tuple[Lanes, Lanes]:
    """One lane an answer."""
    place = proof.place[np.uint64(j)]
    if place:
        return load(proof.bounds, place), load(proof.bounds, place + LANES)
    return splat(proof.lower[np.uint64(j)]), splat(proof.upper[np.uint64(j)])

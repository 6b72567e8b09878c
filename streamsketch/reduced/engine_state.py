"""What the compiled loop works on, and the entries that change its working set."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.boxes import Boxed, opened
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import LANES, aligned_zeros, padded
from streamsketch.jit.structs import Struct
from streamsketch.lp.face import NO_PROBE, Probe, blank_probe
from streamsketch.lp.proof.state import Proof, new_proof
from streamsketch.lp.request_map import RequestMap
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.moving_bounds import MovingBounds
from streamsketch.reduced.basis.tableau import Tableau, add_columns, clear
from streamsketch.reduced.faces.search_budget import SearchBudget, earn_in_kernel
from streamsketch.reduced.memory.vertices import VertexMemory
from streamsketch.reduced.network.tree import FlowNetwork
from streamsketch.reduced.prices import HIGHS_PIVOT_WORK

_FLAT_FACES = 1024
"""The size of the hash table `Stream.flat_faces`."""
_PLAIN_WORK = 2
"""Pivots add to the search budget as if they had taken this many times their work. That is about what they would take
in a simplex that did not skip zeros and rows."""


class StreamState(Struct):
    failed_at: int
    failed_before: int
    """The clock at the last two proofs that called for more columns."""
    resume: int
    """Whether the next cost is one that the simplex left half done."""
    checks_skipped: int
    """Costs still to start from the reference with no look at the previous answer."""
    warm_start_misses: int
    """How often, lately, that look has been in vain."""
    warm_starts: int
    reference_starts: int
    """The costs since the last refresh that started from the previous answer, and from the reference."""
    summed: int
    """The costs in `cost_sum`."""
    unclipped_until: int
    """Until the clock reads this, penalties are taken at their true size."""
    polished_until: int
    """Until the clock reads this, answers are polished before their proof."""
    pause_work: int
    """A solve pauses after this much work."""
    probed_rank: int
    """The rank of the slice that `Stream.probe` is for; negative if there is none, so that every face is suspect."""
    slice_number: int
    """Goes up when the probe is for another sketch; one sketch's slice only grows."""
    dimension_bound: int
    """A slice of this rank holds every face."""
    marks_points: int
    """Whether `Suspects.MARK_POINTS` may be used."""
    references: int
    """How often the working set has been built anew."""
    walks_pivot: int
    """Whether the last walk that cleared a face took pivots, so that such faces are worth remembering."""


class Stream(NamedTuple):
    """What the loop keeps from one cost to the next, whatever the reference."""

    proof: Proof
    prices: FloatArray
    """The reference's reduced costs, one row a lane."""
    probe: Probe
    probe_prices: FloatArray
    flat_faces: IntArray
    """The keys of some faces that walks have shown to lie in the slice."""
    ties: FloatArray
    dual_roundings: FloatArray
    """For each lane of the block in hand, a reduced cost is a tie within `tie + dual_rounding * |a_j|_1`."""
    polished_duals: FloatArray
    """One lane an answer."""
    leeway: FloatArray
    """For each variable, the miss of a bound that the dual simplex may leave to the proof."""
    cost_sum: FloatArray
    """A sum of recent costs, each scaled to size 1, or of parameters: its optimum is a central vertex."""
    state: StreamState


class Engine(NamedTuple):
    """Everything that the compiled loop reads and changes. `WorkingSet` builds it, and passes it in a box."""

    form: StandardForm
    reference: Reference
    tableau: Tableau
    stream: Stream
    budget: SearchBudget
    memory: VertexMemory
    requests: RequestMap
    moving: MovingBounds
    network: FlowNetwork


def new_stream(form: StandardForm, request_length: int, dimension_bound: int, marks_points: bool) -> Stream:
    width = padded(form.d) + LANES
    state = StreamState.zeros()
    state.probed_rank = NO_PROBE.rank
    state.dimension_bound = dimension_bound
    state.marks_points = marks_points
    prices = aligned_zeros(LANES * width).reshape(LANES, width)
    return Stream(
        new_proof(form),
        prices,
        blank_probe(form.d),
        aligned_zeros(width),
        np.zeros(_FLAT_FACES, np.int64),
        aligned_zeros(LANES),
        aligned_zeros(LANES),
        aligned_zeros(LANES * form.m),
        _leeway_of(form),
        np.zeros(request_length),
        state,
    )


def _leeway_of(form: StandardForm) -> FloatArray:
    """For each variable, by how much the dual simplex may leave it outside its bounds, within the user's tolerance.

    Putting a column on its bound moves its rows, so their tolerances limit the column's leeway too.
    """
    leeway = TOLERANCES.widest * form.tolerance
    if leeway.any():
        start, row, value = form.matrix
        variable = np.repeat(np.arange(len(leeway)), np.diff(start))
        np.minimum.at(leeway, variable, leeway[form.d + row] / np.abs(value))
    return leeway + TOLERANCES.harris


@inline
def parts_of(engine: Engine) -> tuple[StandardForm, Reference, Tableau, Stream]:
    return engine.form, engine.reference, engine.tableau, engine.stream


@inline
def is_polishing(engine: Engine) -> bool:
    return engine.tableau.state.clock < engine.stream.state.polished_until


@inline
def earn_for_pivots(engine: Engine, work_before: int, pivots_before: int) -> None:
    """Add a solve's share to the search budget. The arguments are the counts from before the solve.

    Pivots that are dearer than HiGHS's earn no more, or the sketch would tip a close race with HiGHS.
    """
    counts = engine.tableau.state
    highs_work = HIGHS_PIVOT_WORK * (counts.pivots - pivots_before)
    earn_in_kernel(engine.budget, min(_PLAIN_WORK * (counts.work - work_before), highs_work))


@entry
def empty_working_set(box: Boxed[Engine], watched_rows: IntArray) -> None:
    engine = opened(box)
    engine.stream.state.references += 1
    clear(engine.form, engine.reference, engine.tableau, watched_rows)


@entry
def widen(box: Boxed[Engine], variables: IntArray) -> tuple[int, int, int]:
    """Returns how many variables fitted, and then the `PoolSizes` that the next ones need."""
    engine = opened(box)
    added, wanted = add_columns(engine.form, engine.reference, engine.tableau, variables)
    return added, wanted.rows, wanted.columns

"""Remembered vertices, for streams whose solves take many pivots.

A cost that comes back gets its earlier x and y, which face the proof again. A cost close to an earlier one starts from
that one's basis. Closeness is judged on signatures: sixteen random projections of a cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    aligned_zeros,
    copy,
    fill,
    first_lane,
    fma,
    lane_of,
    load,
    load_part,
    magnitude,
    select,
    smaller,
    smallest,
    splat,
    store,
    total,
    vector_of,
)
from streamsketch.jit.structs import Struct
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.partition import count_exchanged
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.memory.statuses import BASIC, bound_of, pivot_to, write_statuses
from streamsketch.reduced.randomness import hash_of

NO_VERTEX = -1
UNEXAMINED, POINT = -2, -1
"""In `VertexMemory.faces`, beside the numbers of slices."""

_SIGNATURE = 2 * LANES
"""The number of random projections in a signature."""
_WEIGHTS = 4096
"""The projections' weights repeat after this many columns, so that they stay in the cache."""
_MOST_VERTICES = 8192
_LEAST_WORK = 10_000
_LEAST_WORK_A_VARIABLE = 4
"""Solves are worth remembering once they take more than the first, and the second for each variable."""
_SHORTCUT_PIVOTS = 0.8
"""A vertex is a shortcut if it took at least this many pivots for each exchange that the way back to it takes."""
_MEAN_WINDOW = 32
"""The running mean of the signatures follows about this many of the latest costs."""
_SCATTERING_PRIME = 7919
"""Multiplying a count by this spreads it over the places of a full memory."""
_NEVER_ZERO = 1e-300
"""Keeps a cost of all zeros from causing a division by zero."""
_MUCH_NEARER = 0.1
"""A remembered cost must have at most this share of the squared distance to the previous cost, and to the mean."""
_MOST_LOOKS_SKIPPED = 16
"""While no near cost is found, at most this many solves in a row go without looking for one."""
_SAMPLE_LENGTH = 8
_SAMPLE_PERIOD = 128
"""The sample of a time series is the first so many costs of every period."""


class MemoryState(Struct):
    count: int
    capacity: int
    """How many vertices there are, and how many the memory budget allows."""
    is_active: int
    """Whether solves have lately been dear enough for their costs to be looked up."""
    is_remembering: int
    """Whether the cost in hand may start from a remembered vertex, and has its own vertex kept."""
    replaying: int
    """For this many more solves the stream counts as a replay, because an earlier cost has come back exactly."""
    mean_work: float
    work_before: int
    pivots_before: int
    """The simplex's counts when the cost in hand began."""
    vertex: int
    """The place of the cost in hand, if it has one."""
    misses: int
    looks_skipped: int
    """Looks for a near cost that find nothing make the next ones rarer."""
    hits: int
    """How many costs so far have met their own vertex, or that of a near cost."""


class VertexMemory(NamedTuple):
    # One row a vertex.
    keys: IntArray
    """The hash of a cost whose answer is proved; else zero."""
    statuses: NDArray[np.uint8]
    answers: FloatArray
    """y, then the basic entries of x, and a spare place, so that loops over x need no branch."""
    faces: IntArray
    """The number of a slice that holds the optimal face, or UNEXAMINED, or POINT if the face is the vertex."""
    signatures: FloatArray
    """For eight vertices at a time, one a lane."""
    # One entry a lane of the block in hand.
    lane_keys: IntArray
    lane_vertices: IntArray
    weights: FloatArray
    """Of the projections. Column j takes the sixteen from place j mod `_WEIGHTS` on."""
    signature: FloatArray
    previous: FloatArray
    mean: FloatArray
    state: MemoryState


def bytes_per_vertex(form: StandardForm) -> int:
    statuses = form.d + form.m
    numbers = (2 * form.m + 1) + _SIGNATURE + 2  # the answer, the signature, the key and the face
    return statuses + 8 * numbers


def new_memory(form: StandardForm, most_bytes: float) -> VertexMemory:
    """The system provides the arrays' pages only as they are filled."""
    capacity = int(min(most_bytes / bytes_per_vertex(form), _MOST_VERTICES))
    state = MemoryState.zeros()
    state.capacity = capacity
    places = np.arange(min(form.d, _WEIGHTS) + _SIGNATURE + LANES)
    return VertexMemory(
        keys=np.empty(capacity, np.int64),
        statuses=np.empty((capacity, form.d + form.m), np.uint8),
        answers=np.empty((capacity, 2 * form.m + 1)),
        faces=np.empty(capacity, np.int64),
        signatures=np.empty((capacity + LANES) * _SIGNATURE),
        lane_keys=np.zeros(LANES, np.int64),
        lane_vertices=np.zeros(LANES, np.int64),
        weights=np.sin(places**2 + 1),  # as good as random, at less cost
        signature=aligned_zeros(_SIGNATURE),
        previous=aligned_zeros(_SIGNATURE),
        mean=aligned_zeros(_SIGNATURE),
        state=state,
    )


@kernel
def look_up(memory: VertexMemory, cost: FloatArray, lane: int) -> int:
    """The vertex that answered this very cost, or NO_VERTEX."""
    key = 0
    bits = cost.view(np.int64)
    for j in range(len(bits)):
        key += hash_of(bits[j], j)
    key |= 1  # zero stands for no key
    found = NO_VERTEX
    for vertex in range(memory.state.count):
        found = max(found, vertex if memory.keys[vertex] == key else NO_VERTEX)
    memory.lane_keys[lane] = key
    memory.lane_vertices[lane] = found
    memory.state.hits += found != NO_VERTEX
    is_from_earlier_block = NO_VERTEX < found < memory.state.count - LANES  # a block may be solved twice
    if is_from_earlier_block:
        memory.state.replaying = 2 * _SAMPLE_PERIOD
    return found


@kernel
def write_remembered_point(memory: VertexMemory, form: StandardForm, vertex: int, x: FloatArray) -> None:
    status, answer = memory.statuses[vertex], memory.answers[vertex]
    used = form.m
    for j in range(form.d):
        is_basic = status[j] == BASIC
        x[j] = answer[np.uint64(used)] if is_basic else bound_of(status[j], form.lower[j], form.upper[j], 0.0)
        used += is_basic


@inline
def write_remembered_duals(memory: VertexMemory, form: StandardForm, lane: int, y: FloatArray) -> None:
    answer = memory.answers[memory.lane_vertices[lane]]
    for i in range(form.m):
        y[LANES * i + lane] = answer[i]


@kernel
def start_from_nearest(
    memory: VertexMemory, form: StandardForm, tableau: Tableau, cost: FloatArray, known: int
) -> bool:
    """Returns whether the simplex has moved to a remembered vertex. `known` is what `look_up` found."""
    state = memory.state
    usual_distance = _write_signature(memory, form, cost)
    state.vertex = known
    state.looks_skipped -= 1
    if state.looks_skipped >= 0 and known == NO_VERTEX:
        return False
    nearest = _nearest(memory, _MUCH_NEARER * usual_distance)
    if nearest == NO_VERTEX:
        state.misses = min(state.misses + 1, _MOST_LOOKS_SKIPPED * LANES)
        state.looks_skipped = state.misses // LANES
        return False
    state.misses = 0
    state.hits += known == NO_VERTEX
    state.vertex = nearest if known == NO_VERTEX else known
    pivot_to(tableau, memory.statuses[nearest])
    return True


@inline
def begin_solve(memory: VertexMemory, form: StandardForm, tableau: Tableau, is_time_series: bool) -> None:
    """Take the work of the solve before into a running mean over about a block, which turns the memory on or off.

    On a time series the previous answer is the best start. So only a sample of it is kept, unless costs come back.
    """
    state = memory.state
    state.mean_work += (tableau.state.work - state.work_before - state.mean_work) / LANES
    are_solves_dear = state.mean_work > _LEAST_WORK + _LEAST_WORK_A_VARIABLE * (form.d + form.m)
    state.is_active = are_solves_dear and state.capacity > 0
    is_in_sample = tableau.state.clock % _SAMPLE_PERIOD < _SAMPLE_LENGTH
    state.replaying -= 1
    is_wanted = not is_time_series or state.replaying > 0 or is_in_sample
    state.is_remembering = state.is_active != 0 and is_wanted
    state.work_before = tableau.state.work
    state.pivots_before = tableau.state.pivots
    state.vertex = NO_VERTEX


@kernel
def remember_point(
    memory: VertexMemory, form: StandardForm, reference: Reference, tableau: Tableau, x: FloatArray, lane: int
) -> None:
    """Keep the vertex that the cost in hand has reached. `remember_duals` completes it."""
    state = memory.state
    # Only a shortcut is offered to other costs.
    is_a_shortcut = tableau.state.pivots - state.pivots_before >= _SHORTCUT_PIVOTS * count_exchanged(tableau.basic)
    vertex = claim_place(memory, tableau.state.pivots, lane, is_a_shortcut)
    write_statuses(form, reference, tableau, memory.statuses[vertex])
    remember_basic_values(memory, form, vertex, x)


@inline
def claim_place(memory: VertexMemory, chance: int, lane: int, is_a_shortcut: bool) -> int:
    """Where the vertex of the cost in hand is to be kept: in the place that the cost has had, or in a new one."""
    state = memory.state
    if state.vertex == NO_VERTEX:
        state.vertex = _new_place(memory, chance)
    vertex = memory.lane_vertices[lane] = state.vertex
    memory.keys[vertex] = 0
    for k in range(_SIGNATURE):
        at = _SIGNATURE * vector_of(vertex) + LANES * k + vertex % LANES
        memory.signatures[at] = memory.signature[k] if is_a_shortcut else np.inf
    return vertex


@inline
def remember_basic_values(memory: VertexMemory, form: StandardForm, vertex: int, x: FloatArray) -> None:
    """After the vertex's statuses have been written."""
    status, answer = memory.statuses[vertex], memory.answers[vertex]
    used = form.m
    for j in range(form.d):
        answer[np.uint64(used)] = x[j]
        used += status[j] == BASIC


@inline
def remember_duals(memory: VertexMemory, form: StandardForm, lane: int, y: FloatArray, face: int) -> None:
    vertex = memory.lane_vertices[lane]
    for later in range(lane + 1, LANES):
        if memory.lane_vertices[later] == vertex:  # it has been overwritten
            return
    answer = memory.answers[vertex]
    for i in range(form.m):
        answer[i] = y[LANES * i + lane]
    memory.keys[vertex] = memory.lane_keys[lane]
    memory.faces[vertex] = face


@inline
def _new_place(memory: VertexMemory, chance: int) -> int:
    """The next free place for a vertex, or a pseudo-random one, chosen by `chance`, if the memory is full.

    If the stream repeats a cycle that is longer than the memory, replacing the oldest vertex would never give a hit.
    """
    count = memory.state.count
    if count >= memory.state.capacity:
        return chance * _SCATTERING_PRIME % count
    if not count % LANES:
        fill(memory.signatures, _SIGNATURE * count, _SIGNATURE * (count + LANES), np.inf)
    memory.state.count += 1
    return count


@inline
def _write_signature(memory: VertexMemory, form: StandardForm, cost: FloatArray) -> float:
    """signature_k = sum_j w_jk c_j / |c|_1. Every entry takes part in every sum, or sparse costs would look alike.

    Returns its squared distance from the previous signature or from their mean, whichever is less.
    """
    signature = memory.signature
    copy(memory.previous, signature, 0, _SIGNATURE)
    first = second = sizes = splat(0.0)
    for at in range(0, len(cost), LANES):
        entries = load_part(cost, at) * load_part(form.column_scale, at)
        sizes = sizes + magnitude(entries)
        first_part = second_part = splat(0.0)
        for lane in range(LANES):
            first_part = fma(lane_of(entries, lane), load(memory.weights, at % _WEIGHTS + lane), first_part)
            second_part = fma(lane_of(entries, lane), load(memory.weights, at % _WEIGHTS + lane + LANES), second_part)
        first = first + first_part
        second = second + second_part
    store(signature, 0, first)
    store(signature, LANES, second)
    size = total(sizes) + _NEVER_ZERO
    to_previous = to_mean = 0.0
    for k in range(_SIGNATURE):
        signature[k] /= size
        to_previous += (signature[k] - memory.previous[k]) ** 2
        to_mean += (signature[k] - memory.mean[k]) ** 2
        memory.mean[k] += (signature[k] - memory.mean[k]) / min(memory.state.count + 1, _MEAN_WINDOW)
    return min(to_previous, to_mean)


@inline
def _nearest(memory: VertexMemory, limit: float) -> int:
    """The vertex whose signature is nearest, if its squared distance is below the limit."""
    best = splat(limit)
    where = splat(0.0)
    for at in range(0, memory.state.count, LANES):
        squares = splat(0.0)
        for k in range(_SIGNATURE):
            gap = load(memory.signatures, _SIGNATURE * at + LANES * k) - memory.signature[k]
            squares = fma(gap, gap, squares)
        best, where = smaller(squares, best), select(squares < best, at, where)
    if not smallest(best) < limit:
        return NO_VERTEX
    lane = first_lane(best <= smallest(best))
    return int(lane_of(where, lane)) + lane  # type: ignore[no-any-return]

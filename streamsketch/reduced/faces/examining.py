"""Compiled access to the optimal face or the ray at which the simplex stands.

`examine_face` is the quick test that each sample gets. The entries serve the longer search that Python leads.
"""

from __future__ import annotations

from streamsketch.arrays import FloatArray
from streamsketch.jit.boxes import Boxed, opened
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.batch import BatchArrays
from streamsketch.lp.face import passes_probe, read_probe, suspect_reading
from streamsketch.reduced.basis.lifting import write_edge, write_point
from streamsketch.reduced.basis.partition import NO_INDEX
from streamsketch.reduced.engine_state import Engine, parts_of
from streamsketch.reduced.faces.probing import confine_to_face, is_flat, price_probe, walk_face, write_sloping_edges
from streamsketch.reduced.randomness import hash_of
from streamsketch.reduced.simplex.primal import PAUSE_WORK


@inline
def examine_face(engine: Engine, rows: BatchArrays, may_search: bool, index: int, lane: int) -> tuple[bool, bool]:
    """Whether g'(x - x0) is seen to be zero all over the optimal face, and whether the face has ties."""
    form, reference, tableau, stream = parts_of(engine)
    has_ties = confine_to_face(tableau, stream.ties[lane], stream.dual_roundings[lane])
    if stream.state.probed_rank < 0 or not passes_probe(stream.probe, rows.x, index * form.d):
        return False, has_ties
    if not has_ties or stream.state.probed_rank >= stream.state.dimension_bound:
        return True, has_ties
    key = _face_key(engine) if stream.state.walks_pivot else 0
    place = (key >> 1) % len(stream.flat_faces)
    if key and stream.flat_faces[place] == key:
        return True, has_ties
    reading, distance, size = read_probe(stream.probe, rows.x, index * form.d)
    suspect = suspect_reading(distance, size)
    if not abs(reading) < suspect:  # it has outgrown the sketch's units, in which the walk would be too lenient
        return False, has_ties
    before, pivots = tableau.state.work, tableau.state.pivots
    price_probe(form, reference, tableau, stream.probe, stream.probe_prices)
    is_inside = is_flat(tableau, stream.probe_prices, suspect, _end_of_walk(engine) if may_search else 0.0)
    if may_search:
        engine.budget.left -= tableau.state.work - before
    if is_inside:
        stream.flat_faces[place] = key
        stream.state.walks_pivot = tableau.state.pivots > pivots and not len(form.moving)
    return is_inside, has_ties


@inline
def _face_key(engine: Engine) -> int:
    """A hash that identifies the optimal face, for as long as the working set and the sketch stay the same.

    A face is determined by the variables that may not enter, and by the bounds at which they stand.
    """
    nonbasic, state = engine.tableau.nonbasic, engine.stream.state
    key = hash_of(state.references, -nonbasic.state.end) + hash_of(state.slice_number, -1)
    for index in range(nonbasic.state.first, nonbasic.state.end):
        is_empty_slot = index < nonbasic.slots and nonbasic.original_index[index] == NO_INDEX
        is_barred = engine.tableau.weight[index] < 0
        if is_barred and not is_empty_slot and not nonbasic.is_exchanged[index]:
            side = 2 if nonbasic.value[index] == nonbasic.upper[index] else 1
            key += hash_of(side, nonbasic.variable[index])
    return key | 1  # zero stands for no key


@entry
def explore_face(box: Boxed[Engine], sign: float, enough: float, point: FloatArray) -> tuple[int, int]:
    """Walk the face at which `answer_costs` stopped, and write where the walk ends into `point[0]`."""
    engine = opened(box)
    form, reference, tableau, stream = parts_of(engine)
    before = tableau.state.work
    price_probe(form, reference, tableau, stream.probe, stream.probe_prices)
    reason, entering, _ = walk_face(tableau, stream.probe_prices, sign, enough, _end_of_walk(engine))
    write_point(form, reference, tableau, point, 0)
    engine.budget.left -= tableau.state.work - before
    return reason.value, entering


@entry
def find_edges(box: Boxed[Engine], moves: FloatArray) -> int:
    """Write edges of the same face into `moves`. Returns how many."""
    engine = opened(box)
    form, reference, tableau, stream = parts_of(engine)
    before = tableau.state.work
    price_probe(form, reference, tableau, stream.probe, stream.probe_prices)
    found = write_sloping_edges(tableau, stream.probe_prices, moves)
    engine.budget.left -= tableau.state.work - before
    return found


@entry
def find_point(box: Boxed[Engine], point: FloatArray) -> None:
    """Write the vertex at which the simplex stands into `point[0]`."""
    form, reference, tableau, _ = parts_of(opened(box))
    write_point(form, reference, tableau, point, 0)


@entry
def find_ray(box: Boxed[Engine], entering: int, ray: FloatArray) -> None:
    """Write the direction of the edge on which the simplex stopped with `StopReason.RAY`."""
    tableau = opened(box).tableau
    write_edge(tableau, entering, 1.0 if tableau.reduced_cost[entering] < 0 else -1.0, ray)


@inline
def _end_of_walk(engine: Engine) -> float:
    """The count of work at which a walk pauses, for want of budget or so that Python can look at the clock."""
    return engine.tableau.state.work + min(engine.budget.left + engine.budget.overdraft, PAUSE_WORK)

"""The paper's test-and-append loop: is the whole optimal face inside the slice?

The paper minimises and maximises each of d - r vectors orthogonal to the slice over the face. One random such vector
does as well with probability one, so a test takes two LPs, and none when the face is a point.
"""

from __future__ import annotations

import math
import time

from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.lp.face import Face, FaceUnexplored

_FAR = 1e-3
"""A point whose reading is this share of its distance from the anchor is taken without a look at the other end."""
_LARGE_FACE = 2
"""A face that has brought this many directions may well bring as many again."""
_MOST_NUMBERS = 1 << 20


def absorb(
    sketch: Sketch, face: Face, deadline: float = math.inf, may_grow: bool = True, dimension_bound: float = math.inf
) -> Fit:
    """Append directions until the slice holds the face, or the sketch refuses one. Raises `FaceUnexplored`.

    `dimension_bound` is at least the dimension of the feasible region. A slice of that rank holds every face, and a
    point can miss it by rounding alone.
    """
    if sketch.points > dimension_bound:
        sketch.offer(face.vertex, may_grow=False)  # it may still correct the directions
        return Fit.INSIDE
    if face.is_point:
        return sketch.offer(face.vertex, may_grow)
    fit = sketch.offer(face.vertex, may_grow) if not sketch.points else Fit.INSIDE
    known = sketch.rank
    while fit is not Fit.REFUSED and sketch.rank < dimension_bound:
        if (further := _offer_farthest(sketch, face, may_grow)) is Fit.INSIDE:
            break
        fit = further
        if fit is Fit.APPENDED:
            # The probe chose this direction and has lost its own part along it. Used again, it would fade to nothing.
            sketch.redraw_probe()
            if sketch.rank - known >= _LARGE_FACE:
                _offer_edges(sketch, face, min(sketch.rank - known, _MOST_NUMBERS // sketch.dimension))
            if time.perf_counter() > deadline:
                raise FaceUnexplored("the time limit was reached")
    return fit


def _offer_edges(sketch: Sketch, face: Face, most: int) -> None:
    """Edges need no walk, and none is a chain of short steps. The walks then find what they leave, and any refusal."""
    for point in face.edges(sketch.probe, most) + sketch.probe.anchor:
        sketch.offer(point)


def _offer_farthest(sketch: Sketch, face: Face, may_grow: bool) -> Fit:
    """Any point outside would do, but the farthest gives the direction with the least rounding in it."""
    near = []
    for sign in 1.0, -1.0:
        point = face.explore(sketch.probe, sign)
        move = point - sketch.probe.anchor
        reading = abs(sketch.probe.normal @ move)
        if reading <= _FAR * math.sqrt(move @ move):
            near.append((reading, point))
        elif (fit := sketch.offer(point, may_grow)) is not Fit.INSIDE:
            return fit
    for _, point in sorted(near, key=lambda pair: -pair[0]):
        if (fit := sketch.offer(point, may_grow)) is not Fit.INSIDE:
            return fit
    return sketch.offer(face.vertex, may_grow)

"""The paper's test-and-append loop: is the whole optimal face inside the slice?

The paper minimises and maximises each of d - r vectors orthogonal to the slice over the face. One random such vector
does as well with probability one, so a test takes two LPs, and none when the face is a point.
"""

from __future__ import annotations

import math
import time

from streamsketch.learning.sketch import Fit, Sketch
from streamsketch.lp.face import Face, FaceUnexplored


def absorb(sketch: Sketch, face: Face, deadline: float = math.inf, may_grow: bool = True) -> Fit:
    """Append directions until the slice holds the face, or the sketch refuses one. Raises `FaceUnexplored`."""
    fit = sketch.offer(face.vertex, may_grow=may_grow)
    if face.is_point or fit is Fit.REFUSED:
        return fit
    while (further := _offer_extreme(sketch, face, may_grow)) is Fit.APPENDED:
        fit = further
        if time.perf_counter() > deadline:
            raise FaceUnexplored("the time limit was reached")
    return max(fit, further)


def _offer_extreme(sketch: Sketch, face: Face, may_grow: bool) -> Fit:
    """Any point outside would do, but the farthest gives the direction with the least rounding in it."""
    for sign in 1.0, -1.0:
        fit = sketch.offer(*face.explore(sketch.probe, sign), may_grow=may_grow)
        if fit is not Fit.INSIDE:
            return fit
    return Fit.INSIDE

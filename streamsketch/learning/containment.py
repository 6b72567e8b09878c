"""The paper's test-and-append loop: is the whole optimal face inside the slice?

The paper minimises and maximises each of d - r vectors orthogonal to the slice over the face. One random such vector
does as well with probability one, so a test takes two LPs, and none when the face is a point.
"""

from __future__ import annotations

import math
import time

import numpy as np

from streamsketch.learning.sketch import Fit, Sketch
from streamsketch.lp.face import Face, FaceUnexplored

# A walk over the face may stop once it is this far from the slice, relative to the vertex's distance from the anchor.
# Stopping any nearer would append a direction that is mostly rounding.
_CLEARLY_OUTSIDE = 1e-2


def absorb(sketch: Sketch, face: Face, deadline: float = math.inf, may_grow: bool = True) -> Fit:
    """Append directions until the slice holds the face, or the sketch refuses one. Raises `FaceUnexplored`."""
    fit = sketch.offer(face.vertex, may_grow=may_grow)
    if face.is_point or fit is Fit.REFUSED:
        return fit
    enough = _CLEARLY_OUTSIDE * (1 + float(np.abs(face.vertex - sketch.probe.anchor).max()))
    while (further := _offer_extreme(sketch, face, enough, may_grow)) is Fit.APPENDED:
        fit = further
        if time.perf_counter() > deadline:
            raise FaceUnexplored("the time limit was reached")
    return max(fit, further)


def _offer_extreme(sketch: Sketch, face: Face, enough: float, may_grow: bool) -> Fit:
    for sign in 1.0, -1.0:
        extreme = face.explore(sketch.probe, sign, enough)
        if extreme is not None and (fit := sketch.offer(*extreme, may_grow=may_grow)) is not Fit.INSIDE:
            return fit
    return Fit.INSIDE

"""The paper's test-and-append loop: is the whole optimal face inside the slice?

The paper minimises and maximises each of d - r vectors orthogonal to the slice over the face. One random such vector
does as well with probability one, so a test takes two LPs, and none when the face is a point.
"""

from __future__ import annotations

import math
import time

from streamsketch.arrays import FloatArray
from streamsketch.full.solve import OUT_OF_TIME
from streamsketch.learning.sketch.directions import Fit
from streamsketch.learning.sketch.sketch import Sketch
from streamsketch.lp.face import NO_READING, Face, FaceUnexplored
from streamsketch.lp.tolerances import LEARNING_TOLERANCES
from streamsketch.reduced.faces.search_budget import OUT_OF_BUDGET, SearchBudget

_LARGE_FACE = 2
"""A face that has brought this many directions may well bring as many again."""
_MOST_NUMBERS = 1 << 20
"""The edges that are asked for at once hold no more numbers than this, which is 8 MB."""
_STEP_WORK = 4000
"""What Python adds to a walk, or to the offer of a point, in the search budget's units of work."""


class FaceSearch:
    """The search of one face for a sketch that has an anchor, within the budget and the cost's time limit."""

    def __init__(self, sketch: Sketch, may_grow: bool, budget: SearchBudget, deadline: float) -> None:
        self._sketch = sketch
        self._may_grow = may_grow
        self._budget = budget
        self._deadline = deadline

    def absorb(self, face: Face, dimension_bound: int) -> Fit:
        """Append directions until the slice holds the face, or the sketch refuses one. Raises `FaceUnexplored`.

        A slice whose rank has reached `dimension_bound` holds every face, so a miss is rounding. Only a vertex that
        plainly misses it is appended: it shows that some earlier direction was made of rounding.
        """
        sketch = self._sketch
        if sketch.points > dimension_bound:
            is_inside = sketch.offer(face.vertex, may_grow=False) is Fit.INSIDE  # it may still correct the directions
            is_plainly_outside = not is_inside and sketch.misses_plainly(face.vertex)
            return self._offer(face.vertex) if is_plainly_outside else Fit.INSIDE
        if face.is_point:
            return self._offer(face.vertex)
        fit = Fit.INSIDE
        known = sketch.rank
        while fit is not Fit.REFUSED and sketch.rank < dimension_bound:
            if (further := self._offer_farthest(face)) is Fit.INSIDE:
                break
            fit = further
            if fit is Fit.APPENDED:
                # The probe chose this direction and has lost its part along it. Used again, it would fade to nothing.
                sketch.redraw_probe()
                if sketch.rank - known >= _LARGE_FACE:
                    self._offer_edges(face, min(sketch.rank - known, _MOST_NUMBERS // sketch.dimension))
        return fit

    def _offer_edges(self, face: Face, most: int) -> None:
        """Offer the ends of the edges at the face's vertex, which take no walk and so gather little rounding.

        The results are not needed: the walks that follow find what is left, and meet any refusal again.
        """
        for point in face.edges(self._sketch.probe, most) + self._sketch.probe.anchor:
            self._take_step()
            self._offer(point)

    def _offer_farthest(self, face: Face) -> Fit:
        """Minimise and maximise the probe over the face, and offer the points found until one is outside.

        Any point outside would do, but the farthest gives the direction with the least rounding in it. So a point that
        is near the slice waits until the other end of the face has been seen.
        """
        near = []
        for sign in 1.0, -1.0:
            self._take_step()
            probe = self._sketch.probe
            point = face.explore(probe, sign)
            reading = abs(probe.normal @ (point - probe.anchor))
            if reading < NO_READING:
                continue
            move = probe.weights * (point - probe.anchor)
            if reading <= LEARNING_TOLERANCES.far_reading * math.sqrt(move @ move):
                near.append((reading, point))
            elif (fit := self._offer(point)) is not Fit.INSIDE:
                return fit
        for _, point in sorted(near, key=lambda pair: -pair[0]):
            if (fit := self._offer(point)) is not Fit.INSIDE:
                return fit
        return self._offer(face.vertex)

    def _take_step(self) -> None:
        self._budget.left -= _STEP_WORK + self._sketch.dimension
        self._check_budget()
        if time.perf_counter() > self._deadline:
            raise FaceUnexplored(OUT_OF_TIME)

    def _offer(self, point: FloatArray) -> Fit:
        sketch = self._sketch
        self._check_budget()
        fit = sketch.offer(point, self._may_grow)
        self._budget.left -= sketch.take_work()
        return fit

    def _check_budget(self) -> None:
        if self._budget.left < -self._budget.overdraft:
            raise FaceUnexplored(OUT_OF_BUDGET)

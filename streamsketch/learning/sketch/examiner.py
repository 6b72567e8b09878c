"""Containment tests on the faces that the routes find."""

from __future__ import annotations

import logging
import time

from streamsketch.arrays import FloatArray
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.containment import absorb
from streamsketch.learning.sketch.directions import Fit
from streamsketch.lp.face import Face, FaceUnexplored
from streamsketch.routing.router import Router

log = logging.getLogger(__name__)


class RoutedExaminer:
    def __init__(self, router: Router, time_limit: float) -> None:
        self._router = router
        self._time_limit = time_limit
        self.cut_short = 0

    def absorb(self, sketch: Sketch, cost: FloatArray, face: Face, may_grow: bool = True) -> Fit:
        """A face that neither route can search to its end counts as hard, and as refused: the careful reading."""
        sketch.lie_in(self._router.form)
        deadline = time.perf_counter() + self._time_limit
        before = sketch.points
        try:
            return absorb(sketch, face, deadline, may_grow, self._router.dimension_bound)
        except FaceUnexplored as error:
            trouble = error
        if time.perf_counter() < deadline and (again := self._router.face_again(cost, face)) is not None:
            try:
                fit = absorb(sketch, again, deadline, may_grow, self._router.dimension_bound)
                return fit if sketch.points == before else max(fit, Fit.APPENDED)
            except FaceUnexplored as error:
                trouble = error
        self.cut_short += 1
        if self.cut_short == 1:
            log.warning("an optimal face could not be searched (%s); such costs count as hard", trouble)
        return Fit.REFUSED

    def is_outside(self, sketch: Sketch, cost: FloatArray) -> bool:
        face = self._router.face_of(cost)
        return face is not None and self.absorb(sketch, cost, face, may_grow=False) is not Fit.INSIDE

    def concentrate_on(self, sketch: Sketch, cost: FloatArray) -> None:
        """A new generation begins with this sketch, after this cost."""
        self._router.start_afresh(cost, sketch.support)

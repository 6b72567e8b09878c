"""Containment tests on the faces that the routes find."""

from __future__ import annotations

from contextlib import closing

from streamsketch.arrays import FloatArray
from streamsketch.learning.sketch.containment import FaceSearch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.learning.sketch.sketch import Sketch
from streamsketch.lp.face import Face, FaceUnexplored
from streamsketch.reduced.faces.search_budget import OUT_OF_BUDGET
from streamsketch.routing.router import Router


class RoutedExaminer:
    """The learner's `Examiner`, on the solver's router."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.trouble = OUT_OF_BUDGET
        """Why a search was last cut short."""

    @property
    def can_afford_trial(self) -> bool:
        return bool(self.router.budget.left > self.router.budget.reserve)

    def absorb(self, sketch: Sketch, cost: FloatArray, face: Face, may_grow: bool = True) -> Fit:
        """A face that one route cannot search goes to the other, while there is time and budget."""
        router = self.router
        sketch.lie_in(router.form)
        search = FaceSearch(sketch, may_grow, router.budget, router.deadline.at)
        before = sketch.points
        if not before and (fit := sketch.offer(face.vertex, may_grow)) is Fit.REFUSED:
            return fit
        with closing(router.ways_to_search(cost, face)) as ways:
            for way in ways:
                try:
                    fit = search.absorb(way, router.dimension_bound)
                    # The anchor, or a route that gave up, may have grown the sketch although this search did not.
                    has_grown = sketch.points > before
                    return max(fit, Fit.APPENDED) if has_grown else fit
                except FaceUnexplored as error:
                    self.trouble = str(error) if router.budget.left > 0 else OUT_OF_BUDGET
        return Fit.CUT_SHORT

    def is_outside(self, sketch: Sketch, cost: FloatArray) -> bool:
        """Whether the cost's optimal face is certain to leave the slice. The sketch does not grow."""
        face = self.router.face_of(cost) if self.can_afford_trial else None
        return face is not None and self.absorb(sketch, cost, face, may_grow=False) is Fit.REFUSED

    def concentrate_on(self, sketch: Sketch, cost: FloatArray) -> None:
        """A new generation begins with this sketch, after this cost."""
        self.router.concentrate_on(cost, sketch.support)

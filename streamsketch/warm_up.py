"""Has every kernel compiled, or loaded from the cache, before the first real cost."""

from functools import cache

import numpy as np

from streamsketch.jit.compilation import one_compilation
from streamsketch.learning.certificate import Certificate
from streamsketch.learning.certificate.drift import DriftTest
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.examiner import RoutedExaminer
from streamsketch.lp.face import next_suspect
from streamsketch.lp.sliced import products
from streamsketch.model.model import Model
from streamsketch.routing.router import Router
from streamsketch.settings import Settings


@cache
def warm_up() -> None:
    """Costs that take both routes, widen the working set, and have a large, unbounded face."""
    with one_compilation():
        cone = Model.from_arrays([0, 0, 0], A_ub=[[1, -1, 0]], b_ub=[3])
        router = Router(cone, Settings(time_limit=None, containment_budget=None))
        sketch = Sketch(3)
        for cost in np.ones(3), np.zeros(3):
            if (face := router.face_of(cost)) is not None:
                RoutedExaminer(router).absorb(sketch, cost, face)
        if router.reduced is not None:
            products(router.form.sliced_rows, router.reduced.lp.faces.point(), cone.num_rows)
        next_suspect(sketch.probe, np.zeros((1, 3)), router.form.column_scale, np.ones(1, np.bool_))
        # A model this small and plain needs neither a fit of its scales nor a factorisation.
        awkward = Model.from_arrays([0, 0], A_eq=[[1, 1e-6], [1, 2e-6]], b_eq=[2, 3])
        Router(awkward, Settings(time_limit=None)).face_of(np.zeros(2))
        # Requests with no optimum.
        cramped = Model.from_arrays([-1, 0], A_ub=[[0, 1]], b_ub=[1], vary=["rhs:*"])
        router = Router(cramped, Settings(time_limit=None))
        for limit in 1.0, -1.0:
            router.face_of(np.array([limit]))
        DriftTest(Settings()).contradicts(Certificate(Settings()))

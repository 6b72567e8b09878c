"""Has every kernel compiled, or loaded from the cache, before the first real cost."""

import math
from functools import cache

import numpy as np

from streamsketch.learning.containment import absorb
from streamsketch.learning.sketch import Sketch
from streamsketch.lp.compiling import announcing_compilation
from streamsketch.lp.model import Model
from streamsketch.reduced.router import Router


@cache
def warm_up() -> None:
    """Costs on a square that take both routes, widen the working set, and have an edge for their face."""
    with announcing_compilation():
        square = Model.from_arrays([0, 0], A_ub=[[1, 1]], b_ub=[3], bounds=(-1, 1))
        router, sketch = Router(square, 2**20, math.inf), Sketch(2)
        sketch.lie_in(router.program)
        for cost in np.array([[-1.0, 1.0], [-1.0, 0.0]]):
            if (face := router.face_of(cost)) is not None:
                absorb(sketch, face)
        Sketch.from_snapshot(sketch.snapshot(), None, math.inf)

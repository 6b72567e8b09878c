"""The parts of a search, for tests that drive one of them directly."""

import numpy as np

from streamsketch import Solver
from streamsketch.covering.box import Box
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.slice import Slice
from streamsketch.lp.scaling import Scaling


def no_tick():
    pass


def family_of(model, lower, upper):
    """In the model's own units."""
    return Family(model, Box.between(model, lower, upper), Scaling(np.ones(model.num_rows), np.ones(model.num_columns)))


def slice_of(family, model, *requests):
    """That of a solver which has learned these requests."""
    solver = Solver(model)
    for request in requests:
        solver.learn(request)
    return Slice(family, solver.sketch, solver.learn)

"""Numbers that mislead a choice of units. `complete` is checked against optima that scipy finds in the box."""

import numpy as np
import pytest
from scipy.optimize import linprog

from streamsketch import Model, Solver
from streamsketch.covering.box import Box
from streamsketch.covering.search.family import Family
from streamsketch.learning.sketch import Sketch
from tests.learning.sketch import misleading


def two_caps(default):
    return misleading.two_caps(default), [1, 1], [10, 10]


def one_huge_default(default):
    """The third plant runs only in a small corner of the box."""
    bounds = [(0, default), (0, 4), (0, default)]
    model = Model.from_arrays([1, 2, 3], A_eq=[[1, 1, 1]], b_eq=[default], bounds=bounds, vary=["upper:x0", "rhs:r0"])
    return model, [5, 1], [9, 9.5]


def loose_bounds(loose):
    """Columns 2 and 3 follow the first two, whose true limit is the first row."""
    links = [[1, 0, -1, 0], [0, 1, 0, -1]]
    model = Model.from_arrays([-1, -1, 0, 0], [[1, 2, 0, 0]], [3], links, [0, 0], bounds=(0, loose))
    return model, [-2, -3, 0, 0], [1, -1, 0, 0]


def loose_bounds_only(loose):
    """Nothing but the parameters' range says how large x is."""
    need = {name: {"default": 0, "rhs": {row: -1}} for name, row in (("a", "r0"), ("b", "r1"))}
    return Model.from_arrays([1, 1], -np.eye(2), [0, 0], bounds=(-loose, loose), parameters=need), [0, 0], [1, 2]


def heating(hours):
    """The price of every fourth hour may change its sign."""
    model = misleading.heating(hours)
    price = model.costs
    spread = np.where(np.arange(4 * hours) % 4 == 3, 1.5, 0.0) * price
    return model, price - spread, price + spread


CASES = [(make, size) for make in (two_caps, one_huge_default, loose_bounds, loose_bounds_only) for size in (1e8, 1e15)]
CASES += [(heating, 8), (heating, 16), (heating, 24)]


def largest_miss(solver, box):
    anchor, directions = solver.sketch.anchor, solver.sketch.directions
    rng = np.random.default_rng(0)
    shares = rng.uniform(size=(60, len(box.lower)))
    misses = []
    for request in box.lower + (box.upper - box.lower) * np.vstack([shares[:30], shares[30:].round()]):
        lp = solver.model.at(request)
        is_equation = lp.row_lower == lp.row_upper
        matrix, sides = lp.matrix.toarray(), lp.row_upper
        rows = matrix[~is_equation], sides[~is_equation], matrix[is_equation], sides[is_equation]
        move = linprog(lp.costs, *rows, bounds=np.c_[lp.lower, lp.upper]).x - anchor
        misses.append(np.abs(move - directions @ (move @ directions)).max())
    return max(misses)


@pytest.mark.parametrize(("make", "size"), CASES)
def test_a_complete_cover_misses_no_plain_move(make, size):
    model, lower, upper = make(size)
    solver = Solver(model)
    coverage = solver.cover(lower, upper)
    assert coverage.complete
    assert largest_miss(solver, coverage.box) < 1e-5


@pytest.mark.parametrize("default", [10, 1e8, 1e15])
def test_the_units_come_from_the_box_and_not_from_the_defaults(default):
    model, lower, upper = two_caps(default)
    units = Family(model, Box.between(model, lower, upper)).column_units
    assert ((units >= 1) & (units <= 64)).all()


def test_a_sketch_that_sees_no_move_leaves_the_box_undecided(one_search, monkeypatch):
    model, lower, upper = one_huge_default(8)
    assert Solver(model).cover(lower, upper).rank == 3
    solver = Solver(model)
    solver.solve([7, 3])
    monkeypatch.setattr(solver._learner, "learn_from_peer", lambda *_: False)
    monkeypatch.setattr(Sketch, "holds", lambda *_: True)
    monkeypatch.setattr(Sketch, "normal", np.zeros(3))
    assert solver.cover(lower, upper).status == "undecided"

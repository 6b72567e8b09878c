import runpy

import numpy as np
import pytest

from streamsketch import Model, Solver
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.lp.standard_form import standard_form_of

COLUMNS = 9
WEIGHTS = np.random.default_rng(0).uniform(1, 2, COLUMNS)
ROWS = {
    "equation": {"A_eq": [WEIGHTS], "b_eq": [0]},
    "tight inequality": {"A_ub": [WEIGHTS], "b_ub": [0]},
    "repeated equation": {"A_eq": [WEIGHTS, 3 * WEIGHTS], "b_eq": [0, 0]},
}


def on_the_row(free):
    return np.r_[-(WEIGHTS[1:] @ free) / WEIGHTS[0], free]


def chain(length):
    """Each point takes a long step along the last one's short step, so it enlarges that one's rounding 1,000 times."""
    steps = np.eye(COLUMNS - 1)
    return [np.zeros(COLUMNS), *(on_the_row(steps[k - 1] * (k > 0) + 1e-3 * steps[k]) for k in range(length))]


def sketch_in(rows, sketch=None):
    sketch = sketch or Sketch(COLUMNS)
    sketch.lie_in(standard_form_of(Model.from_arrays(np.zeros(COLUMNS), bounds=(None, None), **rows)))
    return sketch


@pytest.mark.parametrize(("off_the_row", "fit"), [(3e-6, Fit.INSIDE), (0, Fit.APPENDED)])
def test_a_small_miss_counts_unless_the_point_breaks_an_equation_by_as_much(off_the_row, fit):
    sketch, steps = sketch_in(ROWS["equation"]), np.eye(COLUMNS - 1)
    for free in 0 * steps[0], steps[0]:
        sketch.offer(on_the_row(free) / sketch.scale)
    point = on_the_row(5 * steps[0] + 3e-6 * steps[3]) + off_the_row * np.eye(COLUMNS)[0]
    assert sketch.offer(point / sketch.scale) is fit


@pytest.mark.parametrize("restart", [False, True], ids=["one-run", "restarted"])
@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_a_chain_of_short_steps_adds_no_false_direction(rows, restart):
    sketch, blind = sketch_in(rows), Sketch(COLUMNS)
    for point in chain(6):
        assert sketch.offer(point / sketch.scale) is blind.offer(point / sketch.scale) is Fit.APPENDED
        if restart:
            sketch = sketch_in(rows, Sketch.from_snapshot(sketch.snapshot(), None, np.inf))
    inside = on_the_row(np.r_[np.ones(6), 0, 0]) / sketch.scale
    assert (sketch.offer(inside), blind.offer(inside)) == (Fit.INSIDE, Fit.APPENDED)
    U = sketch.directions
    assert np.abs(WEIGHTS @ U).max() < 1e-8
    np.testing.assert_allclose(U.T @ U, np.eye(6), atol=1e-9)


@pytest.mark.parametrize("column", [0, COLUMNS - 1], ids=["constant-row", "still-column"])
def test_a_small_move_of_what_never_moved_is_outside_however_inexact_the_directions(column):
    sketch = sketch_in(ROWS["tight inequality"])
    for point in chain(3):
        sketch.offer(point / sketch.scale)
    point = on_the_row(np.r_[1, 1, 1, np.zeros(4), 3e-6 * (column > 0)])
    point[0] -= 3e-6 * (column == 0)
    assert sketch.offer(point / sketch.scale) is Fit.APPENDED


def test_portfolio_flags_do_not_depend_on_the_batch_size(shared):
    workloads = runpy.run_path(str(shared / "workloads.py"))
    lp, costs = workloads["portfolio"](workloads["series"]("sp500_20")[:, 1:])
    flags = set()
    for size in 250, 100, 37:
        solver = Solver(Model(*lp))
        flags.add(b"".join(solver.solve_many(costs[i : i + size]).hard.tobytes() for i in range(0, len(costs), size)))
    assert len(flags) == 1

"""A move that is plain in the model's units is seen, whatever the solver's scales are."""

import numpy as np
import pytest

from streamsketch import Model, Solver
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.lp import scaling
from streamsketch.lp.standard_form import standard_form_of
from tests.learning.sketch.misleading import caps, chain, chain_costs, heating, heating_prices, largest_miss, two_caps
from tests.problems import solver_on

both_routes = pytest.mark.parametrize("route", ["reduced", "full"])


def with_scales(model, exponents):
    """The model, with the solver made to give its columns these scales, as powers of two."""
    scaling.choice._KNOWN[model] = scaling.Scaling(np.ones(model.num_rows), np.ldexp(1.0, exponents))
    return model


def cube(exponents, top=1.0):
    return with_scales(Model.from_arrays(np.ones(len(exponents)), bounds=(0, top)), exponents)


def sketch_of(exponents, *points):
    """A sketch that is offered points in the model's units, and how each fitted."""
    sketch = Sketch(len(exponents))
    sketch.lie_in(standard_form_of(cube(exponents)))
    return sketch, [sketch.offer(np.array(point, float) / sketch.scale) for point in points]


@pytest.mark.parametrize("default", [1e4, 1e8, 1e12])
def test_a_large_default_hides_no_move(default):
    solver = Solver(two_caps(default))
    assert solver.solve_many([[1, 1], [10, 3], [2, 9], [4, 4]]).hard.tolist() == [True, True, True, False]
    assert solver.sketch.moving_columns.tolist() == [0, 1, 2]


def test_a_first_request_at_the_large_default_hides_no_move():
    solver = Solver(two_caps(1e8))
    assert solver.solve_many([[1e8, 1e8], [1, 1], [10, 3]]).hard.all()


@pytest.mark.parametrize("stream", ["heating", "chain", "caps"])
def test_easy_answers_lie_in_the_slice_of_their_time(stream):
    model, requests = {
        "heating": lambda: (heating(16), heating_prices(heating(16), 300)),
        "chain": lambda: (chain(), chain_costs(300)),
        "caps": lambda: (two_caps(1e8), caps(300)),
    }[stream]()
    solver = Solver(model, containment_budget=None)
    easy = 0
    for request in requests:
        before = Sketch.from_snapshot(solver.sketch.snapshot(), None, np.inf)
        if not (answer := solver.solve(request)).hard:
            easy += 1
            assert largest_miss(before, answer.x) < 1e-5
    assert easy > 250


@both_routes
@pytest.mark.parametrize("exponents", [[0, 0, 0], [30, 0, 0], [-40, 0, 0], [-40, 30, 0], [-30, -30, 20]], ids=str)
def test_each_new_corner_of_a_cube_is_hard(exponents, route):
    costs = [[1, 1, 1], [-1, 1, 1], [-1, 1, -1], [1, 1, -1], [-1, -1, -1], [1, -1, 1]]
    solver = solver_on(route, cube(exponents))
    assert solver.solve_many(costs).hard.tolist() == [True, True, True, False, True, False]


@pytest.mark.parametrize("exponents", [[-40, 0], [30, 0]], ids=str)
def test_a_tie_along_a_column_with_a_bad_scale_is_hard(exponents):
    sloped = with_scales(Model.from_arrays([1, 1, 1], bounds=(1, 2)), [*exponents, 0])
    assert solver_on("reduced", sloped).solve_many([[1, 1, 1], [0, 1, 1]]).hard.all()


def test_the_moves_of_a_model_in_tiny_units_are_seen():
    solver = Solver(Model.from_arrays([1, 1], A_ub=[[1, 1]], b_ub=[1.5e-9], bounds=(0, 1e-9)))
    assert solver.solve_many([[1, 1], [-1, 1], [1, -1]]).hard.all()


def test_a_column_that_outgrows_its_unit_along_a_known_direction_swamps_no_other():
    sloped = Model.from_arrays([-1, -1], bounds=(0, 1), vary=["upper:*"])
    solver = solver_on("reduced", with_scales(sloped, [-60, 0]))
    assert solver.solve_many([[0, 1], [2.0**-60, 1], [1, 1], [1, 1.5]]).hard.tolist() == [True, True, False, True]


def test_a_huge_point_hides_no_move_beside_it_or_after_it():
    _, fits = sketch_of([0, 0, 0], [0, 0, 0], [1e10, 1e10, 0], [1e10, 1e10, 0.5], [1, 1.01, 0])
    assert fits == [Fit.APPENDED] * 4


def test_holds_sees_a_plain_miss_and_changes_nothing():
    sketch, _ = sketch_of([-60, 0], [0, 0], [2.0**-60, 0])
    before = sketch.snapshot()
    assert [sketch.holds(np.array(x)) for x in ([1.0, 0], [1, 0.01])] == [True, False]
    np.testing.assert_equal(sketch.snapshot(), before)


def test_a_column_that_hardly_moved_in_a_short_step_stays_in_its_direction():
    direction = np.array([1, 0.01])
    sketch, fits = sketch_of([0, 0], [0, 0], 1e-6 * direction)
    assert fits == [Fit.APPENDED] * 2
    assert sketch.moving_columns.tolist() == [0, 1]
    assert largest_miss(sketch, 100 * direction) < 1e-9


def test_a_false_direction_does_not_take_the_place_of_a_true_one():
    solver = Solver(Model.from_arrays(np.ones(3), A_eq=[[1, 1, 1]], b_eq=[1]))
    solver.solve_many(1 - np.eye(3))
    snapshot = solver.snapshot()
    saved = snapshot["learner"]["sketch"]
    saved["rows"] = np.eye(3)[:2]
    resumed = Solver.from_snapshot(solver.model, snapshot)
    answers = resumed.solve_many(1 - np.eye(3))
    assert answers.hard.any()
    assert largest_miss(resumed.sketch, answers.x) < 1e-9

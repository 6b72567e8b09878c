import numpy as np
import pytest

from streamsketch import Model, Solver
from streamsketch.covering.box import Box
from streamsketch.covering.search.early_ends import Capped
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.plain_view import PlainView
from streamsketch.covering.search.slice import Slice
from streamsketch.learning.sketch import Sketch
from streamsketch.lp.scaling import Scaling
from tests.covering.parts import family_of, slice_of

ANCHOR = np.array([1000.0, 0, 0])
DIRECTION = np.array([0, 3.0, 4])


def line():
    sketch = Sketch(3)
    for point in ANCHOR, ANCHOR + DIRECTION:
        sketch.offer(point)
    return sketch


@pytest.mark.parametrize("units", [[1, 1, 1], [64, 0.01, 8], [0.01, 64, 64]])
@pytest.mark.parametrize(
    ("miss", "is_plain"), [([0, 0, 0], False), ([0.05, 0, 0], False), ([0.15, 0, 0], True), ([0, 0.04, -0.03], True)]
)
def test_a_miss_is_plain_by_the_size_of_its_own_column(miss, is_plain, units):
    view = PlainView(line(), np.array(units, float))
    assert view.misses(ANCHOR + 2 * DIRECTION + miss) == is_plain
    assert view.normal @ DIRECTION == pytest.approx(0, abs=1e-12)
    assert np.abs(view.normal).min() > 1e-4


@pytest.mark.parametrize(("miss", "is_plain"), [(5e-5, False), (1.5e-4, True)])
def test_a_small_column_is_judged_as_if_it_were_one(miss, is_plain):
    sketch = Sketch(2)
    sketch.offer(np.zeros(2))
    assert PlainView(sketch, np.array([0.01, 64])).misses(np.array([miss, 0])) == is_plain


@pytest.mark.parametrize(
    ("max_rank", "optimum", "is_capped"), [(0, [1, 0], True), (0, [0, 0], False), (0, None, False), (1, [1, 1], False)]
)
def test_the_cap_ends_a_search_only_for_an_optimum_that_stays_outside(max_rank, optimum, is_capped):
    model = Model.from_arrays([1, 1], bounds=(0, 1))
    family, solver = family_of(model, [-1, 1], [1, 1]), Solver(model, max_rank=max_rank)
    slice_ = Slice(family, solver.sketch, solver.learn)
    assert slice_.learn(family.upper)
    if is_capped:
        with pytest.raises(Capped):
            slice_.learn(family.lower, np.array(optimum))
    else:
        assert slice_.learn(family.lower, optimum and np.array(optimum)) == bool(max_rank)


def test_an_optimum_that_stays_outside_is_not_blamed_on_a_cap_that_was_not_reached():
    model = Model.from_arrays([1, 1], bounds=(0, 1))
    family = family_of(model, [-1, 1], [1, 1])
    assert not slice_of(family, model, [1, 1]).learn(family.upper, np.ones(2))


def test_the_normal_and_the_points_are_in_the_familys_units():
    model, units = Model.from_arrays([1, 1], A_eq=[[1, 1]], b_eq=[5]), np.array([0.25, 8])
    slice_ = slice_of(Family(model, Box.around(model, 0.1), Scaling(np.ones(1), units)), model, [1, 1])
    assert (slice_.holds([2, 3] / units), slice_.holds(np.array([2.0, 3]))) == (True, False)
    assert slice_.normal @ ([1, -1] / units) == pytest.approx(0, abs=1e-12)
    assert abs(slice_.normal @ ([1, 1] / units)) > 1e-3

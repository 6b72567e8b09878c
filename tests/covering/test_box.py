import numpy as np
import pytest

from streamsketch import CostError, Model
from streamsketch.covering.box import Box

MODEL = Model.from_arrays([10, -20], bounds=(0, 5))
CAPPED = Model.from_arrays([-1, 1], bounds=[(0, None), (-4, 5)], vary=["upper:x0", "lower:x1"])


@pytest.fixture
def box():
    return Box.between(MODEL, [9, -22], [11, -18])


@pytest.mark.parametrize(("excess", "holds"), [(0, True), (3e-16, True), (3e-15, False)])
def test_each_end_has_room_for_rounding_and_no_more(box, excess, holds):
    ends = np.array([[9, -20], [11, -20], [10, -22], [10, -18]])
    outwards = np.array([[-9, 0], [11, 0], [0, -22], [0, 18]])
    assert box.holds(ends + excess * outwards).tolist() == [holds] * 4


def test_an_end_at_zero_is_in_the_box():
    assert Box.between(MODEL, [0, -1], [1, 0]).holds(np.zeros(2))


@pytest.mark.parametrize(
    ("lower", "upper", "includes", "equals"),
    [
        ([9, -22], [11, -18], True, True),
        ([10, -22], [11, -18], True, False),
        ([9, -22], [11, -19], True, False),
        ([8, -22], [11, -18], False, False),
        ([9, -22], [11, -17], False, False),
    ],
)
def test_both_ends_count_in_a_comparison(box, lower, upper, includes, equals):
    other = Box.between(MODEL, lower, upper)
    assert (box.includes(other), box.equals(other)) == (includes, equals)


def test_the_caller_cannot_change_a_box():
    lower = np.array([9.0, -22.0])
    box = Box.between(MODEL, lower, [11, -18])
    lower[0] = 0
    assert (box.lower[0], box.lower.flags.writeable, box.upper.flags.writeable) == (9, False, False)


def test_a_share_goes_both_ways_and_leaves_no_limit_as_it_is(box):
    assert Box.around(MODEL, 0.1).equals(box)
    capped = Box.around(CAPPED, 0.5)
    assert (capped.lower.tolist(), capped.upper.tolist()) == ([1e30, -6], [1e30, -2])


@pytest.mark.parametrize(("lower", "upper", "name"), [([1, 0], [np.inf, 0], "x0"), ([1, -np.inf], [1, 0], "x1")])
def test_a_range_that_reaches_no_limit_is_refused(lower, upper, name):
    with pytest.raises(CostError, match=f"{name}' needs finite ends"):
        Box.between(CAPPED, lower, upper)


def test_an_end_at_no_limit_holds_every_way_to_write_no_limit():
    box = Box.between(CAPPED, [np.inf, -np.inf], [np.inf, -np.inf])
    requests = np.array([[np.inf, -np.inf], [1e20, -1e20], [1e30, -1e300], [9e19, -np.inf], [np.inf, -9e19]])
    assert box.holds(requests).tolist() == [True, True, True, False, False]

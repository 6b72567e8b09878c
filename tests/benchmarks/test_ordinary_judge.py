"""The judge accepts right answers, even against HiGHS, and refuses corrupted ones."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.ordinary.judge import Slice, objection, slice_distances
from benchmarks.ordinary.problem import LP
from benchmarks.ordinary.reference import Result, solve_cold


def make_lp(matrix, row_lower, row_upper, lower, upper, cost, sense="min"):
    vectors = (np.array(vector, dtype=float) for vector in (row_lower, row_upper, lower, upper, cost))
    return LP(sp.csc_array(np.array(matrix, dtype=float)), *vectors, sense)


def optimal(objective, x, duals):
    return Result("optimal", objective, np.array(x, dtype=float), np.array(duals, dtype=float))


def claim(status):
    return Result(status, np.nan, np.zeros(0), np.zeros(0))


def judged(lp, answer, tolerance=0.0):
    return objection(lp, answer, solve_cold(lp), tolerance)


def short_by(amount):
    """Two columns of at most 1 must add up to a little more than 2."""
    return make_lp([[1, 1]], [2 + amount], [np.inf], [0, 0], [1, 1], [1, 1])


FARM = make_lp([[1, 1]], [-np.inf], [10], [0, 0], [6, 6], [3, 2], "max")
BEST = optimal(26, [6, 4], [2])
ENDLESS = make_lp([[1, -1]], [-np.inf], [1], [0, 0], [np.inf, np.inf], [-1, 0])


@pytest.mark.parametrize("cold", [BEST, optimal(27, [6, 4.5], [2]), *map(claim, ["infeasible", "unbounded", "failed"])])
def test_a_right_optimum_stands_whatever_highs_says(cold):
    assert objection(FARM, BEST, cold) is None


def test_the_sense_and_the_constant_count():
    lp = replace(FARM, cost=-FARM.cost, sense="min", offset=5.0)
    assert judged(lp, optimal(-21, [6, 4], [-2])) is None
    assert "x gives -21" in judged(lp, optimal(-26, [6, 4], [-2]))


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (optimal(26, [6, 4 + 1e-6], [2]), "misses a limit"),
        (optimal(26, [8, 1], [2]), "misses a limit"),
        (optimal(26.0001, [6, 4], [2]), "x gives 26"),
        (optimal(24, [4, 6], [2]), "gap"),
        (optimal(25.9998, [6, 3.9999], [2]), "gap"),
        (optimal(26, [6, 4], [-2]), "gap"),
        (optimal(26, [6, 4], [2.1]), "gap"),
        (optimal(26, [6, np.nan], [2]), "not finite"),
        (claim("infeasible"), "a point misses by only"),
        (claim("unbounded"), "no ray"),
        (claim("failed"), "failed"),
    ],
)
def test_a_corrupted_answer_is_refused(answer, complaint):
    assert complaint in judged(FARM, answer)


def test_huge_duals_cannot_hide_a_better_point():
    twice_the_same_row = make_lp([[1, 1], [1, 1]], [1, 1], [1, 1], [0, 0], [1, 1], [1, 2])
    assert "better by 1.0e+00" in judged(twice_the_same_row, optimal(2, [0, 1], [1e12, -1e12]))


def test_huge_duals_cannot_hide_a_ray():
    twice_the_same_row = make_lp([[1, -1], [1, -1]], [0, 0], [0, 0], [0, 0], [np.inf, np.inf], [-1, 0])
    assert "ray" in judged(twice_the_same_row, optimal(0, [0, 0], [1e12, -1e12]))


def test_a_tolerance_allows_that_miss_and_no_more():
    lp, answer = short_by(5e-5), optimal(2, [1, 1], [1])
    assert judged(lp, answer, tolerance=1e-4) is None
    assert "misses a limit" in judged(lp, answer, tolerance=1e-5)


def test_a_miss_that_highs_overlooks_may_be_called_infeasible():
    lp = short_by(5e-8)
    assert solve_cold(lp).status == "optimal"
    assert judged(lp, claim("infeasible")) is None


def test_an_unbounded_lp_has_no_other_answer():
    assert objection(ENDLESS, claim("unbounded"), claim("failed")) is None
    assert "gap" in judged(ENDLESS, optimal(-1, [1, 0], [-1]))
    assert "called infeasible" in judged(ENDLESS, claim("infeasible"))


def test_a_ray_without_a_point_is_not_unbounded():
    lp = make_lp([[1, 0]], [2], [np.inf], [0, 0], [1, np.inf], [0, -1])
    assert "no feasible point" in objection(lp, claim("unbounded"), claim("infeasible"))


def test_distances_are_to_the_nearest_slice_and_relative_to_the_point():
    line = Slice(np.array([0.0, 1]), np.array([[2.0], [0]]))
    point = Slice(np.array([0.0, 5]), np.zeros((2, 0)))
    points = np.array([[7.0, 1], [0, 5], [100, 2], [0, 0.5]])
    assert slice_distances(points, [line, point]) == pytest.approx([0, 0, 0.01, 0.5])
    assert np.isinf(slice_distances(points, [])).all()

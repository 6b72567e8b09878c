"""Regions, their outlines, and the cells between them."""

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.covering.search.checked_lp import CheckedLP, Solution
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import value_at
from streamsketch.covering.search.members import Members, NoOptimum
from streamsketch.covering.search.polytope import Guards, outline
from streamsketch.covering.search.region import DenseFamily, Region
from streamsketch.covering.search.state import Cell, SearchState
from streamsketch.covering.search.tiling import Tiling, _Covered
from tests.covering.parts import family_of, no_tick, slice_of

PLANE = Model.from_arrays([1, 1], bounds=(0, 1))
NO_CUTS = np.zeros((0, 3))


def square():
    """Each entry of t lies between -0.5 and 0.5."""
    return family_of(PLANE, [-0.5, -0.5], [0.5, 0.5])


def guards(*rows):
    return Guards(np.array(rows, float), np.abs(np.array(rows, float)))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("least", "is_facet", "is_tie"), [(1e-7, 0, 0), (1e-10, 0, 1), (0, 0, 1), (-1e-13, 0, 1), (-1e-9, 1, 1)]
)
@pytest.mark.parametrize("edge", [-0.5, -0.25])
def test_a_guard_is_a_tie_if_it_comes_near_zero_and_a_facet_if_it_passes_it(edge, least, is_facet, is_tie, scale):
    cuts = np.array([[1, 0, -edge]])
    facets, ties = outline(square(), guards([0, 1, 9], scale * np.array([1, 0, least - edge])), cuts, no_tick)
    assert (len(facets.values), list(ties)) == (is_facet, [1] * is_tie)
    assert all(t[0] == pytest.approx(edge) for t in ties.values())


@pytest.mark.parametrize("copies", [1, 4])
def test_guards_that_others_imply_are_no_facets(copies):
    triangle = [[2, 0, 0.2], [0, 1, 0.1], [-3, -4, 0.5]]
    touching, apart = [1, 1, 0.2], [1, 0, 0.3]
    facets, ties = outline(square(), guards(touching, *triangle, *[apart, [-1, 0, 0.4]] * copies), NO_CUTS, no_tick)
    np.testing.assert_allclose(facets.values, [[1, 0, 0.1], [0, 1, 0.1], [-0.6, -0.8, 0.1]])
    assert sorted(ties) == [0, 1, 2, 3]


def test_of_two_equal_guards_one_is_a_facet_and_both_are_ties():
    facets, ties = outline(square(), guards([1, 0, 0.1], [1, 0, 0.1]), NO_CUTS, no_tick)
    assert (len(facets.values), sorted(ties)) == (1, [0, 1])


def tiling_of(family, model=PLANE):
    return Tiling(family, slice_of(family, model), lambda pattern: iter(()), no_tick)


def strip(width, strict):
    """0.25 <= t0 <= 0.25 + width"""
    return Cell(np.array([[1, 0, -0.25], [-1, 0, 0.25 + width]]), np.zeros(2, bool), np.array(strict, bool))


@pytest.mark.parametrize("strict", [[0, 0], [0, 1], [1, 1]])
@pytest.mark.parametrize("width", [0.1, 1e-6, 5e-9, 0, -1e-6])
def test_a_cell_is_empty_only_if_it_has_no_point_off_its_strict_cuts(width, strict):
    cell = strip(width, strict)
    centre = tiling_of(square())._centre(cell)
    assert (centre is None) == (width < 0 or (width == 0 and any(strict)))
    if centre is not None:
        t, depth = centre
        assert depth > 0
        assert (value_at(cell.cuts, t) >= depth * cell.strict - 1e-15).all()
        assert np.abs(t).max() <= 0.5


def test_a_cell_or_an_outline_that_highs_fails_on_is_undecided(monkeypatch):
    monkeypatch.setattr(CheckedLP, "minimise", lambda *_: Solution())
    with pytest.raises(Undecided):
        tiling_of(square())._centre(strip(0.1, [1, 1]))
    with pytest.raises(Undecided):
        outline(square(), guards([1, 0, 0]), NO_CUTS, no_tick)
    with pytest.raises(Undecided):
        Members(square(), no_tick).solve(np.zeros(2))


def test_a_basis_that_is_not_optimal_in_its_cell_is_undecided(monkeypatch):
    solve = Members.solve
    monkeypatch.setattr(Members, "solve", lambda members, t: solve(members, -t))
    state = SearchState.new(square().is_pair)
    with pytest.raises(Undecided):
        list(tiling_of(square())._search_cell(Cell.whole(2), np.full(2, 0.25), 0.25, state))


def test_a_covered_region_is_found_again_just_at_its_own_points():
    covered, right, corner = _Covered(), guards([1, 0, 0]), guards([-1, 0, -0.1], [0, 1, 0])
    assert covered.around(np.zeros(2)) is None
    for facets in right, Guards(NO_CUTS, NO_CUTS), corner:
        covered.add(facets)
    for t, region in ([0.1, -0.1], right), ([-0.2, 0.1], corner), ([-0.2, -0.1], None), ([-0.05, 0.1], None):
        assert covered.around(np.array(t)) is region


@pytest.mark.parametrize(
    ("model", "is_infeasible"),
    [
        (Model.from_arrays([1], bounds=(0.25, 1), vary=["upper:x0"]), True),
        (Model.from_arrays([0, -0.25], A_eq=[[1, -1]], b_eq=[3], vary=["cost:x0"]), False),
    ],
)
def test_the_proof_that_a_member_has_no_optimum_cuts_off_just_those_that_have_none(model, is_infeasible):
    family = family_of(model, [-0.5], [0.5])
    found = Members(family, no_tick).solve(family.lower)
    assert (type(found), found.is_infeasible) == (NoOptimum, is_infeasible)
    assert found.cut / np.abs(found.cut[0]) == pytest.approx([1, -0.25])


def test_the_guards_of_a_basis_are_its_duals_and_slacks_and_both_signs_of_what_must_be_zero():
    # x0 is free and in no row. x1 = cap is the only tight row, and x1 = 2 a basic equation.
    model = Model.from_arrays(
        [0, -1], A_eq=[[0, 1]], b_eq=[2], bounds=[(None, None), (1, 2)], vary=["cost:x0", "upper:x1"]
    )
    family = family_of(model, [-0.5, 0], [0.5, 3])
    region = Region(DenseFamily(family), np.array([0, 4]))
    t = np.array([0.25, 0.375])
    assert family.request_at(t).tolist() == [0.25, 1.5]
    assert value_at(region.x, t).tolist() == [0, 1.5]
    cost = value_at(family.costs, t)
    assert value_at(region.guards.values, t).tolist() == [-cost[1], cost[0], -cost[0], 0.5, -0.5, 0.5]
    assert region.priced_rows.tolist() == [2, -2, -2]
    assert region.edges_leave(np.array([1e-7, 1e-13])).tolist() == [False, True, True]
    # The sizes say how much rounding is forgiven, so they have to be near the terms.
    sizes = region.guards.size_at(np.arange(6), t)
    terms = np.array([-cost[1], cost[0], cost[0], 2.5, 3.5, 3.5])
    assert ((sizes >= terms) & (sizes < 6 * terms)).all()


def test_a_singular_basis_is_undecided():
    with pytest.raises(Undecided):
        Region(DenseFamily(square()), np.array([0, 2]))

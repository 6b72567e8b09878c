"""Regions, their outlines, and the cells between them."""

from itertools import islice

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.covering.search.checked_lp import CheckedLP, Solution
from streamsketch.covering.search.conditions import Pair
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import lowest_corners, value_at
from streamsketch.covering.search.members import Members, NoOptimum
from streamsketch.covering.search.polytope import Guards, _Polytope, outline
from streamsketch.covering.search.region import DenseFamily, Region
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.state import Cell, SearchState, Tile
from streamsketch.covering.search.tiling import Tiling, _Covered, _without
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


def test_the_lowest_corner_of_each_function():
    lowest, corners = lowest_corners(np.array([[1.0, -2, -7], [-1, 0.5, 3]]), np.array([1, 2]), np.array([3, 4]))
    assert (lowest.tolist(), corners.tolist()) == ([-14, 1], [[1, 4], [3, 2]])


def test_the_bounding_box_has_a_little_room_on_each_side():
    lower, upper = _Polytope(square(), np.array([[1, 0, 0.1], [0, 1, 0.2], [-1, -1, 0.1]]), no_tick).bounding_box()
    room = np.r_[[-0.1, -0.2] - lower, upper - [0.3, 0.2]]
    assert ((room > 1e-9) & (room < 1e-7)).all()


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


def quadrants_searched(cell, steps=100):
    """Each quadrant of the square is the region of one basis. Returns those covered, and the cell to go on from."""
    tiling, state = tiling_of(square()), SearchState.new(square().is_pair)
    state.tile = Tile(0, 1, cell)
    list(islice(tiling.search_box(state), steps))
    signs = {"++": [1, 1], "+-": [1, -1], "-+": [-1, 1], "--": [-1, -1]}
    return {name for name, t in signs.items() if tiling._covered.around(0.25 * np.array(t))}, state.tile.cell


def test_every_region_is_visited_also_by_a_search_that_is_resumed():
    assert len(quadrants_searched(Cell.whole(2))[0]) == 4
    first, cell = quadrants_searched(Cell.whole(2), steps=3)
    rest, _ = quadrants_searched(cell)
    assert (len(first | rest), len(first & rest), 0 < len(first) < 4) == (4, 0, True)


def test_the_search_goes_on_after_an_empty_cell():
    right = Cell.whole(2).cut_by(np.array([[1.0, 0, 0]]), pending=True)
    assert quadrants_searched(right.cut_by(np.array([[-1, 0, -0.1]]), pending=False))[0] == {"-+", "--"}


def tiling_that_cannot_learn(family, model, known, search_pattern=None):
    slice_ = Slice(family, slice_of(family, model, known)._sketch, lambda request: False)
    return Tiling(family, slice_, search_pattern, no_tick)


@pytest.mark.parametrize(("least", "pairs"), [([0.1, 0], [Pair.TIGHT, Pair.OPEN]), ([0, 0.1], [Pair.OPEN, Pair.TIGHT])])
def test_a_tied_edge_that_stays_outside_the_slice_is_left_to_the_branching(least, pairs):
    family, patterns = family_of(PLANE, least, [0.5, 0.5]), []
    tiling = tiling_that_cannot_learn(family, PLANE, [1, 1], lambda pattern: patterns.append(pattern.tolist()) or ())
    list(tiling._cover_region(Members(family, no_tick).solve(family.upper), family.upper))
    assert patterns == [[*pairs, Pair.UNPRICED, Pair.UNPRICED]]


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_a_region_is_not_held_while_its_point_leaves_the_slice_at_either_end(end):
    model = Model.from_arrays([-1], bounds=(0, 1), vary=["upper:x0"])
    family = family_of(model, [1], [2])
    t = getattr(family, end)
    region = Region(DenseFamily(family), Members(family, no_tick).solve(t).nonbasic)
    assert not tiling_that_cannot_learn(family, model, family.request_at(t))._holds(region, np.zeros(0, int), t)


def test_the_same_proof_of_no_optimum_twice_is_undecided():
    first, second = NoOptimum(True, np.array([3.0, 4, 1])), NoOptimum(True, np.array([4.0, 3, 2]))
    cell = _without(_without(Cell.whole(2), first), second)
    assert (len(cell.cuts), cell.following()) == (2, None)
    with pytest.raises(Undecided):
        _without(cell, first)


def test_a_member_that_highs_fails_on_is_not_taken_for_unbounded(monkeypatch):
    family = family_of(Model.from_arrays([1], bounds=(2, None)), [0], [1])
    members = Members(family, no_tick)
    assert members.solve(family.middle).slacks.tolist() == [0]
    monkeypatch.setattr(members, "_minimise", lambda *_: Solution())
    with pytest.raises(Undecided):
        members.solve(family.middle)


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
    assert (region.guards.sizes[:3, [0, 2]] > 0).all()  # or rounding on a dual of zero would hide its tie


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize(("angle", "leaves"), [(1e-8, True), (1e-12, False)])
def test_an_edge_leaves_the_slice_by_its_angle_whatever_its_length(angle, leaves, factor):
    family = family_of(Model.from_arrays([1], [[-factor]], [0], bounds=(None, None)), [1], [2])
    assert Region(DenseFamily(family), np.array([1])).edges_leave(np.array([angle])).tolist() == [leaves]


def test_a_singular_basis_is_undecided():
    with pytest.raises(Undecided):
        Region(DenseFamily(square()), np.array([0, 2]))

"""A pattern is closed only on a proof, whatever HiGHS says."""

import itertools

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.covering.search.branching import Branching
from streamsketch.covering.search.checked_lp import CheckedLP, Solution
from streamsketch.covering.search.conditions import Conditions, Pair, _no_duality_gap
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import value_at
from streamsketch.covering.search.state import NO_ROW, Branch, SearchState
from tests.covering.parts import family_of, no_tick, slice_of

OPEN, TIGHT, UNPRICED, LOOSE = Pair


def two_fuels(room=5.0, demand=5.0):
    """Gas costs 1 to 3, and coal 2. The rows are gas >= demand - room, coal >= 0 and the demand."""
    model = Model.from_arrays([1, 2], A_eq=[[1, 1]], b_eq=[demand], bounds=[(demand - room, None), (0, None)])
    return model, family_of(model, [1, 2], [3, 2])


@pytest.mark.parametrize("room", [5, 0.5, 1e-6])
def test_a_loose_row_needs_some_slack_however_little(room):
    conditions = Conditions(two_fuels(room)[1], no_tick)
    closed, point = conditions.find(np.array([TIGHT, LOOSE, TIGHT]))
    assert not closed
    assert point.slacks == pytest.approx([0, room, 0])
    assert point.x == pytest.approx([5 - room, room])
    assert point.duals[1] == 0


@pytest.mark.parametrize(("pair", "closed"), [(OPEN, False), (TIGHT, False), (UNPRICED, False), (LOOSE, True)])
def test_only_a_loose_row_needs_slack(pair, closed):
    model = Model.from_arrays([1, 2], A_eq=[[1, 1]], b_eq=[0.5], bounds=[(0.5, None), (0, None)])
    conditions = Conditions(family_of(model, [1, 2], [3, 2]), no_tick)
    assert conditions.find(np.array([OPEN, pair, TIGHT])).closed == closed


@pytest.mark.parametrize(("requests", "closed"), [([], False), ([[1, 2]], False), ([[3, 2]], False), ([[2, 2]], True)])
def test_a_pattern_is_closed_once_the_slice_holds_all_its_points(requests, closed):
    model, family = two_fuels()
    slice_ = slice_of(family, model, *requests)
    verdict = Conditions(family, no_tick).find_outside(np.array([OPEN, OPEN, TIGHT]), slice_)
    assert verdict.closed == closed
    assert closed or not slice_.holds(verdict.point.x)


@pytest.mark.parametrize("room", [5, 1e-5])
def test_a_point_that_highs_wrongly_calls_optimal_closes_nothing(room, monkeypatch):
    model, family = two_fuels(room)
    conditions, slice_ = Conditions(family, no_tick), slice_of(family, model, [1, 2])
    minimise = conditions._lp.minimise

    def stop_at_the_anchor(cost, lower, upper):
        anchor = minimise(-np.eye(len(cost))[0], lower, upper).values
        assert slice_.holds(anchor[:2])
        return Solution(anchor, minimise(cost, lower, upper).multipliers)

    monkeypatch.setattr(conditions._lp, "minimise", stop_at_the_anchor)
    assert conditions.find_outside(np.array([OPEN, OPEN, TIGHT]), slice_) == (False, None)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("requests", "closed"), [([[1]], False), ([[0]], True)])
def test_a_ray_of_optima_is_followed(sign, requests, closed):
    model = Model.from_arrays([sign], bounds=[(3, None) if sign > 0 else (None, 3)])
    family = family_of(model, [0], [0])
    verdict = Conditions(family, no_tick).find_outside(
        np.array([OPEN]), slice_of(family, model, *sign * np.array(requests))
    )
    assert (verdict.closed, verdict.point is None) == (closed, closed)


@pytest.mark.parametrize(("most", "closed"), [(1.5, True), (2, False)])
def test_two_unpriced_rows_need_a_tie(most, closed):
    conditions = Conditions(family_of(two_fuels()[0], [1, 2], [most, 2]), no_tick)
    assert conditions.find(np.array([UNPRICED, UNPRICED, TIGHT])).closed == closed


@pytest.mark.parametrize("bounds", [(2, 7), (-7, -2)])
@pytest.mark.parametrize(("costs", "pattern"), [((1, 3), [TIGHT, LOOSE]), ((-3, -1), [LOOSE, TIGHT])])
def test_the_conditions_have_a_point_at_both_ends_of_the_box(costs, pattern, bounds):
    family = family_of(Model.from_arrays([1], bounds=[bounds]), costs[:1], costs[1:])
    conditions = Conditions(family, no_tick)
    for sign, end in (1, family.lower), (-1, family.upper):
        solution = conditions._lp.minimise(np.array([0.0, 0, 0, sign]), *conditions._bounds(np.array(pattern)))
        assert conditions._point(solution).t == pytest.approx(end)


def test_a_neighbourhood_surrounds_its_point():
    conditions = Conditions(family_of(Model.from_arrays([0], bounds=(None, None)), [0], [0]), no_tick)
    bounds = conditions._bounds(np.zeros(0, int))
    least, most = (conditions._minimise_nearby(np.array([sign]), *bounds).values[0] for sign in (1.0, -1.0))
    assert least < 0 < most


@pytest.mark.parametrize(("pair", "finds_coal"), [(OPEN, True), (TIGHT, False)])
def test_the_search_of_a_pattern_finds_its_optima_and_no_others(pair, finds_coal):
    model = two_fuels()[0]
    family = family_of(model, [1, 2], [30, 2])
    slice_ = slice_of(family, model, [1, 2])
    list(itertools.islice(Branching(family, slice_, no_tick).search_pattern(np.array([OPEN, pair, TIGHT])), 100))
    assert slice_.holds(np.array([0.0, 5])) == finds_coal


@pytest.mark.parametrize(("suspect", "finds_coal"), [(0, True), (NO_ROW, False)])
def test_the_last_tree_starts_at_its_root_unless_it_is_the_one_that_was_under_way(suspect, finds_coal):
    model, family = two_fuels()
    slice_, state = slice_of(family, model, [1, 2]), SearchState.new(family.is_pair)
    state.note_slacks(np.array([1, 1, 0]))
    state.branch = Branch((1,), (True,), suspect)  # only the optima without coal are left
    list(itertools.islice(Branching(family, slice_, no_tick).search_box(state), 100))
    assert slice_.holds(np.array([0.0, 5])) == finds_coal


def test_a_refutation_of_only_a_neighbourhood_closes_nothing(monkeypatch):
    model, family = two_fuels()
    conditions = Conditions(family, no_tick)
    answers = iter([Solution(), Solution(np.zeros(20), np.zeros(6)), Solution(None, np.ones(6))])
    monkeypatch.setattr(conditions._lp, "minimise", lambda *_: next(answers))
    assert conditions.find_outside(np.array([OPEN, OPEN, TIGHT]), slice_of(family, model, [2, 2])) == (False, None)


def test_where_highs_always_fails_nothing_is_proved_tight_and_the_box_is_undecided(monkeypatch):
    model, family = two_fuels()
    branching, state = Branching(family, slice_of(family, model, [1, 2]), no_tick), SearchState.new(family.is_pair)
    for method in "minimise", "minimise_strictly":
        monkeypatch.setattr(CheckedLP, method, lambda *_: Solution())
    with pytest.raises(Undecided):
        list(itertools.islice(branching.search_box(state), 100))
    assert state.always_tight.tolist() == [False, False, True]


@pytest.mark.parametrize("bounds", [(2, 7), (-7, -2), (-3, 5), (-5, 3)])
@pytest.mark.parametrize("costs", [(1, 3), (-3, -1), (-1, 2), (2, 2)])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_row_against_a_duality_gap_cuts_off_no_optimum_and_is_tight_at_one(bounds, costs, sense):
    family = family_of(Model.from_arrays([1], bounds=[bounds], sense=sense), costs[:1], costs[1:])
    (row,), (least,) = _no_duality_gap(family)
    excesses = []
    for t in np.linspace(family.lower, family.upper, 7):
        (cost,) = value_at(family.costs, t)
        x = bounds[0] if cost > 0 else bounds[1]
        excesses.append(row @ np.r_[x, max(cost, 0), max(-cost, 0), t] - least)
    assert min(excesses) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("bounds", [(None, None), (1e7, 2e7)])
def test_there_is_no_such_row_without_a_moderate_bound(bounds):
    rows, least = _no_duality_gap(family_of(Model.from_arrays([1], bounds=[bounds]), [1], [2]))
    assert len(rows) == len(least) == 0

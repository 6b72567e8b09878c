import itertools

import numpy as np
import pytest

from streamsketch.covering.search.state import NO_ROW, Branch, Cell, SearchState, Tile
from streamsketch.errors import SnapshotError


def test_a_depth_first_search_visits_each_leaf_once():
    branch, leaves = Branch(suspect=7), []
    while branch is not None and len(leaves) < 20:
        while len(branch.rows) < 3:
            branch = branch.down(10 + len(branch.rows))
        leaves.append(branch)
        branch = branch.following()
    assert leaves == [Branch((10, 11, 12), tight, 7) for tight in itertools.product([False, True], repeat=3)]


def test_the_cells_that_follow_hold_each_point_once_unless_it_was_cut_off_for_good():
    cell = Cell.whole(2).cut_by(np.array([[1.0, 1, 3]]), pending=False)
    cell = cell.cut_by(np.array([[1.0, 0, 0], [0, 1, -1], [-1, -1, 2]]), pending=True)
    points = np.array([[*point, 1] for point in itertools.product(range(-3, 4), repeat=2)])
    visits = np.zeros(len(points))
    for _ in range(4):
        values = points @ cell.cuts.T
        visits += np.where(cell.strict, values > 0, values >= 0).all(axis=1)
        assert cell.dimension == 2
        cell = cell.following()
    assert cell is None
    np.testing.assert_array_equal(visits, points @ [1, 1, 3] >= 0)


def test_at_first_only_equations_are_known_to_be_tight():
    state = SearchState.new(np.array([True, False, True, True]))
    assert (state.always_tight.tolist(), state.branch, state.tile.group) == ([0, 1, 0, 0], Branch(), 0)
    state.note_slacks(np.array([1, 0, 0, 1e-12]))
    state.note_slacks(np.zeros(4))
    assert state.suspects.tolist() == [False, False, True, True]


@pytest.mark.parametrize("met", [[True], [False], [True, False], [False, True]])
def test_each_kind_of_request_without_an_optimum_is_remembered(met):
    state = SearchState.new(np.ones(1, bool))
    for is_infeasible in met:
        state.note_no_optimum(is_infeasible)
    assert (state.met_infeasible, state.met_unbounded) == (True in met, False in met)


def midway(suspect=0):
    cell = Cell.whole(1).cut_by(np.array([[1.0, 2], [3, 4]]), pending=True).following()
    flags = np.array([[True, False, False], [False, True, False]])
    return SearchState(*flags, Branch((2, 0), (True, False), suspect), Tile(1, 2, cell), 9, True, False)


@pytest.mark.parametrize("suspect", [NO_ROW, 0, 2])
def test_a_snapshot_holds_all_of_the_state(suspect):
    np.testing.assert_equal(vars(SearchState.from_snapshot(midway(suspect).snapshot())), vars(midway(suspect)))


@pytest.mark.parametrize(
    "damage",
    [{"branch_rows": np.array(rows)} for rows in ([3, 2, 0], [-2, 2, 0], [0, 3, 0], [-1, 2, -1])] + [{"group": 2}],
)
def test_a_search_at_a_place_that_does_not_exist_is_refused(damage):
    with pytest.raises(SnapshotError, match="does not have"):
        SearchState.from_snapshot(midway().snapshot() | damage)

"""How the searches take turns, and how the tiling goes through independent groups."""

from itertools import islice

import numpy as np
import pytest

from streamsketch import Model, Solver
from streamsketch.covering.search.box_search import BoxSearch
from streamsketch.covering.search.checked_lp import Solution
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.members import Members
from streamsketch.covering.search.state import Cell, SearchState, Tile
from tests.covering.parts import family_of, no_tick

CUBE = Model.from_arrays(np.ones(3), bounds=(0, 1))


def search_of(model, lower, upper, tile=None):
    family, solver = family_of(model, lower, upper), Solver(model)
    state = SearchState.new(family.is_pair)
    state.tile = tile or state.tile
    return BoxSearch(family, state, solver.sketch, solver.learn, no_tick), state, solver.sketch


def gives_up(search):
    yield
    raise Undecided


@pytest.mark.parametrize("failing", [["tile"], ["branch"], ["tile", "branch"]])
def test_one_exact_search_is_enough_and_sampling_is_not(failing, monkeypatch):
    for name in failing:
        monkeypatch.setattr(BoxSearch, name, gives_up)
    monkeypatch.setattr(BoxSearch, "_sample_while_it_pays", lambda *_: None)
    coverage = Solver(CUBE).cover(-CUBE.costs, CUBE.costs)
    assert coverage.status == ("complete" if len(failing) == 1 else "undecided")
    assert len(failing) == 2 or coverage.rank == 3


@pytest.mark.parametrize(
    ("tile", "moving"),
    [
        (None, [0, 1, 2]),
        (Tile(1, 3, Cell.whole(1)), [1, 2]),
        (Tile(1, 2, Cell.whole(1)), [0, 1, 2]),
        (Tile(1, 3, Cell.whole(2)), [0, 1, 2]),
    ],
)
def test_the_tiling_resumes_at_its_group_if_the_groups_are_the_same(tile, moving):
    search, state, sketch = search_of(CUBE, -np.ones(3), np.full(3, 3), tile)
    list(islice(search.tile(), 100))
    assert (sketch.moving_columns.tolist(), state.tile.group, state.tile.groups) == (moving, 2, 3)


def test_a_middle_that_highs_fails_on_is_not_known_to_have_an_optimum(monkeypatch):
    search, _, _ = search_of(CUBE, -np.ones(3), np.ones(3))
    monkeypatch.setattr(Members, "_minimise", lambda *_: Solution())
    assert not search._middle_has_optimum()


def test_groups_are_tiled_together_if_the_middle_has_no_optimum():
    # Each column is unbounded at the middle of its range, so neither has an optimum while the other stays there.
    search, state, sketch = search_of(Model.from_arrays([1, 1]), [-3, -3], [1, 1])
    list(islice(search.tile(), 100))
    assert (sketch.rank, state.tile.groups) == (2, 1)

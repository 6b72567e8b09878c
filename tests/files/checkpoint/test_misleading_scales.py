"""misleading-scales/ holds checkpoints that release 0.2 wrote in units that hid plain moves. Never write them again.

With forgetting=False, they have `chain()` after `chain_costs(60)`, `heating(16)` after 60 `heating_prices`, and
`two_caps(1e8)` after `caps(200)` and a `cover` of 1 to 10 that was falsely complete.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from streamsketch import load_checkpoint, save_checkpoint
from streamsketch.files.checkpoint import read_checkpoint
from tests.learning.sketch.misleading import caps, chain_costs, heating, heating_prices, largest_miss

SAVED = {"chain": (6, 60, 12), "heating": (15, 60, 16), "two-caps": (0, 200, 1)}
"""Rank, samples and hard samples."""
LATER = {"chain": chain_costs(600, 2), "heating": heating_prices(heating(16), 600, 2), "two-caps": caps(600, 2)}


def opened(name, tmp_path, **settings):
    state = shutil.copytree(Path(__file__).with_name("misleading-scales") / name, tmp_path / name)
    return load_checkpoint(state, read_checkpoint(state).model, **settings)


def counts(solver):
    return solver.sketch.rank, solver.certificate.samples, solver.certificate.hard


@pytest.mark.parametrize("name", SAVED)
def test_it_opens_whole_but_its_bounds_are_not_believed(name, tmp_path, caplog):
    solver = opened(name, tmp_path)
    assert "could hide a move" in caplog.text
    save_checkpoint(solver, tmp_path / "again")
    for resumed in solver, load_checkpoint(tmp_path / "again", solver.model):
        assert counts(resumed) == SAVED[name]
        assert (resumed.certificate.paper_bound, resumed.certificate.anytime_bound) == (1, 1)
        directions = resumed.sketch.directions
        assert directions.T @ directions == pytest.approx(np.eye(resumed.sketch.rank))


@pytest.mark.parametrize("name", SAVED)
def test_it_goes_on_to_see_every_move_and_to_earn_a_bound(name, tmp_path):
    solver = opened(name, tmp_path, drift_detection=False)
    answers = solver.solve_many(LATER[name])
    assert largest_miss(solver.sketch, answers.x) < 1e-5
    assert solver.certificate.samples == SAVED[name][1] + 600
    assert np.log(4 * 2 / 0.05) / 610 < solver.certificate.anytime_bound < 0.5  # no better than from 600 samples


def test_a_cover_that_may_be_false_is_dropped(tmp_path):
    assert opened("two-caps", tmp_path).coverage is None

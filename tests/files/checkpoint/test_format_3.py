"""format-3/ holds a checkpoint with a tolerance and a covered range. Every release must open it: never write it again.

It has the first 40 of `requests()`, solved with tolerance=1e-7, and then the cover of `BOX`.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from streamsketch import load_checkpoint
from tests.learning.sketch.misleading import two_caps

MODEL = two_caps(1e8)
BOX = [1, 1], [10, 10]


def requests():
    return np.random.default_rng(0).uniform(*BOX, (60, 2))


def test_it_opens_whole_and_goes_on(tmp_path, caplog):
    state = shutil.copytree(Path(__file__).with_name("format-3"), tmp_path / "state")
    solver = load_checkpoint(state, MODEL)
    assert (solver.sketch.rank, solver.certificate.samples, solver.certificate.hard) == (2, 40, 3)
    assert solver.certificate.anytime_bound < 0.5
    assert (solver.settings.tolerance, solver.coverage.complete) == (1e-7, True)
    assert not caplog.text

    answers = solver.solve_many(requests()[40:])
    assert not answers.hard.any()
    assert answers.objective == pytest.approx(requests()[40:] @ [-1, -2])

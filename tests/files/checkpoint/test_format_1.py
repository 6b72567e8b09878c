"""format-1/ holds a checkpoint that the first release wrote. Every release must open it: never write it again.

It has `general_model()` after `nearby_costs(model, 160)`, with rho=0.2, pilot_size=60 and delta=0.01.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from streamsketch import load_checkpoint
from streamsketch.config import CheckpointSection
from streamsketch.files.checkpoint import read_checkpoint
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.metrics import Metrics
from tests.files.samples import nearby_costs, optimum
from tests.worker.farm import Record


@pytest.fixture
def state(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "state")


def test_it_opens_whole_and_goes_on(state):
    model = read_checkpoint(state).model
    assert model.fingerprint == "e8d31f2860943c813cdcfb06982c2c1c"
    solver = load_checkpoint(state, model)
    sketch, certificate, prior = solver.sketch, solver.certificate, solver.prior
    assert (solver.settings.delta, solver.settings.rho, solver.settings.pilot_size) == (0.01, 0.2, 60)
    assert (sketch.rank, len(sketch.support), solver.working_set_size) == (13, 20, 14)
    assert sketch.anchor @ model.costs == pytest.approx(-20.331898553575822)
    assert sketch.directions.T @ sketch.directions == pytest.approx(np.eye(13))
    assert (certificate.samples, certificate.hard, certificate.anytime_bound) == (88, 14, pytest.approx(0.45906828))
    assert (prior.phase, prior.screened, prior.outliers) == ("calibrated", 100, 12)

    costs = nearby_costs(model, 160)[60:]
    answers = solver.solve_many(costs)
    assert not answers.hard.any()
    assert (prior.screened, prior.outliers) == (200, 24)
    assert answers.objective[:5] == pytest.approx([optimum(model, cost) for cost in costs[:5]])


def test_the_worker_finds_its_counted_offsets_in_it(state):
    counted = State(read_checkpoint(state).model, {}, CheckpointSection(directory=state), Metrics()).counted
    assert [counted.is_new(Record(offset=offset)) for offset in (159, 160)] == [False, True]

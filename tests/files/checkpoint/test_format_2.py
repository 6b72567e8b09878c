"""format-2/ holds a checkpoint of a model with parameters. Every release must open it: never write it again.

It has `model_and_requests()`, solved with rho=0.2, pilot_size=60 and delta=0.01.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from streamsketch import load_checkpoint
from tests.files.samples import general_model, optimum


def model_and_requests():
    plain = general_model()
    model = plain.with_parameters(vary=["cost:x1*", "rhs:r0", "upper:x5"])
    noise = np.random.default_rng(1).normal(size=(160, len(model.parameter_names)))
    return model, model.parameter_defaults + 0.15 * noise


def test_it_opens_whole_and_goes_on(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "state")
    model, requests = model_and_requests()
    solver = load_checkpoint(state, model)
    sketch, certificate, prior = solver.sketch, solver.certificate, solver.prior
    assert (sketch.rank, solver.working_set_size) == (10, 12)
    assert sketch.anchor @ model.costs == pytest.approx(-20.2908708800882)
    assert sketch.directions.T @ sketch.directions == pytest.approx(np.eye(sketch.rank))
    assert (certificate.samples, certificate.hard, prior.screened, prior.outliers) == (96, 11, 100, 4)

    answers = solver.solve_many(requests[60:])
    assert not answers.hard.any()
    assert answers.objective[:5] == pytest.approx([optimum(model.at(values)) for values in requests[60:65]])

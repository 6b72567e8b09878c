"""Reference workloads through the worker, against cold HiGHS solves.

STREAMSKETCH_TEST_WHOLE_STREAMS=1 sends every cost instead of the first few.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from streamsketch.files.model_file import read_model
from tests.worker.reference import cold_objectives
from tests.worker.rig import BINARY

LENGTH = None if os.environ.get("STREAMSKETCH_TEST_WHOLE_STREAMS") else 120


@pytest.mark.parametrize("name", ["dispatch", "scagr25"])
def test_objectives_match_cold_solves(name, shared, sim, tmp_path):
    subprocess.run([sys.executable, shared / "workloads.py", tmp_path, name], check=True)
    costs = np.load(tmp_path / f"{name}.npy")[:LENGTH]
    worker = sim.start_worker(read_model(tmp_path / f"{name}.mps"))
    as_json, as_binary = np.array_split(costs, 2)
    sim.send(*(json.dumps(cost).encode() for cost in as_json.tolist()))
    sim.send(*(cost.tobytes() for cost in as_binary), headers=[BINARY])
    sim.settle()
    objectives = [float(reply.fields["objective"]) for reply in sim.replies()]
    assert objectives == pytest.approx(cold_objectives(tmp_path / f"{name}.mps", costs), rel=1e-7)
    assert worker.metric("solves_total", route="reduced") > 0

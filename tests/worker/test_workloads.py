"""Reference workloads through Kafka and a worker process, against cold HiGHS solves.

STREAMSKETCH_TEST_WHOLE_STREAMS=1 sends every cost instead of the first few.
"""

import os
import subprocess
import sys

import numpy as np
import pytest

from tests.worker.rig import Rig

LENGTH = None if os.environ.get("STREAMSKETCH_TEST_WHOLE_STREAMS") else 120


@pytest.mark.parametrize("name", ["dispatch", "scagr25"])
def test_objectives_match_cold_solves(name, shared, rig, tmp_path):
    subprocess.run([sys.executable, shared / "workloads.py", tmp_path, name], check=True)
    costs = np.load(tmp_path / f"{name}.npy")[:LENGTH]
    with Rig(rig.broker, tmp_path, tmp_path / f"{name}.mps") as rig:
        worker = rig.create_topics().start_worker()
        rig.send_costs(costs[: len(costs) // 2])
        rig.send_costs(costs[len(costs) // 2 :], binary=True)
        error = rig.check_replies(seconds=240)
        reduced = worker.metric("solves_total", route="reduced")
        print(f"{name}: {len(costs)} costs, {reduced:.0f} on the reduced LP, largest relative error {error:.1e}")
        assert reduced > 0
        worker.stop()

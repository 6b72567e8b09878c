import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from streamsketch import Client
from tests.cli.invoke import invoke, json_lines
from tests.transport.brokers import PATIENT, Noida, any_broker
from tests.worker.reference import cold_objectives
from tests.worker.rig import Rig, freight_costs

PROGRAM = """
import json, sys
from streamsketch import Client
print(Client(sys.argv[1]).solve(json.loads(sys.argv[2])).objective, "numba" in sys.modules)
"""


def test_clients_share_small_topics_and_start_without_the_solver(tmp_path):
    costs = freight_costs(400)
    np.save(tmp_path / "costs.npy", costs)
    with any_broker(tmp_path, Noida) as broker, Rig(broker, tmp_path) as rig:
        small = {"max.message.bytes": "20000"}
        rig.create_topics(partitions=2, costs=small, solutions=small)
        rig.start_worker().wait_ready()
        config = rig.write_config("clients", kafka=PATIENT)
        expected = cold_objectives(rig.model_path, costs)
        with Client(config) as first, Client(config) as second, ThreadPoolExecutor(4) as threads:
            parts = threads.map(Client.solve_many, [first, second] * 2, np.split(costs, 4))
            assert np.concatenate([part.objective for part in parts]) == pytest.approx(expected)
        printed = invoke("send", tmp_path / "costs.npy", "--config", config, "--rows", 400, "--wait").stdout
        assert [answer["objective"] for answer in json_lines(printed)] == pytest.approx(expected)
        command = [sys.executable, "-c", PROGRAM, config, json.dumps(costs[0].tolist())]
        done = subprocess.run(command, capture_output=True, text=True, timeout=240)
        objective, has_numba = done.stdout.split()
        assert (float(objective), has_numba, done.stderr) == (pytest.approx(expected[0]), "False", "")

"""Models with parameters through Kafka and a worker process, against cold HiGHS solves.

STREAMSKETCH_TEST_WHOLE_STREAMS=1 sends every request instead of the first few, and takes every Netlib model.
"""

import json
import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from streamsketch import read_model, write_model
from tests.conftest import SHARED
from tests.parametric.problems import noisy_sides, orders, shop
from tests.parametric.reference import ColdReference, assert_agree
from tests.worker.rig import BINARY, Rig

WHOLE = bool(os.environ.get("STREAMSKETCH_TEST_WHOLE_STREAMS"))
NETLIB = sorted(path.name.removesuffix(".mps.gz") for path in (SHARED / "data" / "netlib").glob("*.mps.gz"))


def in_every_form(names, requests):
    for number, values in enumerate(requests):
        if number % 3 == 2:
            yield {"value": values.astype("<f8").tobytes(), "headers": [BINARY]}
        else:
            given = dict(zip(names, values.tolist(), strict=True)) if number % 3 else values.tolist()
            yield json.dumps({"id": number, "parameters": given}).encode()


def check_through_kafka(broker, folder, model_path, parameters, requests):
    """Returns how often each status came."""
    (folder / "parameters.json").write_text(json.dumps({"parameters": parameters}))
    with Rig(broker, folder, model_path) as rig:
        worker = rig.create_topics().start_worker(model={"parameters": "parameters.json"})
        replies = rig.wait_for_replies(rig.send(in_every_form(parameters, requests)), seconds=240)
        statuses, objectives = ([reply.fields.get(key) for reply in replies] for key in ("status", "objective"))
        error = assert_agree(ColdReference(model_path, parameters), requests, statuses, objectives)
        counts = Counter(statuses)
        assert {status: worker.metric("answers_total", status=status) for status in counts} == counts
        print(f"{model_path.name}: {dict(counts)}, largest relative error {error:.1e}")
        worker.stop()
    return counts


def test_a_model_that_the_project_makes(rig, tmp_path):
    write_model(shop(5), tmp_path / "shop.mps", parameters=tmp_path / "shop.json")
    parameters = json.loads((tmp_path / "shop.json").read_text())["parameters"]
    rng = np.random.default_rng(0)
    requests = orders(rng, rng.integers(0, 5, 60), 5, rng.uniform(-0.5, 3.5, 60))
    counts = check_through_kafka(rig.broker, tmp_path, tmp_path / "shop.mps", parameters, requests)
    assert counts.keys() == {"optimal", "infeasible"}


@pytest.mark.parametrize("name", ["grid-weather", "home-battery", "heating", "springs"])
def test_time_series(name, shared, rig, tmp_path):
    shorten = "" if WHOLE else "import workloads; workloads.STREAM_LENGTH = 90; "  # home-battery solves each request
    program = f"{shorten}import parametric, sys; parametric.main(sys.argv[1:])"
    subprocess.run([sys.executable, "-B", "-c", program, tmp_path, name], cwd=shared, check=True)
    parameters = json.loads((tmp_path / f"{name}.parameters.json").read_text())["parameters"]
    requests = np.load(tmp_path / f"{name}.npy")
    assert check_through_kafka(rig.broker, tmp_path, tmp_path / f"{name}.mps", parameters, requests)["optimal"]


@pytest.mark.parametrize("name", NETLIB if WHOLE else ["scagr25"])
def test_netlib_with_noisy_right_hand_sides(name, shared, rig, tmp_path):
    path = shared / "data" / "netlib" / f"{name}.mps.gz"
    parameters, requests = noisy_sides(read_model(path), 30, spread=2)
    counts = check_through_kafka(rig.broker, tmp_path, path, parameters, requests)
    assert WHOLE or counts.keys() == {"optimal", "infeasible"}


def test_replicas_share_what_they_learn(sim):
    model = shop(5)
    first = sim.start_worker(model, kafka={"sketch_topic": "sketch", "create_topics": True}).wait_ready()
    requests = orders(np.random.default_rng(0), [0, 1, 2, 3, 4], 5, [1, 1, 9, 1, 1])
    sim.send(*(json.dumps(values).encode() for values in requests.tolist()))
    sim.settle()
    second = sim.start_worker(model, kafka={"sketch_topic": "sketch"}).wait_ready()
    sim.wait_until(lambda: second.solver.sketch.rank == first.solver.sketch.rank == 3)
    assert second.solver.certificate.samples == 0

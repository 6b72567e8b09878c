"""What a worker uses while it clears a backlog of JSON costs: the basis of the pod's requests and limits. Linux only.

python -m tests.deploy.footprint [MODEL COSTS.npy]
"""

import re
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.freight_quotes import quotes
from streamsketch import Solver
from streamsketch.cli.showcase.freight import Freight
from tests.transport.brokers import Tansu
from tests.worker.rig import Rig

BACKLOG = 2000
THREADS = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")


def peak_mebibytes(worker):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.process.pid}/status").read_text())[1]) / 1024


def measure(rig, costs):
    rig.create_topics()
    worker = rig.start_worker(env=THREADS).wait_ready()
    print(f"idle: {peak_mebibytes(worker):.0f} MiB")
    worker.stop()

    rig.send_costs(costs)
    worker = rig.start_worker(env=THREADS, kafka={"group_id": "backlog", "sketch_topic": rig.sketch}).wait_ready()
    began, cpu_before = time.monotonic(), worker.metric("process_cpu_seconds_total")
    worker.wait_until(lambda: worker.metric("latency_seconds_count") >= len(costs), "the answers", seconds=900)
    cores = (worker.metric("process_cpu_seconds_total") - cpu_before) / (time.monotonic() - began)
    solver = worker.metric("solver_memory_bytes") / 2**20
    print(f"busy: {peak_mebibytes(worker):.0f} MiB at most, {solver:.0f} of them the solver's; {cores:.2f} cores")
    began = time.monotonic()
    worker.stop()
    print(f"stopped in {time.monotonic() - began:.1f} s")


def main(folder, model=None, cost_file=None):
    Solver.compile()
    if model:
        model, costs = Path(model).absolute(), np.load(cost_file)[:BACKLOG]
    else:
        model, costs = folder / "freight.lp", quotes(Freight(), BACKLOG)
        Freight().write(model)
    with Tansu(folder) as broker, Rig(broker, folder, model) as rig:
        measure(rig, costs)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch), *sys.argv[1:])

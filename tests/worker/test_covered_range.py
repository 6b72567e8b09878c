import json

import numpy as np

from streamsketch import Solver, load_checkpoint, save_checkpoint
from tests.worker.farm import BOX, ROWS, flipping


def test_a_covered_worker_is_warm_and_counts_the_requests_outside(sim, tmp_path):
    solver = Solver(BOX)
    solver.cover(flipping(0, 1, 2).min(axis=0), BOX.costs)
    save_checkpoint(solver, tmp_path)
    worker = sim.start_worker(checkpoint={"directory": tmp_path}).wait_ready()
    counts = "sketch_covered", "sketch_rank", "hard_instances_total", "requests_outside_cover_total"
    sim.send(*(json.dumps(cost).encode() for cost in flipping(0, 1, 2).tolist()))
    sim.clock.sleep(5)
    assert list(map(worker.metric, counts)) == [1, 3, 0, 0]
    sim.send(np.vstack([flipping(2, 3), 2 * BOX.costs]).tobytes(), headers=[ROWS])
    sim.clock.sleep(5)
    assert list(map(worker.metric, counts)) == [1, 4, 1, 2]
    worker.stop()
    assert load_checkpoint(tmp_path, BOX).coverage.rank == 3


def test_without_a_cover_nothing_is_outside(sim):
    worker = sim.start_worker()
    sim.send_costs(3)
    sim.clock.sleep(5)
    assert len(sim.replies()) == 3
    assert (worker.metric("sketch_covered"), worker.metric("requests_outside_cover_total")) == (0, 0)

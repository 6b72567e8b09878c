"""Replicas in one consumer group."""

from itertools import count

import numpy as np

from streamsketch.files.checkpoint import load_checkpoint
from streamsketch.files.model_file import read_model
from tests.worker.rig import freight_costs

SLOW_SOLVES = """
import time
from streamsketch.solver import Solver
solve_many = Solver.solve_many
def solve_slowly(self, C, *, counted, budget_seconds):
    rows = min(len(C), 1 + int(budget_seconds / 0.05))
    time.sleep(0.05 * rows)
    return solve_many(self, C[:rows], counted=counted[:rows])
Solver.solve_many = solve_slowly
"""


def wait_for_shares(*workers):
    def have_equal_shares():
        return all(worker.metric("assigned_partitions") == 4 / len(workers) for worker in workers)

    workers[0].wait_until(have_equal_shares, "equal shares of the partitions")


def test_rebalances_on_join_leave_and_death(rig):
    rig.create_topics(partitions=4)
    seeds = count()

    def send_more():
        rig.send_costs(freight_costs(100, next(seeds)))

    first, second = rig.start_worker("a").wait_ready(), rig.start_worker("b")
    send_more()
    wait_for_shares(first, second)
    send_more()
    second.wait_for_metric("solves_total", 1)
    second.stop()
    send_more()
    wait_for_shares(first)
    third = rig.start_worker("c")
    wait_for_shares(first, third)
    send_more()
    first.kill()
    send_more()
    wait_for_shares(third)
    rig.check_replies()
    rig.wait_for_commits()
    third.wait_until(lambda: third.metric("consumer_lag") == 0, "no lag")


def test_slow_solves_do_not_overrun_the_poll_interval(rig):
    rig.create_topics(partitions=2).send_costs(freight_costs(120))  # one fetch, and six seconds of work
    worker = rig.start_worker(prelude=SLOW_SOLVES, kafka={"consumer": {"max_poll_interval_ms": 4000}})
    worker.wait_for_metric("consumer_lag", 1)
    rig.check_replies()
    rig.wait_for_commits()
    assert worker.metric("batch_seconds_count") >= 10
    assert worker.metric("kafka_errors_total") == 0
    assert worker.metric("solves_total") == worker.metric("certificate_samples") == 120


def test_two_replicas_reach_the_same_slice_and_a_third_starts_warm(rig):
    rig.create_topics(partitions=4)
    kafka, costs = {"sketch_topic": rig.sketch}, freight_costs(200, spread=0.08)
    first, second = rig.start_worker("a", kafka=kafka), rig.start_worker("b", kafka=kafka)
    wait_for_shares(first, second)
    rig.producer.send(rig.sketch, b"junk", f"v1/{read_model(rig.model_path).fingerprint}/min/0/junk".encode())
    rig.send_costs(costs)
    rig.check_replies()
    assert first.metric("certificate_samples") + second.metric("certificate_samples") == 200
    for worker, peer in (first, second), (second, first):
        worker.wait_for_metric("sketch_records_total", 1, outcome="rejected")
        # Each record is counted once: its own hard costs, its peer's, and the junk.
        worker.wait_for_metric(
            "sketch_records_total", sum(w.metric("hard_instances_total") for w in (worker, peer)) + 1
        )
    for worker in first, second:
        worker.stop()
    one, other = (load_checkpoint(rig.folder / f"state-{name}", read_model(rig.model_path)).sketch for name in "ab")
    together = np.column_stack([one.directions, other.directions, one.anchor - other.anchor])
    assert 0 < one.rank == other.rank == np.linalg.matrix_rank(together, tol=1e-6)

    # In a group of its own it is given the same costs, and finds none of them hard.
    third = rig.start_worker("c", kafka=kafka | {"group_id": f"{rig.name}-new"}, checkpoint={"directory": None})
    third.wait_for_metric("solves_total", 200)
    third.wait_for_log(f"Ready, with rank {one.rank}\n")
    assert (third.metric("certificate_samples"), third.metric("hard_instances_total")) == (200, 0)


def test_a_worker_stopped_while_it_joins_leaves_a_group_that_works(rig):
    rig.create_topics().send_costs(freight_costs(10))
    first = rig.start_worker(logging={"level": "debug"})
    first.wait_for_log(r"(?s)joining group.*joining group")  # the first request only fetches a member id
    first.stop()
    rig.start_worker()
    rig.check_replies()

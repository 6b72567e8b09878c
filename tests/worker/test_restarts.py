"""Stopping, killing and starting again."""

import resource
import signal

import pytest

from streamsketch.files.checkpoint import load_checkpoint
from streamsketch.files.model_file import read_model
from tests.waiting import wait_for
from tests.worker.process import HEAR_HANGUPS
from tests.worker.rig import freight_costs
from tests.worker.soak import soak

DIE_WHILE_WRITING_THE_SECOND_CHECKPOINT = """
import os, signal
from streamsketch.files.checkpoint import checkpoint_format
encode, calls = checkpoint_format.encode, []
def encode_or_die(tree, file):
    calls.append(encode(tree, file))
    if len(calls) == 2:
        file.truncate(100)
        os.kill(os.getpid(), signal.SIGKILL)
checkpoint_format.encode = encode_or_die
"""

HOLD_THE_THIRD_BATCH_UNTIL_A_STOP = """
import itertools, time
from streamsketch.worker.loop import Worker
answer, batches = Worker._answer, itertools.count(1)
def hold_and_answer(self, *arguments):
    if next(batches) == 3:
        print("holding a batch", flush=True)
        while not self._shutdown.requested:
            time.sleep(0.01)
    answer(self, *arguments)
Worker._answer = hold_and_answer
"""


def test_a_hangup_in_mid_stream_leaves_answers_commits_and_checkpoint_in_step(rig):
    rig.create_topics().send_costs(freight_costs(20))
    worker = rig.start_worker(prelude=HEAR_HANGUPS + HOLD_THE_THIRD_BATCH_UNTIL_A_STOP, worker={"batch_size": 2})
    worker.wait_for_log("holding a batch")
    worker.stop(number=signal.SIGHUP)
    committed = rig.committed()
    wait_for(lambda: rig.read_replies() or len(rig.replies) >= committed, "the answers")
    saved = load_checkpoint(rig.folder / "state-a", read_model(rig.model_path))
    assert 0 < committed == len(rig.replies) == saved.certificate.samples < 20


def test_sigkill_in_the_middle_of_a_checkpoint(rig):
    rig.create_topics().send_costs(freight_costs(100))
    config = {"checkpoint": {"interval_seconds": 0}, "worker": {"batch_size": 30}}
    assert rig.start_worker(prelude=DIE_WHILE_WRITING_THE_SECOND_CHECKPOINT, **config).wait_exit() == -signal.SIGKILL
    worker = rig.start_worker(**config)
    rig.check_replies()
    assert "and 30 samples" in worker.log
    assert worker.metric("certificate_samples") == 70  # the second batch was committed, but its counts were lost


def test_neither_a_second_worker_nor_a_full_disk_harms_the_checkpoint_or_stops_an_answer(rig):
    worker = rig.create_topics().start_worker(checkpoint={"interval_seconds": 0.1}).wait_ready()
    intruder = rig.start_worker()
    rig.wait_for_replies(rig.send_costs(freight_costs(20)))
    assert intruder.wait_exit() == 1
    assert "state-a is locked" in intruder.log
    worker.wait_until(lambda: worker.metric("unsaved_seconds") == 0, "a checkpoint")
    latest = rig.folder / "state-a" / "latest.checkpoint"
    good = latest.read_bytes()

    resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (len(good) // 2, resource.RLIM_INFINITY))
    for seed in 1, 2:
        rig.wait_for_replies(rig.send_costs(freight_costs(20, seed)))
        worker.wait_for_metric("checkpoint_failures_total", worker.metric("checkpoint_failures_total") + 1)
    assert latest.read_bytes() == good
    assert worker.metric("unsaved_seconds") > 0
    assert worker.get("/readyz")[0] == 200

    resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    worker.wait_until(lambda: worker.metric("unsaved_seconds") == 0, "a checkpoint")
    assert latest.read_bytes() != good
    assert worker.metric("last_checkpoint_timestamp_seconds") == pytest.approx(latest.stat().st_mtime, abs=30)
    rig.check_replies()


def test_a_short_soak(tmp_path):
    result = soak(tmp_path, kills=1, messages=800, seed=1)
    assert (result["kills"], result["messages"]) == (1, 800)
    assert min(result["dead letters"], result["rows messages among them"]) > 0

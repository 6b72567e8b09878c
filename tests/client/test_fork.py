"""A forked child and the client that it has inherited, on a real broker through the proxy."""

import json
import subprocess
import sys

import pytest

from tests.transport.brokers import PATIENT
from tests.transport.proxy import proxied_rig
from tests.worker.reference import cold_objectives
from tests.worker.rig import freight_costs

PROGRAM = """
import gc, json, logging, os, signal, sys
from streamsketch import Client

costs = iter(json.loads(sys.argv[2]))
clients = [Client(sys.argv[1])]

def solve(cost):
    print(clients[0].solve(cost).objective, flush=True)

def in_child(act, *arguments):
    if not (child := os.fork()):
        signal.alarm(60)  # ends a child that hangs
        act(*arguments)
        gc.collect()
        sys.exit()  # by way of atexit and the interpreter's own tidying up
    assert os.waitpid(child, 0)[1] == 0, act

solve(next(costs))
logging.basicConfig(level=logging.ERROR)  # kafka-python says so if it loses a connection
in_child(clients.clear)
in_child(clients[0].close)
in_child(lambda: None)
with clients[0]._lock:  # as if another thread were in a call
    in_child(clients[0].close)
solve(next(costs))
in_child(solve, next(costs))
solve(next(costs))
logging.disable()
"""


def test_a_child_may_drop_close_keep_or_use_it_and_the_parent_goes_on_undisturbed(tmp_path):
    costs = freight_costs(4)
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics().start_worker().wait_ready()
        config = rig.write_config("client", kafka=PATIENT)
        command = [
            sys.executable,
            "-W",
            "ignore::DeprecationWarning",
            "-c",
            PROGRAM,
            config,
            json.dumps(costs.tolist()),
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=240)
        assert (done.returncode, done.stderr) == (0, "")
        assert list(map(float, done.stdout.split())) == pytest.approx(cold_objectives(rig.model_path, costs))
        assert proxy.isolation_levels == {0, 1}  # the client reads uncommitted, and the worker committed

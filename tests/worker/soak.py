"""Kills workers over and over while a stream flows, with the other faults mixed in, and then checks every reply.

python -m tests.worker.soak [--kills 100] [--messages 100000] [--seed 0] [--fault-every 3]
"""

import json
import random
import re
import resource
import signal
import socket
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
from kafka import errors

from streamsketch.cli.showcase.processes import HOST
from streamsketch.files.checkpoint import NoCheckpoint, read_checkpoint
from streamsketch.learning.learner import Learner
from streamsketch.settings import Settings
from tests.transport.proxy import ABORTED, proxied_rig
from tests.waiting import wait_for
from tests.worker.farm import ROWS
from tests.worker.process import HEAR_HANGUPS
from tests.worker.rig import BINARY, freight_costs

REPLICAS = "ab"
DISTINCT_COSTS = 5000
FAULT_SECONDS = 2
PARTITIONS = 6
"""Of which four are there at first."""
BOMB_BYTES = 1 << 28
PASSWORD = "soak"


class Soak:
    def __init__(self, rig, proxy, seed, messages, silent_server):
        self.silent_server = silent_server
        self.password_file = rig.folder / "password"
        self.password_file.write_text(PASSWORD)
        self.peak_megabytes = 0
        self.rig, self.proxy, self.random = rig, proxy, random.Random(seed)
        self.costs = freight_costs(min(messages, DISTINCT_COSTS), seed)
        self.faults = Counter()
        self.workers = {name: self.start(name) for name in REPLICAS}
        self.workers["a"].wait_ready()  # the group starts at the end

    def start(self, name):
        return self.rig.start_worker(
            name,
            kafka={
                "sketch_topic": self.rig.sketch,
                "timeout_seconds": 5,
                "bootstrap_servers": [self.silent_server, self.rig.broker.address],
                "sasl": {"mechanism": "PLAIN", "username": "soak", "password_file": str(self.password_file)},
                "consumer": {"auto_offset_reset": "latest"},
            },
            prelude=HEAR_HANGUPS,
            worker={"batch_size": 20},
            checkpoint={"interval_seconds": 0},  # after every batch, so that kills hit checkpoints too
            solver={"drift_detection": False, "forgetting": False},  # so that the count of samples never starts again
        )

    def send(self, count):
        messages, costs = [], []
        for _ in range(count):
            cost, draw = self.random.choice(self.costs), self.random.random()
            if draw < 0.02:
                bad_row = {"value": np.array([cost, np.nan * cost]).tobytes(), "headers": [ROWS]}
                messages.append(self.random.choice([b"", b"{", b"[1]", b'{"costs": {"none": 1}}', bad_row]))
            elif draw < 0.1:
                cost = np.array(self.random.choices(self.costs, k=self.random.randint(1, 50)))
                messages.append({"value": cost.tobytes(), "headers": [ROWS]})
            elif draw < 0.5:
                messages.append({"value": cost.tobytes(), "headers": [BINARY]})
            else:
                messages.append(json.dumps(cost.tolist()).encode())
            costs.append(None if draw < 0.02 else cost)
        self.rig.send(messages, costs)

    def kill_one(self, messages, other_fault):
        """The victim is killed at a random moment of its work on these messages."""
        name = self.random.choice(REPLICAS)
        victim = self.workers[name].wait_ready()
        self.send(messages)
        if other_fault:
            other_fault(self, victim)
            self.faults[other_fault.__name__.replace("_", " ")] += 1
        else:
            time.sleep(self.random.uniform(0, 0.3))
        assert victim.process.poll() is None, victim.log
        victim.kill()
        self.faults["kills"] += 1
        self.faults["kills with messages uncommitted"] += (
            self.rig.committed() < len(self.rig.sent) + self.rig.unanswerable
        )
        self.faults["kills inside a checkpoint"] += any((self.rig.folder / f"state-{name}").glob("*.partial"))
        if self.random.random() < 0.05:
            self.damage_checkpoint(name)
        self.workers[name] = self.start(name)
        self.rig.read_replies()

    def damage_checkpoint(self, name):
        for path in (self.rig.folder / f"state-{name}").glob("latest.checkpoint"):
            path.write_bytes(path.read_bytes()[:-9])
            self.faults["damaged checkpoints"] += 1

    def broker_freezes(self, _):
        self.rig.broker.freeze()
        time.sleep(self.random.uniform(1, 8))
        self.rig.broker.thaw()

    def refused_sends(self, _):
        self.proxy.produce_errors = {self.rig.solutions: errors.TopicAuthorizationFailedError}
        time.sleep(FAULT_SECONDS)
        self.proxy.produce_errors = {}

    def lost_sends(self, _):
        self.proxy.swallows_produce = True
        time.sleep(FAULT_SECONDS)
        self.proxy.swallows_produce = False

    def failed_commits(self, _):
        self.proxy.commit_error = errors.IllegalGenerationError
        time.sleep(FAULT_SECONDS)
        self.proxy.commit_error = None

    def full_disks(self, victim):
        resource.prlimit(victim.process.pid, resource.RLIMIT_FSIZE, (2000, resource.RLIM_INFINITY))
        time.sleep(FAULT_SECONDS)

    def graceful_restarts(self, victim, number=signal.SIGTERM):
        [(name, other)] = [(name, worker) for name, worker in self.workers.items() if worker is not victim]
        other.wait_ready().stop(number=number)
        self.workers[name] = self.start(name)

    def hangups(self, victim):
        self.graceful_restarts(victim, signal.SIGHUP)

    def sketch_outages(self, _):
        """The replies must come, and a replica must start, while the sketch topic has no leader."""
        self.proxy.leaderless.add(self.rig.sketch)
        self.graceful_restarts(_)
        for worker in self.workers.values():
            worker.wait_ready()
        self.send(50)
        self.rig.wait_for_replies()
        self.proxy.leaderless.clear()

    def compacted_replies(self, _):
        self.proxy.compacted |= {self.rig.solutions, self.rig.dead}
        self.send(50)
        self.rig.wait_for_replies()
        self.proxy.compacted.clear()

    def compression_bombs(self, _):
        self.rig.wait_for_replies([self.rig.send_bomb(BOMB_BYTES)])
        for worker in self.workers.values():
            status = Path(f"/proc/{worker.process.pid}/status").read_text()
            self.peak_megabytes = max(self.peak_megabytes, int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1000)
        assert self.peak_megabytes < 1000

    def aborted_transactions(self, _):
        self.rig.send_unanswerable(ABORTED)
        self.rig.wait_for_commits()

    def expired_costs(self, _):
        def skipped():
            return sum(worker.wait_ready().metric("skipped_messages_total") for worker in self.workers.values())

        self.rig.wait_for_commits()
        before = skipped()
        self.rig.expire(self.proxy, count=5)
        self.rig.wait_for_commits()
        assert skipped() >= before + 5

    def added_partitions(self, _):
        self.rig.partitions = self.proxy.visible_partitions[self.rig.costs] = min(self.rig.partitions + 1, PARTITIONS)
        self.rig.open_producer()
        self.send(50)

    def missing_passwords(self, _):
        for worker in self.workers.values():
            worker.wait_ready()  # at start, a missing file is rightly an error
        self.password_file.unlink()
        self.refused_sends(_)  # so that the workers reconnect
        self.password_file.write_text(PASSWORD)

    def wrong_passwords(self, _):
        self.proxy.passwords = {"soak": "another"}
        self.refused_sends(_)
        self.proxy.passwords = {"soak": PASSWORD}

    def stalls(self, _):
        self.proxy.produce_errors = {self.rig.dead: errors.TopicAuthorizationFailedError}
        self.rig.send([b"junk"])
        workers = self.workers.values()
        wait_for(lambda: any(each.metric("stalled_seconds") > 2 for each in workers), "the stall to show")
        self.proxy.produce_errors = {}

    def finish(self):
        rig = self.rig
        error = rig.check_replies(seconds=900)
        rig.wait_for_commits()
        for worker in self.workers.values():
            worker.wait_for_log("Serving")
            worker.stop()
        answered = [cost for cost in rig.sent.values() if cost is not None]
        good = len(answered)
        costs = sum(len(np.atleast_2d(cost)) for cost in answered)
        samples = [self.saved_samples(name) for name in REPLICAS]
        assert 0 < max(samples) <= costs
        assert self.proxy.seen["requests to create"] == 0
        return {
            "messages": len(rig.sent),
            "answered": good,
            "rows messages among them": sum(cost.ndim == 2 for cost in answered),
            "costs answered": costs,
            "dead letters": len(rig.sent) - good,
            "repeated replies": sum(map(len, rig.replies.values())) - len(rig.sent),
            "largest relative error": f"{error:.1e}",
            "samples of each replica": samples,
            "peak memory after a bomb, MB": self.peak_megabytes,
            **self.faults,
        }

    def saved_samples(self, name):
        try:
            saved = read_checkpoint(self.rig.folder / f"state-{name}").snapshot
        except NoCheckpoint:
            return 0
        return Learner.from_snapshot(saved["learner"], Settings.from_keywords(saved["settings"])).certificate.samples


OTHER_FAULTS = (
    Soak.broker_freezes,
    Soak.refused_sends,
    Soak.lost_sends,
    Soak.failed_commits,
    Soak.full_disks,
    Soak.graceful_restarts,
    Soak.hangups,
    Soak.sketch_outages,
    Soak.compacted_replies,
    Soak.compression_bombs,
    Soak.aborted_transactions,
    Soak.expired_costs,
    Soak.added_partitions,
    Soak.missing_passwords,
    Soak.wrong_passwords,
    Soak.stalls,
)


def soak(folder, kills, messages, seed, report=lambda text: None, fault_every=3):
    """Raises `AssertionError` unless every message has a right answer or a dead letter."""
    with proxied_rig(folder) as (rig, proxy), socket.create_server((HOST, 0)) as silent:
        proxy.drops_leave = True  # members expire instead, since a leader that leaves in a rebalance would wedge Tansu
        rig.create_topics(PARTITIONS)
        rig.partitions = proxy.visible_partitions[rig.costs] = 4
        proxy.passwords, proxy.login_is_optional = {"soak": PASSWORD}, True
        run = Soak(rig, proxy, seed, messages, f"{HOST}:{silent.getsockname()[1]}")
        for number in range(1, kills + 1):
            other_fault = None if number % fault_every else OTHER_FAULTS[number // fault_every % len(OTHER_FAULTS)]
            run.kill_one(messages * number // kills - messages * (number - 1) // kills, other_fault)
            report(f"kill {number}: {len(rig.sent)} sent, {len(rig.replies)} replied to")
        return run.finish()


@click.command(help=__doc__)
@click.option("--kills", default=100)
@click.option("--messages", default=100_000)
@click.option("--seed", default=0)
@click.option("--fault-every", default=3, help="Add another fault to every so many kills.")
def main(kills, messages, seed, fault_every):
    with TemporaryDirectory(prefix="streamsketch-soak-") as folder:
        for name, value in soak(Path(folder), kills, messages, seed, click.echo, fault_every).items():
            click.echo(f"{name}: {value}")
    click.echo("Nothing was lost, and no answer was wrong.")


if __name__ == "__main__":
    main()

"""Kills workers over and over while a stream flows, with the other faults mixed in, and then checks every reply.

python -m tests.worker.soak [--kills 100] [--messages 100000] [--seed 0]
"""

import json
import random
import resource
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from kafka import errors

from streamsketch.files.checkpoint import NoCheckpoint, read_checkpoint
from streamsketch.learning.learner import Learner
from streamsketch.settings import Settings
from tests.transport.proxy import proxied_rig
from tests.worker.rig import BINARY, freight_costs

REPLICAS = "ab"
DISTINCT_COSTS = 5000
FAULT_SECONDS = 2


class Soak:
    def __init__(self, rig, proxy, seed, messages):
        self.rig, self.proxy, self.random = rig, proxy, random.Random(seed)
        self.costs = freight_costs(min(messages, DISTINCT_COSTS), seed)
        self.faults = Counter()
        self.workers = {name: self.start(name) for name in REPLICAS}

    def start(self, name):
        return self.rig.start_worker(
            name,
            kafka={"sketch_topic": self.rig.sketch, "timeout_seconds": 5},
            worker={"batch_size": 20},
            checkpoint={"interval_seconds": 0},  # after every batch, so that kills hit checkpoints too
            solver={"drift_detection": False, "forgetting": False},  # so that the count of samples never starts again
        )

    def send(self, count):
        messages, costs = [], []
        for _ in range(count):
            cost, draw = self.random.choice(self.costs), self.random.random()
            if draw < 0.02:
                messages.append(self.random.choice([b"", b"{", b"[1]", b'{"costs": {"none": 1}}']))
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
        self.faults["kills with messages uncommitted"] += self.rig.committed() < len(self.rig.sent)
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

    def graceful_restarts(self, victim):
        [(name, other)] = [(name, worker) for name, worker in self.workers.items() if worker is not victim]
        other.wait_ready().stop()
        self.workers[name] = self.start(name)

    def finish(self):
        rig = self.rig
        error = rig.check_replies(seconds=900)
        rig.wait_for_commits()
        for worker in self.workers.values():
            worker.wait_for_log("Serving")
            worker.stop()
        good = sum(cost is not None for cost in rig.sent.values())
        samples = [self.saved_samples(name) for name in REPLICAS]
        assert 0 < max(samples) <= good
        return {
            "messages": len(rig.sent),
            "answered": good,
            "dead letters": len(rig.sent) - good,
            "repeated replies": sum(map(len, rig.replies.values())) - len(rig.sent),
            "largest relative error": f"{error:.1e}",
            "samples of each replica": samples,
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
)


def soak(folder, kills, messages, seed, report=lambda text: None):
    """Raises `AssertionError` unless every message has a right answer or a dead letter."""
    with proxied_rig(folder) as (rig, proxy):
        proxy.drops_leave = True  # members expire instead, since a leader that leaves in a rebalance would wedge Tansu
        run = Soak(rig.create_topics(partitions=4), proxy, seed, messages)
        for number in range(1, kills + 1):
            other_fault = OTHER_FAULTS[number // 3 % len(OTHER_FAULTS)] if number % 3 == 0 else None
            run.kill_one(messages * number // kills - len(rig.sent), other_fault)
            report(f"kill {number}: {len(rig.sent)} sent, {len(rig.replies)} replied to")
        return run.finish()


@click.command(help=__doc__)
@click.option("--kills", default=100)
@click.option("--messages", default=100_000)
@click.option("--seed", default=0)
def main(kills, messages, seed):
    with TemporaryDirectory(prefix="streamsketch-soak-") as folder:
        for name, value in soak(Path(folder), kills, messages, seed, click.echo).items():
            click.echo(f"{name}: {value}")
    click.echo("Nothing was lost, and no answer was wrong.")


if __name__ == "__main__":
    main()

"""Workers on an in-memory broker and a fake clock: the real loop, with no process, socket or sleep."""

import json

from streamsketch.transport.broker import TopicPartition
from streamsketch.worker.loop import Worker
from streamsketch.worker.shutdown import Shutdown
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.health import Health
from streamsketch.worker.telemetry.metrics import Metrics
from tests.support.broker import MemoryBroker
from tests.worker.farm import BOX, flipping, make_config, read_metric
from tests.worker.rig import Reply

COSTS, SOLUTIONS, DEAD, SKETCH = "costs", "solutions", "costs-dead-letters", "sketch"
GROUP = "streamsketch"


def _without_budget(solve_many):
    """The solver measures its budget in real time, so a busy machine would cut the batches at other places."""
    return lambda costs, budget_seconds=None, **others: solve_many(costs, **others)


class SimulatedWorker:
    def __init__(self, broker, model, config):
        self.clock = broker.clock
        self.metrics = Metrics()
        self.health = Health(self.metrics, 300, self.clock)
        self.state = State(model, config.solver.model_dump(), config.checkpoint, self.metrics, self.clock)
        self.solver = self.state.solver
        self.solver.solve_many = _without_budget(self.solver.solve_many)
        self.shutdown = Shutdown(self.clock)
        self.has_ended = False
        self.error = None
        """What would have ended the process with status 1."""
        self._worker = Worker(broker, config, self.state, self.metrics, self.health, self.shutdown)
        self.clock.spawn("worker", self._run)

    def _run(self):
        try:
            self._worker.run()
        except ValueError as error:
            self.error = error
        self.has_ended = True

    def metric(self, name, **labels):
        return read_metric(self.metrics, name, **labels)

    @property
    def is_ready(self):
        return self.health.why_not_ready() is None

    def wait_ready(self, seconds=60):
        assert self.clock.wait_until(lambda: self.is_ready, seconds), (self.health.why_not_ready(), self.error)
        return self

    def stop(self):
        self.shutdown.request()
        assert self.clock.wait_until(lambda: self.has_ended, 25)
        assert self.error is None

    def slow_down(self, seconds):
        """Each cost takes this long, whether it comes from the stream or from a peer."""
        solve_many, learn = self.solver.solve_many, self.solver.learn

        def solve_slowly(costs, *, counted, budget_seconds, **others):
            rows = min(len(costs), 1 + int(budget_seconds / seconds))
            self.clock.sleep(seconds * rows)
            return solve_many(costs[:rows], counted=counted[:rows], **others)

        self.solver.solve_many = solve_slowly
        self.solver.learn = lambda cost: self.clock.sleep(seconds) or learn(cost)
        return self


class Simulation:
    """Workers run only while the test waits."""

    def __init__(self, clock):
        self.clock = clock
        self.broker = MemoryBroker(clock)
        self.cluster = self.broker.cluster
        self.workers = []
        self.sent = []
        for topic in COSTS, SOLUTIONS, DEAD:
            self.cluster.create_topic(topic)

    def start_worker(self, model=BOX, **sections):
        config = make_config(**{"checkpoint": {"directory": None}} | sections)
        self.workers.append(SimulatedWorker(self.broker, model, config))
        return self.workers[-1]

    def send(self, *values, partition=None, key=None, headers=()):
        """In turn to each partition, unless one is given. Returns their partitions and offsets."""
        sources = []
        for value in values:
            number = len(self.sent) % len(self.cluster.partitions(COSTS)) if partition is None else partition
            sources.append((number, self.cluster.append(TopicPartition(COSTS, number), value, key, headers).offset))
            self.sent.append(sources[-1])
        return sources

    def send_costs(self, count, **keywords):
        """For `BOX`, on which each has the objective -1."""
        costs = flipping(*(number % BOX.num_columns for number in range(len(self.sent), len(self.sent) + count)))
        return self.send(*(json.dumps(cost).encode() for cost in costs.tolist()), **keywords)

    def recreate_costs_topic(self, partitions=1, keep_commits=False):
        self.cluster.delete_topic(COSTS, keep_commits=keep_commits)
        self.cluster.create_topic(COSTS, partitions)
        self.sent.clear()
        for topic in SOLUTIONS, DEAD:
            self.cluster.log(topic).expire(below=self.cluster.log(topic).end)

    def replies(self):
        """The answers, then the dead letters."""
        return [Reply.of(record) for topic in (SOLUTIONS, DEAD) for record in self.cluster.log(topic).records]

    def replied_to(self):
        """With repeats."""
        return sorted(reply.source for reply in self.replies())

    def lag(self):
        """As the broker sees it."""
        commits = self.cluster.groups[GROUP].commits if GROUP in self.cluster.groups else {}
        logs = {partition: self.cluster.log(*partition) for partition in self.cluster.partitions(COSTS)}
        return sum(abs(log.end - (commits[each].offset if each in commits else 0)) for each, log in logs.items())

    def wait_until(self, condition, seconds=120):
        assert self.clock.wait_until(condition, seconds), [(w.health.why_not_ready(), w.error) for w in self.workers]

    def settle(self, seconds=120):
        """Waits until everything is committed, and then for the workers to end their turn."""
        self.wait_until(lambda: self.lag() == 0, seconds)
        self.clock.sleep(1)

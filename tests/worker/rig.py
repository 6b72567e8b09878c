"""Fresh topics, a model, workers and a client of its own, for one test."""

import json
import sys
import uuid
from collections import defaultdict
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import yaml
from kafka import TopicPartition

from benchmarks.freight_quotes import quotes
from streamsketch.cli.showcase.freight import Freight
from streamsketch.transport.kafka.clients import open_admin, open_consumer, open_producer
from tests.waiting import wait_for
from tests.worker.process import STREAMSKETCH, WorkerProcess
from tests.worker.reference import cold_objectives

BINARY = ("content-type", b"application/octet-stream")
SMALL_FREIGHT = Freight(depots=4, stores=10)
_NO_CREATING = {"allow_auto_create_topics": False}
"""Or a client's request for metadata could bring back a topic that a test is about to create again."""


def freight_costs(count, seed=0, spread=0.15):
    return quotes(SMALL_FREIGHT, count, seed, spread)


def merged(base, changes):
    both = {key: merged(base[key], value) for key, value in changes.items() if isinstance(base.get(key), dict)}
    return base | changes | both


class Reply(NamedTuple):
    """An answer or a dead letter. `fields` are those of the JSON, or else the headers as text."""

    key: bytes | None
    value: bytes
    headers: dict
    fields: dict

    @classmethod
    def of(cls, record):
        headers = dict(record.headers)
        if "source" in headers:
            fields = {name: value.decode(errors="replace") for name, value in headers.items()}
            return cls(record.key, record.value, headers, fields | {"source": json.loads(headers["source"])})
        return cls(record.key, record.value, headers, json.loads(record.value))

    def optimal_objectives(self):
        if "row-count" in self.fields:
            rows = np.frombuffer(self.value, "<f8").reshape(int(self.fields["row-count"]), -1)
            assert not rows[:, 0].any(), self
            return rows[:, 2]
        assert self.fields.get("status") == "optimal", self
        return [float(self.fields["objective"])]

    @property
    def source(self):
        return self.fields["source"]["partition"], self.fields["source"]["offset"]


class Rig:
    """A context manager. Nothing touches the broker before `create_topics`."""

    def __init__(self, broker, folder, model_path=None, client_address=None):
        self.broker, self.folder, self._stack = broker, folder, ExitStack()
        self._client = {"bootstrap_servers": client_address or broker.address}
        self.model_path = model_path or folder / "freight.lp"
        if not model_path:
            SMALL_FREIGHT.write(self.model_path)
        self.name = f"test-{uuid.uuid4().hex[:8]}"
        self.costs, self.solutions, self.dead, self.sketch = (
            f"{self.name}-{n}" for n in ("in", "out", "dead", "sketch")
        )
        self.workers = []
        self.sent = {}
        """The cost, the rows of costs, or None for a bad message, by partition and offset."""
        self.unanswerable = 0
        """Offsets that were taken up, but hold nothing that a worker can read."""
        self.replies = defaultdict(list)
        """All that has been read of both topics, by the partition and offset of the request."""

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for worker in self.workers:
            worker.kill()
        self._stack.close()

    def create_topics(self, partitions=1, **configs):
        """`configs` holds topic settings under the names costs, solutions or dead."""
        self._stack.close()
        self.partitions = partitions
        self.admin = self._stack.enter_context(open_admin(self._client | {"reconnect_backoff_max_ms": 500}))
        for role in "costs", "solutions", "dead":
            topic = {"num_partitions": partitions if role == "costs" else 1, "configs": configs.get(role, {})}
            self.admin.create_topics({getattr(self, role): topic}, wait_for_metadata=True)
        self.open_producer()
        self._reader = self.open_reader(self.solutions, self.dead)
        return self

    def open_producer(self):
        sizes = {"batch_size": 200_000, "max_request_size": 1 << 26, "linger_ms": 60_000}  # until the flush
        options = self._client | _NO_CREATING | sizes | {"enable_idempotence": False}
        self.producer = self._stack.enter_context(open_producer(options))

    def recreate(self, topic):
        self.admin.delete_topics([topic])
        partitions = self.partitions if topic == self.costs else 1
        self.admin.create_topics({topic: {"num_partitions": partitions}}, wait_for_metadata=True)
        if topic == self.costs:
            self.forget_messages()
            self.open_producer()  # the last one knows only the old partitions

    def forget_messages(self):
        """For a new costs topic, whose offsets are those of the old one."""
        self.sent.clear()
        self.replies.clear()

    def open_reader(self, *topics):
        options = {"auto_offset_reset": "earliest", "max_poll_records": 5000, "receive_message_max_bytes": 1 << 30}
        reader = self._stack.enter_context(
            open_consumer(self._client | _NO_CREATING | options | {"reconnect_backoff_max_ms": 500})
        )
        reader.assign([TopicPartition(topic, 0) for topic in topics])
        return reader

    def write_config(self, name="a", **sections):
        consumer = {"session_timeout_ms": self.broker.session_timeout_ms, "heartbeat_interval_ms": 300}
        topics = {"costs_topic": self.costs, "solutions_topic": self.solutions, "dead_letter_topic": self.dead}
        config = {
            "model": {"path": str(self.model_path)},
            "kafka": {"bootstrap_servers": self.broker.address, "group_id": self.name, **topics, "consumer": consumer},
            "checkpoint": {"directory": f"state-{name}"},
            "metrics": {"port": 0},
        }
        path = self.folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump(merged(config, sections)))
        return path

    def start_worker(self, name="a", env=None, prelude=None, **sections):
        """Workers of one name share a state folder. `sections` are laid over the config.

        `prelude` is Python code that the process runs first, to plant a fault.
        """
        arguments = ["run", "--config", self.write_config(name, **sections)]
        program = [sys.executable, "-c", f"{prelude}\nfrom streamsketch.cli.main import main\nmain()"]
        log_path = self.folder / f"{name}-{len(self.workers)}.log"
        self.workers.append(WorkerProcess(arguments, log_path, env, program if prelude else STREAMSKETCH))
        return self.workers[-1]

    def send(self, messages, costs=None):
        """Each message is a value, or a dict of the keywords of `KafkaProducer.send`. Returns their sources."""
        futures = []
        for number, message in enumerate(messages, len(self.sent)):
            keywords = message if isinstance(message, dict) else {"value": message}
            futures.append(self.producer.send(self.costs, **{"partition": number % self.partitions} | keywords))
        self.producer.flush(60)
        sources = [(place.partition, place.offset) for place in (future.get(60) for future in futures)]
        self.sent.update(zip(sources, [None] * len(sources) if costs is None else costs, strict=True))
        return sources

    def send_costs(self, costs, binary=False):
        if binary:
            return self.send([{"value": cost.astype("<f8").tobytes(), "headers": [BINARY]} for cost in costs], costs)
        return self.send(
            [json.dumps({"id": i, "costs": cost.tolist()}).encode() for i, cost in enumerate(costs)], costs
        )

    def send_bomb(self, size):
        """A few kilobytes that unpack to `size`. Returns the source."""
        options = {"compression_type": "zstd", "max_request_size": 2 * size, "enable_idempotence": False}
        with open_producer(self._client | _NO_CREATING | options) as producer:
            place = producer.send(self.costs, bytes(size), partition=0).get(60)
        self.sent[place.partition, place.offset] = None
        return place.partition, place.offset

    def send_unanswerable(self, value):
        [source] = self.send([{"value": value, "partition": 0}])
        del self.sent[source]
        self.unanswerable += 1
        return source

    def expire(self, proxy, count):
        """Costs that retention removes before anyone can read them. All before them must have been committed."""
        proxy.holds_fetches = True
        _, offset = [self.send_unanswerable(b"expired") for _ in range(count)][-1]
        proxy.log_starts[self.costs, 0] = offset + 1
        proxy.holds_fetches = False

    def read_replies(self):
        for records in self._reader.poll(100).values():
            for reply in map(Reply.of, records):
                self.replies[reply.source].append(reply)

    def wait_for_replies(self, sources=None, seconds=120):
        """The first reply to each of these, or to everything sent."""
        sources = list(self.sent if sources is None else sources)

        def missing():
            return [source for source in sources if source not in self.replies]

        def describe():
            return f"{len(missing())} replies, as to {missing()[:5]}\n" + "\n".join(w.log for w in self.workers[-3:])

        def have_come():
            can_still_come = not self.workers or any(worker.process.poll() is None for worker in self.workers)
            self.read_replies()
            assert not missing() or can_still_come, f"every worker has ended, with {describe()}"
            return not missing()

        wait_for(have_come, describe, seconds, interval=0.02)
        return [self.replies[source][0] for source in sources]

    def committed(self):
        """How many messages the group has committed, over all partitions."""
        offsets = self.admin.list_group_offsets(
            {self.name: [TopicPartition(self.costs, p) for p in range(self.partitions)]}
        )
        return sum(max(each.offset, 0) for each in offsets[self.name].values())

    def wait_for_commits(self):
        wanted = len(self.sent) + self.unanswerable
        wait_for(lambda: self.committed() == wanted, lambda: f"commits: {self.committed()} of {wanted}")

    def check_replies(self, seconds=120):
        """Every cost has the objective of a cold solve in each of its answers, and every bad message a dead letter.

        Returns the largest relative error.
        """
        self.wait_for_replies(seconds=seconds)
        distinct = {
            row.tobytes(): row for cost in self.sent.values() if cost is not None for row in np.atleast_2d(cost)
        }
        objectives = dict(zip(distinct, cold_objectives(self.model_path, distinct.values()), strict=True))
        errors = [0.0]
        for source, cost in self.sent.items():
            for reply in self.replies[source]:
                if cost is None:
                    assert "error" in reply.headers, reply
                else:
                    for row, objective in zip(np.atleast_2d(cost), reply.optimal_objectives(), strict=True):
                        expected = objectives[row.tobytes()]
                        errors.append(abs(objective - expected) / max(abs(expected), 1e-9))
        assert np.max(errors) <= 1e-7
        return np.max(errors)

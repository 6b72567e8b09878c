"""Which costs are in the sketch topic, which are still to be published, and which still to be learned.

A peer's cost is only a hint. It is solved and proved here like any other, so no record can cause a wrong answer.
"""

import logging
from collections.abc import Iterable

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.messages.records import Outgoing, Record
from streamsketch.solver import Solver
from streamsketch.worker.sharing.records import SketchRecords
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

MAX_BACKLOG_BYTES = 32 << 20
"""The backlog is the costs of peers that are read but not yet learned. Past this size, reading waits for learning."""


class Ledger:
    def __init__(self, solver: Solver, topic: str, metrics: Metrics) -> None:
        self._solver = solver
        self._topic = topic
        self._metrics = metrics
        self._records = SketchRecords(solver.model)
        self._generations: dict[bytes, int] = {}
        """The generation of each record that is in the topic or on its way there. All three tables go by its key."""
        self._unsent: dict[bytes, bytes] = {}
        self._backlog: dict[bytes, FloatArray] = {}
        self._newest_generation = 0
        solver.add_learn_listener(self._remember)

    @property
    def backlog(self) -> int:
        return len(self._backlog)

    @property
    def is_full(self) -> bool:
        return len(self._backlog) * self._solver.model.parameter_defaults.nbytes > MAX_BACKLOG_BYTES

    def receive(self, records: Iterable[Record]) -> None:
        for record in records:
            key = record.key or b""
            if not self._records.is_ours(key):
                continue
            if record.value is None:
                self._drop(key)
            elif key not in self._generations:
                self._accept(key, record.value)

    def learn_next(self) -> bool:
        """Solve one cost of the backlog. True if the solver has changed."""
        solver = self._solver
        follows_peers = solver.settings.forgetting and self._newest_generation > solver.generation
        if follows_peers:
            solver.start_generation(self._newest_generation)
        key = next(iter(self._backlog))
        cost = self._backlog.pop(key)
        if self._generations[key] < solver.generation:
            return follows_peers
        grew = solver.learn(cost)
        self._metrics.add("sketch_records_total", 1, "learned" if grew else "redundant")
        return follows_peers or grew

    def take_outgoing(self) -> list[Outgoing]:
        """This worker's new hard costs, and then tombstones for the records of past generations.

        Compaction deletes a record that has a tombstone, which keeps the topic from growing without end.
        """
        over = [key for key, generation in self._generations.items() if generation < self._solver.generation]
        for key in over:
            self._drop(key)
        records = self._unsent | dict.fromkeys(over)
        self._unsent = {}
        return [Outgoing(self._topic, value, key, []) for key, value in records.items()]

    def _remember(self, cost: FloatArray) -> None:
        key, value = self._records.encode(self._solver.generation, cost)
        self._generations[key] = self._solver.generation
        self._unsent[key] = value

    def _accept(self, key: bytes, value: bytes) -> None:
        try:
            self._generations[key], self._backlog[key] = self._records.decode(key, value)
        except CostError as error:
            self._metrics.add("sketch_records_total", 1, "rejected")
            log.warning("Ignored a record of topic %r: %s", self._topic, error)
        else:
            self._newest_generation = max(self._newest_generation, self._generations[key])

    def _drop(self, key: bytes) -> None:
        for table in self._generations, self._unsent, self._backlog:
            table.pop(key, None)

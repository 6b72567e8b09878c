"""What replicas tell each other through the sketch topic: their hard costs, from which anyone can rebuild the sketch.

Sharing is an optimisation. `topic` talks to the broker on a thread of its own, so the loop never waits for it, and
learning gets only the loop's idle time and a small share of the rest.
"""

import logging
from collections.abc import Callable
from typing import Self

from streamsketch.config import KafkaSection
from streamsketch.transport.broker import Broker
from streamsketch.worker.sharing.ledger import Ledger
from streamsketch.worker.sharing.topic import SketchTopic
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

BUSY_SHARE = 0.01
"""A busy worker may spend this share of its answering time on learning the costs of peers."""
SLICE_SECONDS = 0.005
"""An idle worker looks for requests after learning for this long, or after one cost if that takes longer."""
_WAKE_SECONDS = 0.02


class Sharing:
    """A context manager, for the life of the worker."""

    def __init__(self, broker: Broker, kafka: KafkaSection, state: State, metrics: Metrics) -> None:
        name = kafka.sketch_topic or ""
        self._clock = broker.clock
        self._state = state
        self._warm_up_seconds = kafka.sketch_warm_up_seconds
        self._ledger = Ledger(state.solver, name, metrics)
        self._topic = SketchTopic(broker, name, state.solver.model, metrics)
        self._earned_seconds = 0.0
        """Negative after a cost that took longer than there was time for."""
        metrics.set("sketch_backlog", lambda: self._ledger.backlog)

    def __enter__(self) -> Self:
        self._topic.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._topic.close()

    @property
    def has_backlog(self) -> bool:
        return self._ledger.backlog > 0

    def warm_up(self, should_go_on: Callable[[], bool]) -> None:
        """Learn what the topic holds, as far as the time for that reaches. A topic that fails is not waited for."""
        deadline = self._clock.monotonic() + self._warm_up_seconds
        self._warm_up_seconds = 0
        while should_go_on() and self._clock.monotonic() < deadline:
            is_coming = not (self._topic.has_caught_up or self._topic.is_failing)
            if not self._ledger.is_full:
                self._ledger.receive(self._topic.take())
            # Reading ahead of learning skips the costs of generations that turn out to be over.
            if is_coming and not self._ledger.is_full:
                self._clock.sleep(_WAKE_SECONDS)
            elif self.has_backlog:
                self._learn_for(SLICE_SECONDS)
            else:
                return
        if self.has_backlog:
            log.info("%d costs of peers are left to learn between answers", self._ledger.backlog)

    def publish(self) -> None:
        """Call only when all offsets are committed.

        Otherwise a peer could learn a hard cost, then be given its message again, and count it as an easy sample.
        """
        if messages := self._ledger.take_outgoing():
            self._topic.publish(messages)

    def learn(self, busy_seconds: float, is_idle: bool) -> None:
        """Call at the end of each turn of the loop, with the time that the turn spent on requests."""
        if not self.has_backlog:  # reading takes time too, so it keeps in step with learning
            self._ledger.receive(self._topic.take())
        if not self.has_backlog:
            return
        if is_idle:
            self._learn_for(SLICE_SECONDS)
            return
        self._earned_seconds += BUSY_SHARE * busy_seconds
        if self._earned_seconds > 0:
            spent = self._learn_for(self._earned_seconds)
            self._earned_seconds = min(self._earned_seconds - spent, 0)  # a debt is kept, but nothing is saved up

    def _learn_for(self, seconds: float) -> float:
        """Returns how long it took."""
        started = self._clock.monotonic()
        changed = self._ledger.learn_next()
        while self.has_backlog and self._clock.monotonic() - started < seconds:
            changed |= self._ledger.learn_next()
        if changed:
            self._state.changed()
        return self._clock.monotonic() - started

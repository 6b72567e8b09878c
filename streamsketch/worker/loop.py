"""The worker's loop: poll, answer, wait for the broker's acknowledgement, and only then commit."""

import gc
import logging
from collections.abc import Sequence

import numpy as np

from streamsketch.config import Config
from streamsketch.messages.codec import Messages
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Broker, BrokerError, Refused
from streamsketch.worker.answering import Answerer
from streamsketch.worker.backoff import Backoff
from streamsketch.worker.connection import Connection, connect
from streamsketch.worker.poll_budget import PollBudget
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.shutdown import Shutdown
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.health import Health
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

LAST_WAIT_SECONDS = 5.0
"""Once a stop is requested, how long a silent broker is waited for."""


class Worker:
    def __init__(
        self, broker: Broker, config: Config, state: State, metrics: Metrics, health: Health, shutdown: Shutdown
    ) -> None:
        self._config = config
        self._state = state
        self._metrics = metrics
        self._broker = broker
        self._clock = broker.clock
        self._health = health
        self._shutdown = shutdown
        solver = state.solver
        sketch_topic = config.kafka.sketch_topic
        self._answerer = Answerer(solver, state.counted, Messages(solver.model, config), metrics)
        self._sharing = Sharing(solver, sketch_topic, metrics) if sketch_topic else None
        self._backoff = Backoff(config.kafka.startup_seconds, broker.clock)
        self._budget_seconds = PollBudget.of(config).batch_seconds

    def run(self) -> None:
        """Serve until a stop is requested."""
        self._health.not_ready("connecting to Kafka")
        model, incarnations = self._state.solver.model, self._state.incarnations
        while self._goes_on():
            try:
                with connect(
                    self._broker, self._config, model, incarnations, self._sharing, self._metrics, self._wait
                ) as kafka:
                    self._serve(kafka)
            except BrokerError as error:
                self._metrics.add("kafka_errors_total", 1, error.operation)
                self._health.not_ready(str(error))
                self._state.save_if_due()
                self._shutdown.sleep(self._backoff.seconds_after(error))
            gc.collect()  # the dropped clients hold sockets and buffers in reference cycles
        self._state.save()

    def _serve(self, kafka: Connection) -> None:
        try:
            self._warm_up(kafka)
            while self._goes_on(kafka):
                records = kafka.consumer.poll()
                turn_started = self._clock.monotonic()
                if records:
                    self._answer(records, kafka)
                elif kafka.consumer.is_joining:
                    continue
                kafka.consumer.commit()
                kafka.consumer.report()
                self._become_ready(kafka)
                self._share(kafka, self._budget_seconds - (self._clock.monotonic() - turn_started))
                self._state.save_if_due()
            self._state.save()  # before leaving the group, which a silent broker makes slow
        finally:
            self._health.not_ready("disconnecting from Kafka")
            self._metrics.set("assigned_partitions", 0)

    def _answer(self, records: Sequence[Record], kafka: Connection) -> None:
        received = self._clock.monotonic()
        replies = self._answerer.reply_to(records, self._budget_seconds)
        self._state.changed()
        kafka.consumer.put_back(records[len(replies) :])
        too_large = kafka.deliver(replies)
        if kafka.deliver([self._answerer.short_reply_to(records[i], replies[i]) for i in too_large]):
            raise Refused("send", f"topic {self._config.kafka.dead_letter_topic!r} refuses even a short record")
        kafka.watch.heard_from_broker()
        self._metrics.observe("batch_seconds", [self._clock.monotonic() - received])
        sent_at = np.array([record.timestamp for record in records[: len(replies)] if record.timestamp > 0]) / 1000
        self._metrics.observe("latency_seconds", np.maximum(self._clock.time() - sent_at, 0))

    def _warm_up(self, kafka: Connection) -> None:
        if kafka.sketch_topic:
            self._health.not_ready("learning from the sketch topic")
            if kafka.sketch_topic.warm_up(lambda: self._goes_on(kafka)):
                self._state.changed()
        self._health.not_ready("joining the consumer group")

    def _share(self, kafka: Connection, seconds_left: float) -> None:
        if not kafka.sketch_topic:
            return
        if not kafka.consumer.has_uncommitted:
            kafka.sketch_topic.publish()
        if seconds_left > 0 and kafka.sketch_topic.learn(seconds_left):
            self._state.changed()

    def _become_ready(self, kafka: Connection) -> None:
        if not self._health.is_serving:
            self._health.ready(unless=kafka.watch.problem)
            self._backoff.has_been_ready = True
            log.info("Ready, with rank %d", self._state.solver.sketch.rank)

    def _goes_on(self, kafka: Connection | None = None) -> bool:
        self._health.made_progress()
        if kafka and not self._shutdown.requested:
            kafka.watch.check()
        return not self._shutdown.requested

    def _wait(self) -> None:
        self._health.made_progress()
        if self._shutdown.seconds_since_request > LAST_WAIT_SECONDS:
            raise BrokerError("send", "stopping before the broker has acknowledged the last batch")

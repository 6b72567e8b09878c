"""The worker's loop: poll, answer, wait for the broker's acknowledgement, and only then commit."""

import gc
import logging
import math
from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from streamsketch.config import Config
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.codec import Messages
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Broker
from streamsketch.transport.commit_pace import CommitPace
from streamsketch.worker.answering import Answerer
from streamsketch.worker.backoff import Backoff
from streamsketch.worker.connection import WorkerConnection, connect
from streamsketch.worker.consuming.lag import Lag
from streamsketch.worker.consuming.positions import Progress
from streamsketch.worker.delivery import Delivery
from streamsketch.worker.memory import Tidier
from streamsketch.worker.poll_budget import PollBudget
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.shutdown import Shutdown
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.health import Health
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

IDLE_POLL_SECONDS = 0.25
SHORT_POLL_SECONDS = 0.002
"""The length of a poll while there are costs of peers to learn, and no request is waiting."""
SETTLE_SECONDS = 2.0
"""This long after the worker has become ready, its lag is known, so an empty poll means that no request is waiting."""
LAST_WAIT_SECONDS = 5.0
"""Once a stop is requested, how long a silent broker is waited for."""


class Worker:
    def __init__(
        self, broker: Broker, config: Config, state: State, metrics: Metrics, health: Health, shutdown: Shutdown
    ) -> None:
        self._broker = broker
        self._clock = broker.clock
        self._config = config
        self._state = state
        self._metrics = metrics
        self._health = health
        self._shutdown = shutdown
        messages = Messages(state.solver.model, config)
        self._answerer = Answerer(state.solver, state.counted, messages, metrics, broker.clock)
        self._delivery = Delivery(self._answerer.substitutes_for)
        commit_pace = CommitPace.of(config.kafka, broker.clock)
        self._progress = Progress(Lag(metrics, broker.clock), state.incarnations, commit_pace)
        self._sharing = Sharing(broker, config.kafka, state, metrics) if config.kafka.sketch_topic else None
        self._backoff = Backoff(config.kafka.startup_seconds, broker.clock)
        self._batch_seconds = PollBudget.of(config).batch_seconds
        self._tidier = Tidier(broker.clock.monotonic)
        self._ready_since = math.inf

    def run(self) -> None:
        """Serve until a stop is requested."""
        self._health.not_ready("connecting to Kafka")
        self._health.served()  # so that a worker which never gets any further is watched too
        model = self._state.solver.model
        with self._sharing or nullcontext():
            while self._goes_on():
                try:
                    with connect(self._broker, self._config, model, self._progress, self._metrics, self._wait) as kafka:
                        self._serve(kafka)
                except BrokerError as error:
                    self._recover_from(error)
                gc.collect()  # the dropped clients hold sockets and buffers in reference cycles
            self._state.save()

    def _serve(self, kafka: WorkerConnection) -> None:
        try:
            if self._sharing and not self._backoff.has_been_ready:
                self._health.not_ready("learning from the sketch topic")
                self._sharing.warm_up(self._goes_on_learning)
            self._health.not_ready("joining the consumer group")
            while self._goes_on(kafka):
                self._take_turn(kafka)
                self._tidier.tidy_if_due()
            kafka.consumer.finish_committing()
            self._state.save()  # before leaving the group, which a silent broker makes slow
        except BrokerError as error:
            # An outage or a deleted topic may have taken acknowledged replies with it, so those are sent again.
            are_replies_safe = error.operation in ("send", "commit") and not kafka.watch.has_lost_contact
            if are_replies_safe:
                self._delivery.remember_last_batch()
            else:
                self._delivery.forget()
            raise
        finally:
            self._health.not_ready("disconnecting from Kafka")
            self._metrics.set("assigned_partitions", 0)

    def _take_turn(self, kafka: WorkerConnection) -> None:
        """One poll and all that follows from it: the replies, the commit, sharing with peers, and a checkpoint."""
        lag = self._progress.lag
        can_learn = self._sharing and self._sharing.has_backlog and not lag.messages
        records = kafka.consumer.poll(SHORT_POLL_SECONDS if can_learn else IDLE_POLL_SECONDS)
        received = self._clock.monotonic()
        if unanswered := self._delivery.without_repeats(records):
            self._answer(unanswered, kafka)
        elif not kafka.consumer.knows_where_to_read:
            return
        is_within_a_message = self._answerer.is_within_a_message(kafka.consumer.partitions)
        is_committed = kafka.consumer.commit()
        if is_committed and not lag.messages:
            self._delivery.forget()  # nothing is left that could be read again
        self._become_ready(kafka)
        keeps_up = is_committed and (bool(records) or self._has_nothing_to_read())
        if keeps_up or kafka.consumer.was_commit_declined:
            self._health.served()
        if self._sharing:
            if is_committed and not is_within_a_message:
                self._sharing.publish()
            self._sharing.learn(self._clock.monotonic() - received, is_idle=not records and not lag.messages)
        self._state.save_if_due()

    def _answer(self, records: Sequence[Record], kafka: WorkerConnection) -> None:
        received = self._clock.monotonic()
        replies = self._answerer.reply_to(records, self._batch_seconds)
        self._state.changed()
        kafka.consumer.put_back(records[len(replies) :])
        self._delivery.deliver(kafka.send, records, replies)
        kafka.watch.heard_from_broker()
        self._metrics.observe("batch_seconds", [self._clock.monotonic() - received])
        answered = records[: len(replies)]
        sent_at_ms = np.array([record.timestamp for record in answered if record.timestamp > 0])
        self._metrics.observe("latency_seconds", np.maximum(self._clock.time() - sent_at_ms / 1000, 0))

    def _recover_from(self, error: BrokerError) -> None:
        self._metrics.add("kafka_errors_total", 1, error.operation)
        self._health.not_ready(str(error))
        is_brokers_answer = isinstance(error, Refused) or error.code is not None
        if error.operation == "connect":
            self._delivery.forget()
        elif is_brokers_answer:
            # A restarted worker would get the same answer. The watchdog's probe writes nothing, so it cannot see that.
            self._health.served()
        self._state.save_if_due()
        self._shutdown.sleep(self._backoff.seconds_after(error))

    def _become_ready(self, kafka: WorkerConnection) -> None:
        if not self._health.is_serving:
            self._health.ready(unless=kafka.watch.problem)
            self._backoff.has_been_ready = True
            self._ready_since = self._clock.monotonic()
            log.info("Ready, with rank %d", self._state.solver.sketch.rank)

    def _has_nothing_to_read(self) -> bool:
        """Whether an empty poll can be believed. It cannot just after connecting, or while fetches are failing."""
        has_settled = self._clock.monotonic() - self._ready_since >= SETTLE_SECONDS
        return has_settled and not self._progress.lag.has_unfetched_messages

    def _goes_on(self, kafka: WorkerConnection | None = None) -> bool:
        """False once a stop is requested. Raises `BrokerError` if the connection has to be dropped."""
        self._health.made_progress()
        if kafka and not self._shutdown.requested:
            kafka.watch.check()
        return not self._shutdown.requested

    def _goes_on_learning(self) -> bool:
        self._health.served()
        return self._goes_on()

    def _wait(self) -> None:
        """Is called again and again while the worker waits for the broker. It ends the wait if a stop is overdue."""
        self._health.made_progress()
        if self._shutdown.seconds_since_request > LAST_WAIT_SECONDS:
            raise BrokerError("send", "stopping before the broker has acknowledged the last batch")

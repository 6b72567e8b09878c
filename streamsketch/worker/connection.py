"""The clients that a worker answers with, opened and dropped together.

After any broker error a fresh connection resumes from the committed offsets, so there is one way to recover, not many.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

from streamsketch.config import Config
from streamsketch.model.model import Model
from streamsketch.transport.broker import Broker, NewTopic
from streamsketch.transport.topics import create_missing
from streamsketch.worker.consuming.consumer import CostsConsumer
from streamsketch.worker.consuming.positions import Progress
from streamsketch.worker.consuming.topic_watch import TopicWatch
from streamsketch.worker.delivery import Send
from streamsketch.worker.poll_budget import batch_size, max_record_bytes
from streamsketch.worker.telemetry.metrics import Metrics


class WorkerConnection(NamedTuple):
    watch: TopicWatch
    consumer: CostsConsumer
    send: Send


@contextmanager
def connect(
    broker: Broker,
    config: Config,
    model: Model,
    progress: Progress,
    metrics: Metrics,
    while_waiting: Callable[[], None],
) -> Iterator[WorkerConnection]:
    """Opens the clients, and closes them at the end of the context. Raises `BrokerError`.

    `while_waiting` is called a few times a second during a wait for the broker, and may raise to end the wait.
    """
    kafka = config.kafka
    with ExitStack() as stack:
        admin = stack.enter_context(broker.admin())
        if kafka.create_topics:
            create_missing(admin, dict.fromkeys(kafka.required_topics.values(), NewTopic()))
        watch = stack.enter_context(TopicWatch(admin, kafka, progress.lag, metrics, broker.clock, while_waiting))

        def keep_waiting() -> None:
            watch.check()
            while_waiting()

        producer = stack.enter_context(broker.producer())
        most_records, most_bytes = batch_size(config, model), max_record_bytes(config, model)
        opening = broker.consumer(kafka.group_id, max_records=most_records, max_record_bytes=most_bytes)
        member = stack.enter_context(opening)
        consumer = CostsConsumer(member, kafka, watch, progress, metrics, broker.clock)
        try:
            yield WorkerConnection(watch, consumer, partial(producer.deliver, while_waiting=keep_waiting))
        finally:
            if not watch.is_silent:
                member.finish_joining()

"""All of a worker's clients, opened and dropped together.

After any broker error a fresh connection resumes from the committed offsets, so there is one way to recover, not many.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

from streamsketch.config import Config, KafkaSection
from streamsketch.lp.model import Model
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import Broker, NewTopic, Rejection
from streamsketch.transport.topics import create_missing
from streamsketch.worker.consuming.consumer import CostsConsumer
from streamsketch.worker.consuming.incarnations import Incarnations
from streamsketch.worker.consuming.topic_watch import TopicWatch
from streamsketch.worker.poll_budget import batch_size
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.sharing.topic import SketchTopic, topic_specification, warn_unless_compacted
from streamsketch.worker.telemetry.metrics import Metrics


class Connection(NamedTuple):
    watch: TopicWatch
    consumer: CostsConsumer
    deliver: Callable[[list[Outgoing]], dict[int, Rejection]]
    sketch_topic: SketchTopic | None


@contextmanager
def connect(
    broker: Broker,
    config: Config,
    model: Model,
    incarnations: Incarnations,
    sharing: Sharing | None,
    metrics: Metrics,
    while_waiting: Callable[[], None],
) -> Iterator[Connection]:
    """Raises `BrokerError`. `incarnations` says which logs were last read, and is kept up to date."""
    kafka = config.kafka
    with ExitStack() as stack:
        admin = stack.enter_context(broker.admin())
        create_missing(admin, _topics_to_create(kafka, model))
        watch = stack.enter_context(TopicWatch(admin, kafka, broker.clock, while_waiting))

        def keep_waiting() -> None:
            watch.check()
            while_waiting()

        deliver = partial(stack.enter_context(broker.producer()).deliver, while_waiting=keep_waiting)
        sketch_topic = None
        if sharing and kafka.sketch_topic:
            warn_unless_compacted(admin, kafka.sketch_topic)
            reader = stack.enter_context(broker.consumer(max_records=batch_size(config, model)))
            sketch_topic = SketchTopic(sharing, reader, watch.first_seen[kafka.sketch_topic], deliver, metrics)
        member = stack.enter_context(broker.consumer(kafka.group_id, max_records=batch_size(config, model)))
        consumer = CostsConsumer(member, kafka.costs_topic, watch, incarnations, metrics, broker.clock)
        try:
            yield Connection(watch, consumer, deliver, sketch_topic)
        finally:
            if not watch.is_silent:
                member.finish_joining()


def _topics_to_create(kafka: KafkaSection, model: Model) -> dict[str, NewTopic]:
    topics = {topic: NewTopic() for topic in kafka.topics.values() if kafka.create_topics}
    if kafka.sketch_topic:
        topics[kafka.sketch_topic] = topic_specification(model)
    return topics

"""All of a worker's Kafka clients, opened and dropped together.

After any trouble a fresh connection resumes from the committed offsets, so there is one way to recover, not many.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from streamsketch.lp.model import Model
from streamsketch.worker.client_options import admin_options, consumer_options, producer_options
from streamsketch.worker.clients import open_admin, open_consumer, open_producer
from streamsketch.worker.config import Config, KafkaSection
from streamsketch.worker.inbox import Inbox
from streamsketch.worker.metrics import Metrics
from streamsketch.worker.origins import Origins
from streamsketch.worker.outbox import Outbox
from streamsketch.worker.pace import batch_size
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.sketch_topic import SketchTopic, reader_options, topic_specification, warn_unless_compacted
from streamsketch.worker.topics import TopicWatch, create_missing


class Connection(NamedTuple):
    watch: TopicWatch
    inbox: Inbox
    outbox: Outbox
    sketch_topic: SketchTopic | None


@contextmanager
def connect(
    config: Config,
    model: Model,
    origins: Origins,
    sharing: Sharing | None,
    metrics: Metrics,
    while_waiting: Callable[[], None],
) -> Iterator[Connection]:
    """Raises `KafkaTrouble`. `origins` says which logs were last read, and is kept up to date."""
    kafka = config.kafka
    reading = {"max_poll_records": batch_size(config, model)} | consumer_options(kafka)
    with ExitStack() as stack:
        admin = stack.enter_context(open_admin(admin_options(reading)))
        create_missing(admin, _topics_to_create(kafka, model))
        watch = stack.enter_context(TopicWatch(admin, kafka, while_waiting))

        def keep_waiting() -> None:
            watch.check()
            while_waiting()

        producer = stack.enter_context(open_producer(producer_options(kafka)))
        outbox = Outbox(producer, kafka.timeout_seconds, keep_waiting)
        sketch_topic = None
        if sharing and kafka.sketch_topic:
            warn_unless_compacted(admin, kafka.sketch_topic)
            reader = stack.enter_context(open_consumer(reader_options(reading)))
            sketch_topic = SketchTopic(sharing, reader, watch.first_seen[kafka.sketch_topic], outbox, metrics)
        consumer = stack.enter_context(open_consumer(reading | {"group_id": kafka.group_id}))
        inbox = Inbox(consumer, kafka.costs_topic, watch, origins, metrics)
        try:
            yield Connection(watch, inbox, outbox, sketch_topic)
        finally:
            if not watch.is_silent:
                inbox.finish_joining()


def _topics_to_create(kafka: KafkaSection, model: Model) -> dict[str, dict[str, Any]]:
    topics: dict[str, dict[str, Any]] = {topic: {} for topic in kafka.topics.values() if kafka.create_topics}
    if kafka.sketch_topic:
        topics[kafka.sketch_topic] = topic_specification(model)
    return topics

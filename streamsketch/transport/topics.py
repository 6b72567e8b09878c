"""Makes sure of the topics before they are used, so that a misspelt name is an error."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from streamsketch.config import KafkaSection
from streamsketch.errors import Refused
from streamsketch.transport.broker import Admin, Broker, NewTopic, Producer, Topic
from streamsketch.transport.clock import Clock

log = logging.getLogger(__name__)

SPREAD_SECONDS = 10.0
"""The longest that news of a topic is expected to take to reach every broker."""
_PAUSE_SECONDS = 0.1


class Grace:
    """The time in which a topic that seems to be missing is asked for again. It starts when this is made.

    With kafka.create_topics, this client or another may have only just created it, and the next request may go to a
    broker that has yet to hear of that.
    """

    def __init__(self, kafka: KafkaSection, clock: Clock) -> None:
        self._clock = clock
        self._end = clock.monotonic() + (SPREAD_SECONDS if kafka.create_topics else 0)

    def pause(self) -> bool:
        """Waits a moment before the next attempt. If the time is over, it returns False at once."""
        if self._clock.monotonic() >= self._end:
            return False
        self._clock.sleep(_PAUSE_SECONDS)
        return True


def create_missing(admin: Admin, wanted: Mapping[str, NewTopic]) -> None:
    existing = admin.describe(wanted) if wanted else {}
    for topic, specification in wanted.items():
        if topic not in existing and admin.create(topic, specification):
            log.info("Created topic %r", topic)


def require_topics(admin: Admin, topics: Mapping[str, str], grace: Grace | None = None) -> dict[str, Topic]:
    """Describes the topics, which are given by their config key. Raises `Refused` if one is missing or forbidden."""
    found = admin.describe(list(topics.values()))
    while found.keys() != set(topics.values()) and grace and grace.pause():
        found |= admin.describe([topic for topic in topics.values() if topic not in found])
    missing = []
    problems = []
    for key, topic in topics.items():
        if topic not in found:
            missing.append(f"topic {topic!r} (kafka.{key}) does not exist")
        elif found[topic].is_forbidden:
            problems.append(f"not authorised to use topic {topic!r} (kafka.{key})")
    if missing:
        problems += [*missing, "kafka.create_topics: true creates missing topics"]
    if problems:
        raise Refused("connect", "; ".join(problems))
    return found


@contextmanager
def open_costs_producer(broker: Broker, kafka: KafkaSection) -> Iterator[Producer]:
    """A producer, once the costs topic is known to be there."""
    with broker.admin() as admin:
        create_missing(admin, {kafka.costs_topic: NewTopic()} if kafka.create_topics else {})
        require_topics(admin, {"costs_topic": kafka.costs_topic}, Grace(kafka, broker.clock))
    with broker.producer() as producer:
        yield producer

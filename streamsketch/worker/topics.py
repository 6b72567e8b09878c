"""Checks that the topics exist, at connection, and from then on that they are still the same ones."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Self

from kafka import errors

from streamsketch.worker.config import KafkaSection
from streamsketch.worker.origins import Origins, find_origins
from streamsketch.worker.trouble import KafkaTrouble, Refused, as_trouble

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
SILENT_SECONDS = 4.0
FRESH_SECONDS = 0.1
"""How old a probe may be to confirm the topics. This bounds the cost of confirming, however short the batches."""
_WAKE_SECONDS = 0.25

Topics = Mapping[str, str]
"""Topic names by their config key."""


def create_missing(admin: Any, specifications: Mapping[str, dict[str, Any]]) -> None:
    for topic, specification in specifications.items():
        with as_trouble("connect", f"create topic {topic!r}"):
            if admin.describe_topics([topic])[0]["error_code"] == errors.UnknownTopicOrPartitionError.errno:
                with suppress(errors.TopicAlreadyExistsError):  # another replica was quicker
                    admin.create_topics({topic: specification}, wait_for_metadata=True)
                    log.info("Created topic %r", topic)


def describe(admin: Any, topics: Topics) -> dict[str, Any]:
    """What the broker says about each topic, by name. Raises `Refused` if one is missing or forbidden."""
    with as_trouble("connect", "reach the broker"):
        found = {topic["name"]: topic for topic in admin.describe_topics(list(topics.values()))}
    missing, problems = [], []
    for key, topic in topics.items():
        error = errors.for_code(found[topic]["error_code"]) if topic in found else errors.UnknownTopicOrPartitionError
        if error is errors.UnknownTopicOrPartitionError:
            missing.append(f"topic {topic!r} (kafka.{key}) does not exist")
        elif error is errors.TopicAuthorizationFailedError:
            problems.append(f"not authorised to use topic {topic!r} (kafka.{key})")
    if missing:
        problems += [*missing, "kafka.create_topics: true creates missing topics"]
    if problems:
        raise Refused("connect", "; ".join(problems))
    return found


class TopicWatch:
    """Asks for the topics once a second and on demand, on a thread of its own.

    A consumer cannot tell a quiet topic from a dead broker, or from a new topic of the same name, in which its
    position would skip messages.
    """

    def __init__(self, admin: Any, kafka: KafkaSection, while_waiting: Callable[[], None]) -> None:
        """`while_waiting` is called a few times a second while `confirm` waits, and may raise `KafkaTrouble`."""
        self._admin, self._topics, self._timeout_seconds = admin, kafka.topics, kafka.timeout_seconds
        self._read_topics = [topic for topic in (kafka.costs_topic, kafka.sketch_topic) if topic]
        self._while_waiting = while_waiting
        self._last_confirmed = time.monotonic()
        self.first_seen = describe(admin, self._topics)
        self.origins = self._find_origins(self.first_seen)
        """Of the topics that the worker reads. A new log never shows here: it ends the connection."""
        self._last_heard = time.monotonic()
        self._verdict: KafkaTrouble | None = None
        self._is_closed = False
        self._wanted, self._probed = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._probe_until_closed, name="topic-watch", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        self._wanted.set()

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self._last_heard > SILENT_SECONDS

    def problem(self) -> str | None:
        """Why the worker is not ready, if it is not."""
        if self._verdict:
            return str(self._verdict)
        return "the broker does not answer" if self.is_silent else None

    def check(self) -> None:
        """Raises `KafkaTrouble` once this connection is not worth keeping."""
        if self._verdict:
            raise self._verdict
        if time.monotonic() - self._last_heard > self._timeout_seconds + PROBE_SECONDS:
            raise KafkaTrouble("consume", f"the broker has not answered for {self._timeout_seconds:g} s")

    def confirm(self, afresh: bool = False) -> None:
        """Waits to hear that the topics are still the same ones. Raises `KafkaTrouble` otherwise."""
        since = time.monotonic() - (0 if afresh else FRESH_SECONDS)
        while True:
            self._probed.clear()
            self.check()
            if self._last_confirmed >= since:
                return
            self._wanted.set()
            if not self._probed.wait(_WAKE_SECONDS):
                self._while_waiting()

    def heard_from_broker(self) -> None:
        self._last_heard = time.monotonic()

    def _probe_until_closed(self) -> None:
        was_reached = True
        while not self._verdict and self._wait_for_turn():
            try:
                self._probe()
            except Refused as refusal:
                self._verdict = refusal
            except KafkaTrouble as trouble:
                if was_reached and not self._is_closed:
                    log.warning("%s", trouble)
                was_reached = False
                continue
            if not was_reached:
                log.info("The broker answers again")
            was_reached = True
            self.heard_from_broker()
            self._probed.set()

    def _wait_for_turn(self) -> bool:
        self._wanted.wait(PROBE_SECONDS)
        self._wanted.clear()
        return not self._is_closed

    def _probe(self) -> None:
        asked = time.monotonic()
        found = describe(self._admin, self._topics)
        origins = self._find_origins(found)
        if topic := next((each for each in self._topics.values() if self._is_new(found[each], origins)), None):
            self._verdict = KafkaTrouble("consume", f"topic {topic!r} was deleted and created again")
        else:
            self.origins = self.origins | origins  # a new dict, since the loop may be going through the old one
            self._last_confirmed = asked

    def _find_origins(self, found: dict[str, Any]) -> Origins:
        return find_origins(self._admin, [found[topic] for topic in self._read_topics])

    def _is_new(self, topic: Any, origins: Origins) -> bool:
        before, now = self.first_seen[topic["name"]].get("topic_id"), topic.get("topic_id")
        if before and now:
            return bool(before != now)
        known = [partition for partition in origins.keys() & self.origins.keys() if partition.topic == topic["name"]]
        return any(origins[partition].replaces(self.origins[partition]) for partition in known)

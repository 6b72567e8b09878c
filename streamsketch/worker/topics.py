"""Checks that the topics exist, at connection and from then on."""

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from kafka import errors

from streamsketch.worker.trouble import KafkaTrouble, Refused, as_trouble

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
SILENT_SECONDS = 4.0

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
    """Asks for the topics once a second, on a thread of its own.

    An idle consumer cannot tell a quiet topic from a dead broker, or from a new topic of the same name, in which its
    position would skip messages.
    """

    def __init__(self, admin: Any, topics: Topics, timeout_seconds: float) -> None:
        self._admin, self._topics, self._timeout_seconds = admin, topics, timeout_seconds
        self.first_seen = describe(admin, topics)
        self._last_heard = time.monotonic()
        self._verdict: KafkaTrouble | None = None
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._probe_until_closed, name="topic-watch", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()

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

    def heard_from_broker(self) -> None:
        self._last_heard = time.monotonic()

    def _probe_until_closed(self) -> None:
        was_reached = True
        while not self._verdict and not self._closed.wait(PROBE_SECONDS):
            try:
                self._notice_recreation(describe(self._admin, self._topics))
            except Refused as refusal:
                self._verdict = refusal
            except KafkaTrouble as trouble:
                if was_reached and not self._closed.is_set():
                    log.warning("%s", trouble)
                was_reached = False
                continue
            if not was_reached:
                log.info("The broker answers again")
            was_reached = True
            self.heard_from_broker()

    def _notice_recreation(self, found: dict[str, Any]) -> None:
        for topic in self._topics.values():
            before, now = self.first_seen[topic].get("topic_id"), found[topic].get("topic_id")
            if before and now and before != now:
                self._verdict = KafkaTrouble("consume", f"topic {topic!r} was deleted and created again")

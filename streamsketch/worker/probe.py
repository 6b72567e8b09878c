"""Finds out whether a newly started worker would find all that it needs in the cluster.

The probe runs in a process of its own, so that it shares no state with a worker that may be broken.
"""

import json
import os
import subprocess
import sys

from pydantic import SecretStr

from streamsketch.config import KafkaSection
from streamsketch.errors import StreamsketchError
from streamsketch.transport.broker import Broker
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.topics import require_topics

TIMEOUT_SECONDS = 120


def find_outage(broker: Broker, kafka: KafkaSection) -> str | None:
    """What is wrong with the cluster, or with the access to it, if anything is. Writes nothing, and joins no group."""
    try:
        with broker.admin() as admin, broker.producer(), broker.consumer(kafka.group_id) as consumer:
            topics = require_topics(admin, kafka.required_topics)
            for topic in topics.values():
                if topic.leaderless or not topic.partitions:
                    return f"topic {topic.name!r} lacks a leader"
                if topic.down_to_one_replica:
                    return f"topic {topic.name!r} is down to one replica"
                if not admin.end_offsets(topic.partitions):
                    return f"a leader of topic {topic.name!r} does not answer"
            consumer.committed(topics[kafka.costs_topic].partitions)  # only the group's coordinator can tell
    except StreamsketchError as error:
        return str(error)
    return None


def find_outage_afresh(kafka: KafkaSection) -> str | None:
    """`find_outage` in a new process. A probe that cannot be made counts as an outage, since it shows nothing."""
    section = json.dumps(kafka.model_dump(), default=_as_text)  # through a pipe, since it holds the secrets
    same_modules = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", __name__]
    try:
        done = subprocess.run(
            command, input=section.encode(), env=same_modules, capture_output=True, timeout=TIMEOUT_SECONDS, check=True
        )
        outage: str | None = json.loads(done.stdout)
    except (OSError, subprocess.SubprocessError, ValueError) as error:
        return f"the probe has failed: {error}"
    return outage


def _as_text(value: object) -> str:
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value)


def _main() -> None:
    kafka = KafkaSection.model_validate(json.load(sys.stdin))
    print(json.dumps(find_outage(KafkaBroker(kafka), kafka)))


if __name__ == "__main__":
    _main()

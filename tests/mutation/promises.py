"""The code that each promise rests on, and the tests that have to notice a change in it."""

from typing import NamedTuple


class Promise(NamedTuple):
    sources: list[str]
    """Patterns within the package."""
    tests: list[str]
    """Arguments for pytest. Only tests that run the code in their own process can tell."""


PROMISES = {
    "delivery": Promise(
        [
            "worker/loop.py",
            "worker/delivery.py",
            "worker/answering.py",
            "worker/replays.py",
            "worker/consuming/consumer.py",
            "worker/consuming/positions.py",
            "worker/consuming/topic_watch.py",
            "transport/incarnations.py",
            "transport/kafka/producer.py",
            "transport/kafka/errors.py",
        ],
        [
            "tests/worker/test_delivery.py",
            "tests/worker/test_loop.py",
            "tests/worker/test_answering.py",
            "tests/worker/test_rows.py",
            "tests/worker/test_covered_range.py",
            "tests/worker/test_replays.py",
            "tests/worker/consuming",
            "tests/worker/sharing/test_topic.py",
            "tests/transport/test_incarnations.py",
            "tests/transport/kafka/test_producer.py",
            "tests/transport/kafka/test_clients.py::test_every_produce_error_of_kafka_is_sorted",
        ],
    ),
    "checkpoints": Promise(
        ["files/checkpoint/*"],
        ["tests/files/checkpoint", "-k", "not (sigkill or its_death or any_damage or right_checksum or every_move)"],
    ),
    "certificate": Promise(["learning/certificate/*", "learning/learner.py"], ["tests/learning/certificate"]),
    "covering": Promise(["covering/*"], ["tests/covering"]),
}

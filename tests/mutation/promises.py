"""The code that each promise rests on, and the tests that have to notice a change in it."""

from typing import NamedTuple


class Promise(NamedTuple):
    sources: list[str]
    """Patterns within the package."""
    tests: list[str]
    """Arguments for pytest. Only tests that run the code in their own process can tell."""


def _without(words):
    """Leaves out the slow tests that have one of these words in their names, since each runs for many mutants."""
    return "-k", f"not ({' or '.join(words.split())})"


_SEARCH = "branching checked_lp conditions family integrality members plain_view polytope region slice state tiling"
_SEARCH_TESTS = "checked_lp conditions family slice state tiling against_enumeration"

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
        ["tests/files/checkpoint", *_without("sigkill its_death any_damage right_checksum every_move")],
    ),
    "certificate": Promise(
        ["learning/certificate/*", "learning/learner.py"],
        [
            "tests/learning/test_learner.py",
            "tests/learning/certificate",
            *_without("runs looser rare true_risk fresh_costs hundred"),
        ],
    ),
    "covering": Promise(
        [f"covering/search/{name}.py" for name in _SEARCH.split()],
        [
            *(f"tests/covering/test_{name}.py" for name in _SEARCH_TESTS.split()),
            *_without("small_lps units_decide six_by_six both_ways tiny_corner independent_blocks penalties"),
        ],
    ),
    "keeping-a-cover": Promise(
        [f"covering/{name}.py" for name in ("box", "covering", "run", "coverage_snapshot", "search/box_search")],
        [
            *(f"tests/covering/test_{name}.py" for name in ("box", "box_search", "cover")),
            *_without("forgotten containment goes_on claims_only"),
        ],
    ),
}

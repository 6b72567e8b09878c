"""The code that each promise rests on, and the tests that have to notice a change in it."""

from typing import NamedTuple


class Promise(NamedTuple):
    sources: list[str]
    """Patterns within the package."""
    tests: list[str]
    """Arguments for pytest. Only tests that run the code in their own process can tell."""


PROMISES = {
    "delivery": Promise(
        ["worker/delivery.py", "worker/loop.py", "worker/replays.py", "worker/consuming/positions.py"],
        ["tests/worker/test_delivery.py", "tests/worker/test_loop.py", "tests/worker/consuming"],
    ),
    "checkpoints": Promise(
        ["files/checkpoint/*"],
        ["tests/files/checkpoint", "-k", "not (sigkill or its_death or any_damage or right_checksum or every_move)"],
    ),
    "certificate": Promise(["learning/certificate/*", "learning/learner.py"], ["tests/learning/certificate"]),
    "covering": Promise(["covering/*"], ["tests/covering"]),
}

"""How much work fits between two polls."""

from typing import NamedTuple, Self

from streamsketch.config import Config
from streamsketch.messages.batch_size import rows_within
from streamsketch.messages.codec import max_message_bytes
from streamsketch.model.model import Model

BATCH_BYTES = 16 << 20
"""About the most that the requests of one batch, or its replies, may take."""
LEAST_STALL_SECONDS = 120
"""Well above a failed attempt to connect and the pause after it."""


class PollBudget(NamedTuple):
    """A turn of the loop spends at most twice `batch_seconds` and once `time_limit` in the solver. That is three
    quarters of the poll interval, past which the group would take this worker's partitions away."""

    batch_seconds: float
    time_limit: float
    stall_seconds: float

    @classmethod
    def of(cls, config: Config) -> Self:
        interval = config.kafka.poll_interval_seconds
        return cls(
            batch_seconds=min(config.worker.batch_seconds, interval / 8),
            time_limit=min(config.solver.time_limit or interval, interval / 2),
            stall_seconds=config.worker.stall_seconds or max(interval, LEAST_STALL_SECONDS),
        )


def batch_size(config: Config, model: Model) -> int:
    """Costs and answers are dense, so the batches of a large model have to be short."""
    return min(config.worker.batch_size, rows_within(BATCH_BYTES, model))


def max_record_bytes(config: Config, model: Model) -> int:
    """A record that is larger than this is not even unpacked.

    It is well above the limit for a message, so that most oversized messages are kept whole in their dead letters.
    """
    return max(BATCH_BYTES, 2 * max_message_bytes(config, model))

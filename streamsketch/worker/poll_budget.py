"""How much work fits between two polls."""

from typing import NamedTuple, Self

from streamsketch.config import Config
from streamsketch.messages.batch_size import rows_within
from streamsketch.messages.codec import max_message_bytes
from streamsketch.model.model import Model

BATCH_BYTES = 16 << 20
"""About the most that the requests of one batch, or its replies, may take."""
LEAST_STALL_SECONDS = 120
"""The default stall time is never shorter. A failed attempt to connect, with its pause, takes far less than this."""


class PollBudget(NamedTuple):
    """The group takes a worker's partitions away if it does not poll within max.poll.interval.ms.

    A turn of the loop spends at most twice `batch_seconds` and once `time_limit` in the solver. These are capped at an
    eighth and a half of that interval, which makes three quarters of it in all.
    """

    batch_seconds: float
    """No further cost of a batch is begun after this time."""
    time_limit: float
    """The solver's limit for one cost."""
    stall_seconds: float
    """After this long without progress, /healthz fails."""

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

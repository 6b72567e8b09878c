"""How much work fits between two polls."""

from typing import NamedTuple, Self

from streamsketch.lp.model import Model
from streamsketch.worker.client_options import MIB, consumer_options
from streamsketch.worker.config import Config

BATCH_BYTES = 16 * MIB
LEAST_STALL_SECONDS = 120
"""Well above a failed attempt to connect and the pause after it."""


class Pace(NamedTuple):
    """A turn of the loop spends at most twice `budget_seconds` and once `time_limit` in the solver. That is three
    quarters of the poll interval, past which the group would take this worker's partitions away."""

    budget_seconds: float
    time_limit: float
    stall_seconds: float

    @classmethod
    def of(cls, config: Config) -> Self:
        interval = consumer_options(config.kafka)["max_poll_interval_ms"] / 1000
        return cls(
            budget_seconds=min(config.worker.batch_seconds, interval / 8),
            time_limit=min(config.solver.time_limit or interval, interval / 2),
            stall_seconds=config.worker.stall_seconds or max(interval, LEAST_STALL_SECONDS),
        )


def batch_size(config: Config, model: Model) -> int:
    """Costs and answers are dense, so the batches of a large model have to be short."""
    return max(1, min(config.worker.batch_size, BATCH_BYTES // (8 * (model.num_columns + model.num_rows))))

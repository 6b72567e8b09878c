"""What can go wrong with Kafka. The loop meets all of it the same way: drop the connection, wait, connect again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from kafka import errors

from streamsketch.errors import StreamsketchError

Operation = Literal["connect", "consume", "send", "commit"]

_REFUSALS = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.InvalidSessionTimeoutError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidReplicationFactorError,
    errors.PolicyViolationError,
)


class KafkaTrouble(StreamsketchError):
    def __init__(self, operation: Operation, message: str) -> None:
        super().__init__(message)
        self.operation = operation


class Refused(KafkaTrouble):
    """The broker answers, and says no: a missing topic, a wrong password, a missing permission."""


def trouble_from(error: BaseException, operation: Operation, doing: str) -> KafkaTrouble:
    kind = Refused if isinstance(error, _REFUSALS) else KafkaTrouble
    return kind(operation, f"cannot {doing}: {error if isinstance(error, errors.KafkaError) else repr(error)}")


@contextmanager
def as_trouble(operation: Operation, doing: str) -> Iterator[None]:
    """Wraps calls into kafka-python, which under faults raises plain Python errors besides its own."""
    try:
        yield
    except StreamsketchError:
        raise
    except Exception as error:
        raise trouble_from(error, operation, doing) from error

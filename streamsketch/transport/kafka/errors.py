"""Turns whatever kafka-python raises into `BrokerError`."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import errors

from streamsketch.errors import StreamsketchError
from streamsketch.transport.broker import BrokerError, Operation, Refused

_REFUSALS = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.InvalidSessionTimeoutError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidReplicationFactorError,
    errors.PolicyViolationError,
)


def translate(error: BaseException, operation: Operation, doing: str) -> BrokerError:
    kind = Refused if isinstance(error, _REFUSALS) else BrokerError
    return kind(operation, f"cannot {doing}: {error if isinstance(error, errors.KafkaError) else repr(error)}")


@contextmanager
def translated(operation: Operation, doing: str) -> Iterator[None]:
    """Wraps calls into kafka-python, which under faults raises plain Python errors besides its own."""
    try:
        yield
    except StreamsketchError:
        raise
    except Exception as error:
        raise translate(error, operation, doing) from error

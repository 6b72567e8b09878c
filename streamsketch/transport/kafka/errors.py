"""Turns whatever kafka-python raises into `BrokerError`."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import errors

from streamsketch.errors import BrokerError, Operation, Refused, StreamsketchError
from streamsketch.transport.broker import Rejection

_REFUSALS = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.InvalidSessionTimeoutError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidReplicationFactorError,
    errors.InvalidConfigurationError,
)
_TOO_LARGE = errors.MessageSizeTooLargeError, errors.RecordListTooLargeError
_INVALID = (
    errors.InvalidRecordError,
    errors.CorruptRecordError,  # before 2.4, Kafka's word for a record without a key in a compacted topic
    errors.InvalidTimestampError,
    errors.UnsupportedForMessageFormatError,
)
_MENDED_BY_A_NEW_PRODUCER = (
    errors.UnknownError,
    errors.UnknownProducerIdError,
    errors.InvalidProducerEpochError,
    errors.OutOfOrderSequenceNumberError,
)


def rejection(error: BaseException) -> Rejection | None:
    """The rejection, if the records are at fault. Any other produce error may pass, or concerns the whole topic."""
    # kafka-python gives a plain KafkaError to the valid records of a batch that had an invalid one.
    is_bystander = type(error) is errors.KafkaError and "invalid records" in str(error)
    if is_bystander or isinstance(error, (*_TOO_LARGE, *_INVALID)):
        return Rejection(isinstance(error, _TOO_LARGE), str(error))
    return None


def is_bad_certificate(error: BaseException) -> bool:
    """By its text, since kafka-python and urllib each wrap the error of `ssl` in one of their own."""
    return "CERTIFICATE_VERIFY_FAILED" in str(error)


def translate(error: BaseException, operation: Operation, doing: str) -> BrokerError:
    kind = Refused if _is_refusal(error, operation) else BrokerError
    cause = error if isinstance(error, errors.KafkaError) else repr(error)
    return kind(operation, f"cannot {doing}: {cause}", code_of(error))


def code_of(error: BaseException | None) -> int | None:
    """The error code, if it is the broker's own. kafka-python also raises that of a time-out when nothing has come."""
    if isinstance(error, errors.BrokerResponseError) and not isinstance(error, errors.RequestTimedOutError):
        return int(error.errno)
    return None


@contextmanager
def translated(operation: Operation, doing: str) -> Iterator[None]:
    """Wraps calls into kafka-python, which under faults raises plain Python errors besides its own."""
    try:
        yield
    except StreamsketchError:
        raise
    except Exception as error:
        raise translate(error, operation, doing) from error


def _is_refusal(error: BaseException, operation: Operation) -> bool:
    if isinstance(error, errors.PolicyViolationError):
        # Apache Kafka refuses a new topic with this. In answer to any other request it is Event Hubs' throttling.
        return operation == "connect"
    return isinstance(error, _REFUSALS) or (operation == "send" and _is_final(error))


def _is_final(error: BaseException) -> bool:
    may_pass = isinstance(error, (errors.RetriableError, *_MENDED_BY_A_NEW_PRODUCER))
    return isinstance(error, errors.BrokerResponseError) and not may_pass

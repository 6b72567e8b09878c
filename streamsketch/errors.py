"""Errors that a user can cause and mend. The command line prints them without a traceback."""

from importlib import import_module
from types import FunctionType
from typing import Any, Literal

Operation = Literal["connect", "consume", "send", "commit"]


class StreamsketchError(ValueError):
    """The input cannot be used; the message names the cause.

    >>> try:
    ...     Solver(farm).solve([3, 5])
    ... except StreamsketchError as error:
    ...     print(error)
    the cost has length 2, but the model has 3 columns
    """

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Let every error survive pickling, as it must to come back from a process pool.

        By default pickle calls the constructor with the message alone, which fails if it takes other arguments.
        """
        has_own_constructor = isinstance(type(self).__init__, FunctionType)
        if not has_own_constructor:
            return super().__reduce__()
        return _without_constructor, (type(self), self.args), self.__dict__


def _without_constructor(kind: type[StreamsketchError], args: tuple[Any, ...]) -> StreamsketchError:
    error = kind.__new__(kind)
    error.args = args
    return error


class ModelError(StreamsketchError):
    """The model is not a linear program that can be solved.

    >>> Model.from_arrays([1, 2], column_names=["a", "a"])
    Traceback (most recent call last):
    streamsketch.errors.ModelError: 2 columns are named 'a'
    """


class InfeasibleModel(ModelError):
    """No point satisfies the model's constraints, whatever the cost.

    >>> Model.from_arrays([1], bounds=(2, 1))
    Traceback (most recent call last):
    streamsketch.errors.InfeasibleModel: the model is infeasible: column 'x0' must lie between 2 and 1
    """


class CostError(StreamsketchError):
    """A cost vector does not fit the model.

    >>> Solver(farm).solve([3, float("nan"), 1])
    Traceback (most recent call last):
    streamsketch.errors.CostError: the cost holds nan for column 'corn'; ...
    """


class SettingsError(StreamsketchError):
    """A solver setting is unknown or out of range.

    >>> Solver(farm, max_rank=-1)
    Traceback (most recent call last):
    streamsketch.errors.SettingsError: max_rank must be a whole number of at least 0, not -1
    """


class SnapshotError(StreamsketchError):
    """Saved solver state is incomplete, or contradicts itself or the model.

    >>> Solver.from_snapshot(Model.from_arrays([1]), Solver(farm).snapshot())
    Traceback (most recent call last):
    streamsketch.errors.SnapshotError: the saved sketch has 3 columns, the model 1
    """


class ConfigError(StreamsketchError):
    """The config cannot be read, or cannot be used.

    >>> Client("absent.yaml")
    Traceback (most recent call last):
    streamsketch.errors.ConfigError: cannot read absent.yaml: No such file or directory
    """


class BrokerError(StreamsketchError):
    """The broker cannot be reached, or has failed. Unless it is `Refused`, the failure may pass.

    `operation` is connect, consume, send or commit. `code` is Kafka's error code, if the broker has answered with one.

    >>> try:
    ...     Client("missing-topic.yaml")
    ... except BrokerError as error:
    ...     print(error.operation)
    connect
    """

    def __init__(self, operation: Operation, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.operation = operation
        self.code = code
        self.acknowledged: list[int] = []
        """From `Producer.deliver`: the indices of the messages that the broker is known to have all the same."""


class Refused(BrokerError):
    """The broker answers, and says no: a missing topic, a wrong password, a missing permission.

    >>> Client("missing-topic.yaml")
    Traceback (most recent call last):
    streamsketch.errors.Refused: topic 'misspelt' (kafka.costs_topic) does not exist; ...
    """


class MessageTooLarge(StreamsketchError):
    """A request, or its answer, does not fit into its topic.

    >>> with Client("tiny-messages.yaml") as client:
    ...     client.solve([3, 5, 1])
    Traceback (most recent call last):
    streamsketch.errors.MessageTooLarge: ...24 bytes, and the limit is 16 ...
    """


class AnswerTimeout(StreamsketchError, TimeoutError):
    """No reply came in time. A request that was sent may still be answered.

    >>> with Client("no-worker.yaml") as client:
    ...     client.solve([3, 5, 1], timeout=2)
    Traceback (most recent call last):
    streamsketch.errors.AnswerTimeout: no reply to 1 of 1 messages in 2 s...
    """


class DeadLetter(StreamsketchError):
    """The worker has refused a request. `reason` is that of the dead letter, such as wrong_model.

    >>> with Client("other-model.yaml") as client:
    ...     try:
    ...         client.solve([3, 5])
    ...     except DeadLetter as letter:
    ...         print(letter.reason)
    wrong_model
    """

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class MissingExtra(StreamsketchError, ImportError):
    """An optional library is not installed.

    >>> try:
    ...     table = Solver(farm).solve_many([[3, 5, 1]]).to_frame()
    ... except MissingExtra as error:
    ...     print(error)  # without pandas, the command that installs it
    """


def optional_import(module: str, *, extra: str, purpose: str) -> Any:
    """The module, or `MissingExtra` with the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{purpose} needs the {extra} extra: pip install 'streamsketch[{extra}]' ({error})"
        ) from None

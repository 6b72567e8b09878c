"""Errors that a user can cause and mend. The command line prints them without a traceback."""

from importlib import import_module
from typing import Any


class StreamsketchError(ValueError):
    """The input cannot be used; the message names the cause."""


class ModelError(StreamsketchError):
    """The model is not a linear program that can be solved."""


class InfeasibleModel(ModelError):
    """No point satisfies the model's constraints, whatever the cost."""


class CostError(StreamsketchError):
    """A cost vector does not fit the model."""


class SettingsError(StreamsketchError):
    """A solver setting is unknown or out of range."""


class SnapshotError(StreamsketchError):
    """Saved solver state is incomplete, or contradicts itself or the model."""


class MessageTooLarge(StreamsketchError):
    """A request, or its answer, does not fit into its topic."""


class AnswerTimeout(StreamsketchError, TimeoutError):
    """No reply came in time. A request that was sent may still be answered."""


class DeadLetter(StreamsketchError):
    """The worker has refused a request. `reason` is that of the dead letter, such as wrong_model."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class MissingExtra(StreamsketchError, ImportError):
    """An optional library is not installed."""


def optional_import(module: str, *, extra: str, purpose: str) -> Any:
    """The module, or `MissingExtra` with the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{purpose} needs the {extra} extra: pip install 'streamsketch[{extra}]' ({error})"
        ) from None

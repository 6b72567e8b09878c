"""Errors that a user can cause and mend. The command line prints them without a traceback."""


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

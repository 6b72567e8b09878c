"""Solve one linear program for a stream of costs, with every answer proved optimal."""

from typing import TYPE_CHECKING

from streamsketch.exports import __dir__ as __dir__
from streamsketch.exports import __getattr__ as __getattr__

if TYPE_CHECKING:
    from streamsketch.client import Client
    from streamsketch.covering.coverage import Coverage, CoverStatus
    from streamsketch.errors import (
        AnswerTimeout,
        BrokerError,
        ConfigError,
        CostError,
        DeadLetter,
        InfeasibleModel,
        MessageTooLarge,
        MissingExtra,
        ModelError,
        Refused,
        SettingsError,
        SnapshotError,
        StreamsketchError,
    )
    from streamsketch.files.checkpoint import (
        CheckpointError,
        DamagedCheckpoint,
        ForeignCheckpoint,
        NewerCheckpoint,
        NoCheckpoint,
        load_checkpoint,
        save_checkpoint,
    )
    from streamsketch.files.model_file import read_model, write_model
    from streamsketch.files.output import OutputError
    from streamsketch.model.answer import Answer, Answers, Route, Status
    from streamsketch.model.model import Model
    from streamsketch.model.parameters.declaration import DeclarationError
    from streamsketch.model.request_names import AmbiguousLabel
    from streamsketch.solver import Solver

__all__ = [
    "AmbiguousLabel",
    "Answer",
    "AnswerTimeout",
    "Answers",
    "BrokerError",
    "CheckpointError",
    "Client",
    "ConfigError",
    "CostError",
    "CoverStatus",
    "Coverage",
    "DamagedCheckpoint",
    "DeadLetter",
    "DeclarationError",
    "ForeignCheckpoint",
    "InfeasibleModel",
    "MessageTooLarge",
    "MissingExtra",
    "Model",
    "ModelError",
    "NewerCheckpoint",
    "NoCheckpoint",
    "OutputError",
    "Refused",
    "Route",
    "SettingsError",
    "SnapshotError",
    "Solver",
    "Status",
    "StreamsketchError",
    "load_checkpoint",
    "read_model",
    "save_checkpoint",
    "write_model",
]

"""Solve one linear program for a stream of costs, with every answer proved optimal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamsketch.client import Client
    from streamsketch.covering.coverage import Coverage, CoverStatus
    from streamsketch.errors import (
        AnswerTimeout,
        CostError,
        DeadLetter,
        InfeasibleModel,
        MessageTooLarge,
        MissingExtra,
        ModelError,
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
    from streamsketch.lp.answer import Answer, Answers, Route, Status
    from streamsketch.lp.model import Model
    from streamsketch.solver import Solver

__all__ = [
    "Answer",
    "AnswerTimeout",
    "Answers",
    "CheckpointError",
    "Client",
    "CostError",
    "CoverStatus",
    "Coverage",
    "DamagedCheckpoint",
    "DeadLetter",
    "ForeignCheckpoint",
    "InfeasibleModel",
    "MessageTooLarge",
    "MissingExtra",
    "Model",
    "ModelError",
    "NewerCheckpoint",
    "NoCheckpoint",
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

# Names load on first use, so that `streamsketch --help` does not wait for numba and scipy.
_HOMES = {
    "covering.coverage": ("Coverage", "CoverStatus"),
    "client": ("Client",),
    "errors": (
        "AnswerTimeout",
        "CostError",
        "DeadLetter",
        "InfeasibleModel",
        "MessageTooLarge",
        "MissingExtra",
        "ModelError",
        "SettingsError",
        "SnapshotError",
        "StreamsketchError",
    ),
    "files.checkpoint": (
        "CheckpointError",
        "DamagedCheckpoint",
        "ForeignCheckpoint",
        "NewerCheckpoint",
        "NoCheckpoint",
        "load_checkpoint",
        "save_checkpoint",
    ),
    "files.model_file": ("read_model", "write_model"),
    "lp.answer": ("Answer", "Answers", "Route", "Status"),
    "lp.model": ("Model",),
    "solver": ("Solver",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Loads each public name on first use, so that `streamsketch --help` does not wait for numba and scipy."""

from importlib import import_module
from typing import Any

_HOMES = {
    "covering.coverage": ("Coverage", "CoverStatus"),
    "client": ("Client",),
    "errors": (
        "AnswerTimeout",
        "BrokerError",
        "ConfigError",
        "CostError",
        "DeadLetter",
        "InfeasibleModel",
        "MessageTooLarge",
        "MissingExtra",
        "ModelError",
        "Refused",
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
    "files.output": ("OutputError",),
    "model.answer": ("Answer", "Answers", "Route", "Status"),
    "model.model": ("Model",),
    "model.parameters.declaration": ("DeclarationError",),
    "model.request_names": ("AmbiguousLabel",),
    "solver": ("Solver",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("streamsketch")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"streamsketch.{module}"), name)
    raise AttributeError(f"module 'streamsketch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*sorted(name for names in _HOMES.values() for name in names), "__version__"]

"""Saves what a solver has learned, and opens it again."""

from streamsketch.files.checkpoint.store import (
    Checkpoint,
    CheckpointError,
    DamagedCheckpoint,
    ForeignCheckpoint,
    NewerCheckpoint,
    NoCheckpoint,
    load_checkpoint,
    open_checkpoint,
    read_checkpoint,
    save_checkpoint,
)

__all__ = [
    "Checkpoint",
    "CheckpointError",
    "DamagedCheckpoint",
    "ForeignCheckpoint",
    "NewerCheckpoint",
    "NoCheckpoint",
    "load_checkpoint",
    "open_checkpoint",
    "read_checkpoint",
    "save_checkpoint",
]

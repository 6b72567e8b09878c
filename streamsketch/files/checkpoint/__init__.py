"""Saves what a solver has learned, and opens it again."""

from streamsketch.files.checkpoint.contents import Checkpoint
from streamsketch.files.checkpoint.errors import (
    CheckpointError,
    DamagedCheckpoint,
    ForeignCheckpoint,
    NewerCheckpoint,
    NoCheckpoint,
)
from streamsketch.files.checkpoint.reading import load_checkpoint, open_checkpoint, read_checkpoint
from streamsketch.files.checkpoint.writing import save_checkpoint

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

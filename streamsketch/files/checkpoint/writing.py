"""Saves a checkpoint so that a crash or a power cut at any moment leaves a good one.

The new file is complete on disk before either of the two old ones is touched.
"""

from __future__ import annotations

import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamsketch.files.checkpoint import checkpoint_format
from streamsketch.files.checkpoint.contents import tree_of
from streamsketch.files.checkpoint.errors import CheckpointError
from streamsketch.files.checkpoint.file_names import LATEST, PREVIOUS, set_damaged_aside
from streamsketch.files.checkpoint.reading import find_damaged

if TYPE_CHECKING:
    from streamsketch.solver import Solver


def save_checkpoint(solver: Solver, directory: str | os.PathLike[str], *, extra: dict[str, Any] | None = None) -> None:
    """Write a checkpoint atomically, with `extra` (JSON data) in it. An error leaves the last good one.

    >>> save_checkpoint(Solver(farm), "state")
    >>> os.listdir("state")
    ['latest.checkpoint']
    """
    folder = Path(directory)
    tree = tree_of(solver, extra or {})
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A damaged latest file must not take the place of the good one before it.
        for path in find_damaged(folder, solver.model):
            set_damaged_aside(path)
        _write(folder, tree)
    except OSError as error:
        raise CheckpointError(f"cannot write a checkpoint to {folder}: {error.strerror or error}") from error


def _write(folder: Path, tree: checkpoint_format.Tree) -> None:
    for abandoned in folder.glob(f"{LATEST}.*.partial"):
        abandoned.unlink(missing_ok=True)
    partial = folder / f"{LATEST}.{secrets.token_hex(4)}.partial"
    try:
        with partial.open("xb") as file:
            checkpoint_format.encode(tree, file)
            file.flush()
            os.fsync(file.fileno())
        # A crash between the two renames leaves the last good checkpoint under the name PREVIOUS.
        with suppress(FileNotFoundError):
            (folder / LATEST).replace(folder / PREVIOUS)
        partial.replace(folder / LATEST)
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):  # not every file system can sync a folder
        _sync_folder(folder)


def _sync_folder(folder: Path) -> None:
    """Put the renames on disk: they are changes to the folder, and not to the files."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

"""Opens the last good checkpoint of a state folder: the latest, or the one before it if that is damaged."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from streamsketch.errors import SnapshotError
from streamsketch.files.checkpoint import checkpoint_format
from streamsketch.files.checkpoint.contents import Checkpoint, checkpoint_from_tree
from streamsketch.files.checkpoint.errors import (
    CheckpointError,
    DamagedCheckpoint,
    NewerCheckpoint,
    NoCheckpoint,
    damage_error,
)
from streamsketch.files.checkpoint.file_names import LATEST, PREVIOUS, set_damaged_aside
from streamsketch.model.model import Model

if TYPE_CHECKING:
    from streamsketch.solver import Solver

log = logging.getLogger(__name__)

Built = TypeVar("Built")


def load_checkpoint(directory: str | os.PathLike[str], model: Model, **settings: Any) -> Solver:
    """The solver of the last good checkpoint. The saved settings hold unless they are given here.

    >>> solver = Solver(farm)
    >>> answers = solver.solve_many([[3, 5, 1], [1, 5, 3]])
    >>> save_checkpoint(solver, "state")
    >>> load_checkpoint("state", farm).sketch.rank
    1
    """
    return open_checkpoint(directory, model, lambda checkpoint: checkpoint.restore(model, **settings))[1]


def read_checkpoint(
    directory: str | os.PathLike[str], model: Model | None = None, *, set_aside: bool = True
) -> Checkpoint:
    """The last good checkpoint. A damaged later one is renamed, unless `set_aside` is false."""
    return open_checkpoint(directory, model, lambda _: None, set_aside=set_aside)[0]


def open_checkpoint(
    directory: str | os.PathLike[str],
    model: Model | None,
    build: Callable[[Checkpoint], Built],
    *,
    set_aside: bool = True,
) -> tuple[Checkpoint, Built]:
    """As `read_checkpoint`, but a checkpoint is good only if `build` does not raise `DamagedCheckpoint` for it."""
    folder = Path(directory)
    found, damaged = _search(folder, model, build)
    if found is None:
        if damaged:
            raise DamagedCheckpoint("; ".join(damaged.values()))
        raise NoCheckpoint(f"no checkpoint in {folder}")
    for path, problem in damaged.items():
        log.warning("%s; using the one before it", problem)
        if set_aside:
            with suppress(OSError):  # a read-only folder can still be read
                set_damaged_aside(path)
    checkpoint, built = found
    return replace(checkpoint, skipped=tuple(damaged)), built


def find_damaged(folder: Path, model: Model) -> list[Path]:
    """The damaged files that are later than the last good checkpoint. Raises for a foreign or a newer checkpoint."""
    _, damaged = _search(folder, model, lambda _: None)
    return list(damaged)


def _search(
    folder: Path, model: Model | None, build: Callable[[Checkpoint], Built]
) -> tuple[tuple[Checkpoint, Built] | None, dict[Path, str]]:
    """The last good checkpoint, and what is wrong with the later ones. Refuses foreign and newer ones."""
    damaged: dict[Path, str] = {}
    for path in folder / LATEST, folder / PREVIOUS:
        try:
            if checkpoint := _read(path):
                if model is not None:
                    checkpoint.require_model(model)
                return (checkpoint, build(checkpoint)), damaged
        except DamagedCheckpoint as error:
            damaged[path] = str(error)
    return None, damaged


def _read(path: Path) -> Checkpoint | None:
    try:
        return checkpoint_from_tree(path, checkpoint_format.decode(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError) as error:
        is_inside_a_file = isinstance(error, NotADirectoryError) or path.parent.is_file()  # Windows raises the other
        if not is_inside_a_file:
            return None
        hint = "give the state folder that holds the checkpoint"
        raise CheckpointError(f"{path.parent} is not a folder; {hint}") from None
    except OSError as error:
        raise CheckpointError(f"cannot read the checkpoint {path}: {error.strerror or error}") from error
    except (checkpoint_format.Undecodable, SnapshotError) as error:
        raise damage_error(path, error) from None
    except checkpoint_format.NewerVersion as version:
        raise NewerCheckpoint(
            f"the checkpoint {path} has the newer format version {version}, and this release reads up to "
            f"{checkpoint_format.VERSION}; upgrade streamsketch or use another state folder"
        ) from None

"""Save what a solver has learned to a state folder, and bring it back.

The folder holds the last two checkpoints. A new one is complete on disk before either of them is touched.
"""

from __future__ import annotations

import itertools
import logging
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from streamsketch.errors import SettingsError, SnapshotError, StreamsketchError
from streamsketch.files.checkpoint import checkpoint_format
from streamsketch.files.checkpoint.model_snapshot import restore_model, snapshot_model
from streamsketch.model.model import Model
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_part

if TYPE_CHECKING:
    from streamsketch.covering import Covering
    from streamsketch.learning.learner import Learner
    from streamsketch.solver import Solver

log = logging.getLogger(__name__)

LATEST = "latest.checkpoint"
PREVIOUS = "previous.checkpoint"

Built = TypeVar("Built")


class CheckpointError(StreamsketchError):
    """A checkpoint cannot be read or written.

    >>> load_checkpoint("farm.lp", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.store.CheckpointError: farm.lp is not a folder; ...
    """


class NoCheckpoint(CheckpointError):
    """Nothing has been saved in the folder.

    >>> load_checkpoint("empty", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.store.NoCheckpoint: no checkpoint in empty
    """


class DamagedCheckpoint(CheckpointError):
    """The folder has checkpoints, but none that can be used.

    >>> save_checkpoint(Solver(farm), "state")
    >>> os.truncate("state/latest.checkpoint", 100)
    >>> load_checkpoint("state", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.store.DamagedCheckpoint: ... its checksum is wrong
    """


class ForeignCheckpoint(CheckpointError):
    """The checkpoint belongs to another model.

    >>> save_checkpoint(Solver(farm), "state")
    >>> load_checkpoint("state", Model.from_arrays([1]))
    Traceback (most recent call last):
    streamsketch.files.checkpoint.store.ForeignCheckpoint: ... belongs to another model: ...
    """


class NewerCheckpoint(CheckpointError):
    """A later release wrote the checkpoint, in a format that this one does not know.

    >>> load_checkpoint("state-of-a-later-release", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.store.NewerCheckpoint: ... has the newer format version ...
    """


@dataclass(frozen=True, eq=False)
class Checkpoint:
    path: Path
    saved_at: datetime
    model: Model
    snapshot: Snapshot
    extra: dict[str, Any]
    skipped: tuple[Path, ...] = ()
    """Later checkpoints that were damaged."""

    def restore(self, model: Model, **settings: Any) -> Solver:
        """Rebuild the solver. The saved settings hold unless they are given here."""
        from streamsketch.solver import Solver  # reading a checkpoint should not wait for numba

        self.require_model(model)
        with self._checked():
            if model.sense == self.model.sense:
                return Solver.from_snapshot(model, self.snapshot, **settings)
            log.warning(
                "%s was learned with the sense %s, which is now %s, so its certificate is withdrawn",
                *(self.path, self.model.sense, model.sense),
            )
            return Solver.from_snapshot(model, self._without_certificate(), **settings)

    def _without_certificate(self) -> Snapshot:
        """Under the other sense the same costs have other optima, so the samples say nothing about them."""
        from streamsketch.learning.learner import Learner

        new = Learner(self.model.num_columns, len(self.model.parameter_names), self.settings()).snapshot()
        counts = {part: new[part] for part in ("certificate", "drift", "history")}
        return self.snapshot | {"learner": read_part(self.snapshot, "learner") | counts}

    def settings(self) -> Settings:
        try:
            return Settings.from_keywords(read_part(self.snapshot, "settings"))
        except (SettingsError, SnapshotError) as error:
            raise _damage(self.path, error) from None

    def learner(self) -> Learner:
        """The sketch and the counts alone, which need no solving and no compilation."""
        from streamsketch.learning.learner import Learner

        with self._checked():
            return Learner.from_snapshot(read_part(self.snapshot, "learner"), self.settings())

    def learned(self) -> tuple[Learner, Covering]:
        """The `learner`, and what is known of the ranges that were searched."""
        from streamsketch.covering import Covering

        learner = self.learner()
        covering = Covering(self.model, learner)
        with self._checked():
            covering.restore(self.snapshot)
        return learner, covering

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except SnapshotError as error:
            raise _damage(self.path, error) from None

    def require_model(self, model: Model) -> None:
        if model.fingerprint != self.model.fingerprint:
            raise ForeignCheckpoint(
                f"the checkpoint {self.path} belongs to another model: it was saved for {_identify(self.model)}, "
                f"but this is {_identify(model)}. A model with other constraints, columns or parameters needs a "
                "state folder of its own"
            )


def save_checkpoint(solver: Solver, directory: str | os.PathLike[str], *, extra: dict[str, Any] | None = None) -> None:
    """Write a checkpoint atomically, with `extra` (JSON data) in it. An error leaves the last good one.

    >>> save_checkpoint(Solver(farm), "state")
    >>> os.listdir("state")
    ['latest.checkpoint']
    """
    folder = Path(directory)
    tree = {
        "saved_at": datetime.now(UTC).isoformat(),
        "fingerprint": solver.model.fingerprint,
        "extra": extra or {},
        "solver": solver.snapshot(),
        "model": snapshot_model(solver.model),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _, damaged = _search(folder, solver.model, lambda _: None)
        for path in damaged:
            _set_aside(path)
        _write(folder, tree)
    except OSError as error:
        raise CheckpointError(f"cannot write a checkpoint to {folder}: {error.strerror or error}") from error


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
        raise DamagedCheckpoint("; ".join(damaged.values())) if damaged else NoCheckpoint(f"no checkpoint in {folder}")
    for path, problem in damaged.items():
        log.warning("%s; using the one before it", problem)
        if set_aside:
            with suppress(OSError):  # a read-only folder can still be read
                _set_aside(path)
    checkpoint, built = found
    return replace(checkpoint, skipped=tuple(damaged)), built


def set_both_aside(folder: Path) -> None:
    """For when neither can be used. A save checks only their bytes, so it might write over them."""
    for name in LATEST, PREVIOUS:
        with suppress(OSError):
            _set_aside(folder / name)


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
        return _from_tree(path, checkpoint_format.decode(path.read_bytes()))
    except FileNotFoundError:
        return None
    except NotADirectoryError:
        hint = "give the state folder that holds the checkpoint"
        raise CheckpointError(f"{path.parent} is not a folder; {hint}") from None
    except OSError as error:
        raise CheckpointError(f"cannot read the checkpoint {path}: {error.strerror or error}") from error
    except (checkpoint_format.Undecodable, SnapshotError) as error:
        raise _damage(path, error) from None
    except checkpoint_format.NewerVersion as version:
        raise NewerCheckpoint(
            f"the checkpoint {path} has the newer format version {version}, and this release reads up to "
            f"{checkpoint_format.VERSION}; upgrade streamsketch or use another state folder"
        ) from None


def _from_tree(path: Path, tree: checkpoint_format.Tree) -> Checkpoint:
    model = restore_model(read_part(tree, "model"))
    if model.fingerprint != str(tree.get("fingerprint")):
        raise SnapshotError("the saved model does not have the saved fingerprint")
    try:
        saved_at = datetime.fromisoformat(str(tree.get("saved_at")))
    except ValueError:
        raise SnapshotError("the time of saving is not a date") from None
    return Checkpoint(path, saved_at, model, read_part(tree, "solver"), read_part(tree, "extra"))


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
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"damaged-{number}.checkpoint") for number in itertools.count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    log.warning("kept the damaged checkpoint %s aside as %s", path, kept.name)


def _damage(path: Path, cause: Exception) -> DamagedCheckpoint:
    return DamagedCheckpoint(f"the checkpoint {path} is damaged: {cause}")


def _identify(model: Model) -> str:
    name = f"the model {model.name!r}" if model.name else "a model"
    parameters = "" if model.parameters is None else f"{len(model.parameter_names)} parameters and "
    return (
        f"{name} of size {model.num_rows} by {model.num_columns} with {parameters}the fingerprint {model.fingerprint}"
    )

"""What a checkpoint holds, and the solver or the parts of it that can be built from that."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamsketch.errors import SettingsError, SnapshotError
from streamsketch.files.checkpoint.checkpoint_format import Tree
from streamsketch.files.checkpoint.errors import ForeignCheckpoint, damage_error
from streamsketch.files.checkpoint.model_snapshot import restore_model, snapshot_model
from streamsketch.model.model import Model
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_part

if TYPE_CHECKING:
    from streamsketch.covering import Covering
    from streamsketch.learning.learner import Learner
    from streamsketch.solver import Solver

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The contents of one checkpoint file. The solver's state is checked only when something is built from it."""

    path: Path
    saved_at: datetime
    model: Model
    snapshot: Snapshot
    extra: dict[str, Any]
    """What the caller of `save_checkpoint` stored beside the solver, such as the worker's offsets."""
    skipped: tuple[Path, ...] = ()
    """Later checkpoints that were damaged."""

    def restore(self, model: Model, **settings: Any) -> Solver:
        """Rebuild the solver. The saved settings hold unless they are given here."""
        from streamsketch.solver import Solver  # reading a checkpoint should not wait for numba

        self.require_model(model)
        # The snapshots of release 0.2 did not name their model.
        named = {"model": {"fingerprint": self.model.fingerprint, "sense": model.sense}}
        with self._faults_as_damage():
            if model.sense == self.model.sense:
                return Solver.from_snapshot(model, named | self.snapshot, **settings)
            log.warning(
                "%s was learned with the sense %s, which is now %s, so its certificate is withdrawn",
                *(self.path, self.model.sense, model.sense),
            )
            return Solver.from_snapshot(model, named | self._without_certificate(), **settings)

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
            raise damage_error(self.path, error) from None

    def learner(self) -> Learner:
        """The sketch and the counts alone, which need no solving and no compilation."""
        from streamsketch.learning.learner import Learner

        with self._faults_as_damage():
            return Learner.from_snapshot(read_part(self.snapshot, "learner"), self.settings())

    def learned(self) -> tuple[Learner, Covering]:
        """The `learner`, and what is known of the ranges that were searched."""
        from streamsketch.covering import Covering

        learner = self.learner()
        covering = Covering(self.model, learner)
        with self._faults_as_damage():
            covering.restore(self.snapshot)
        return learner, covering

    @contextmanager
    def _faults_as_damage(self) -> Iterator[None]:
        try:
            yield
        except SnapshotError as error:
            raise damage_error(self.path, error) from None

    def require_model(self, model: Model) -> None:
        saved = self.model.fingerprint
        if saved != model.fingerprint and saved != model.earlier_fingerprint:
            raise ForeignCheckpoint(
                f"the checkpoint {self.path} belongs to another model: it was saved for {_identify(self.model)}, "
                f"but this is {_identify(model)}. A model with other constraints, columns or parameters needs a "
                "state folder of its own"
            )


def tree_of(solver: Solver, extra: dict[str, Any]) -> Tree:
    """All that a checkpoint stores, as plain data."""
    return {
        "saved_at": datetime.now(UTC).isoformat(),
        "fingerprint": solver.model.fingerprint,
        "extra": extra,
        "solver": solver.snapshot(),
        "model": snapshot_model(solver.model),
    }


def checkpoint_from_tree(path: Path, tree: Tree) -> Checkpoint:
    """The inverse of `tree_of`. Raises `SnapshotError`."""
    model = restore_model(read_part(tree, "model"))
    if model.fingerprint != str(tree.get("fingerprint")):
        raise SnapshotError("the saved model does not have the saved fingerprint")
    try:
        saved_at = datetime.fromisoformat(str(tree.get("saved_at")))
    except ValueError:
        raise SnapshotError("the time of saving is not a date") from None
    return Checkpoint(path, saved_at, model, read_part(tree, "solver"), read_part(tree, "extra"))


def _identify(model: Model) -> str:
    name = f"the model {model.name!r}" if model.name else "a model"
    parameters = "" if model.parameters is None else f"{len(model.parameter_names)} parameters and "
    return (
        f"{name} of size {model.num_rows} by {model.num_columns} with {parameters}the fingerprint {model.fingerprint}"
    )

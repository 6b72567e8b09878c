"""Which model a snapshot was taken from, and how much of it holds for the model in hand."""

from __future__ import annotations

import logging

from streamsketch.errors import SnapshotError
from streamsketch.learning.learner import Learner
from streamsketch.model.model import Model
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_part

log = logging.getLogger(__name__)


def name_of(model: Model) -> Snapshot:
    """The part `model` of a solver's snapshot."""
    return {"fingerprint": model.fingerprint, "sense": model.sense}


def resume_learning(model: Model, snapshot: Snapshot, settings: Settings) -> tuple[Learner, Snapshot]:
    """The learner, and the parts of the snapshot that say what was learned about this model. Raises `SnapshotError`."""
    learner = Learner.from_snapshot(read_part(snapshot, "learner"), settings)
    if learner.sketch.dimension != model.num_columns:
        raise SnapshotError(f"the saved sketch has {learner.sketch.dimension} columns, the model {model.num_columns}")
    if learner.request_length != len(model.parameter_names):
        lengths = learner.request_length, len(model.parameter_names)
        raise SnapshotError("the saved requests have {} values, the model's {}".format(*lengths))

    saved = read_part(snapshot, "model") if "model" in snapshot else name_of(model)  # release 0.2 did not name it
    fingerprint, sense = str(saved.get("fingerprint")), str(saved.get("sense"))
    if fingerprint != model.fingerprint:
        log.warning(
            "the snapshot belongs to the model with the fingerprint %s, not %s, so learning begins again",
            *(fingerprint, model.fingerprint),
        )
        return Learner(model.num_columns, learner.request_length, settings), {}
    if sense != model.sense and learner.certificate.samples:
        log.warning("the snapshot was taken with the sense %s, so its certificate is withdrawn", sense)
        learner.begin_certificate()
    return learner, {part: snapshot[part] for part in ("model", "learner", "coverage") if part in snapshot}

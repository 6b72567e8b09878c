"""Which model a snapshot was taken from, and how much of it holds for the model in hand."""

from __future__ import annotations

import logging

from streamsketch.errors import SnapshotError
from streamsketch.learning.learner import Learner
from streamsketch.model.fingerprints import first_signs
from streamsketch.model.model import Model
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_part

log = logging.getLogger(__name__)


def name_of(model: Model) -> Snapshot:
    """The entries that identify a model. They are saved as the part `model` of a solver's snapshot."""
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
    if fingerprint != model.fingerprint and fingerprint != model.earlier_fingerprint:
        log.warning(
            "the snapshot belongs to the model with the fingerprint %s, not %s, so learning begins again",
            *(fingerprint, model.fingerprint),
        )
        return Learner(model.num_columns, learner.request_length, settings), {}
    if sense != model.sense and learner.certificate.samples:
        log.warning("the snapshot was taken with the sense %s, so its certificate is withdrawn", sense)
        learner.begin_certificate()
    learned: Snapshot = {part: snapshot[part] for part in ("model", "learner", "coverage") if part in snapshot}
    if fingerprint != model.fingerprint and "coverage" in learned and _has_negated_inequality(model):
        learned["coverage"] = _without_unfinished_search(read_part(snapshot, "coverage"))
    return learner, learned


def _has_negated_inequality(model: Model) -> bool:
    """Whether an inequality of the model has the opposite sign in the model of its `earlier_fingerprint`."""
    return bool(((first_signs(model.matrix) < 0) & (model.row_lower != model.row_upper)).any())


def _without_unfinished_search(coverage: Snapshot) -> Snapshot:
    """A search numbers the lower limits before the upper ones, so it cannot go on once some have changed sides."""
    if "unfinished" in coverage:
        log.warning("some rows have changed sign since the snapshot, so its unfinished search of a range begins again")
    return {key: value for key, value in coverage.items() if key not in ("unfinished", "search")}

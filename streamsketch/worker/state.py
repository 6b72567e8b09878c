"""What the worker restores at start and saves in each checkpoint.

That is the solver, the offsets that were counted as samples, and the incarnations of the partitions that were read.
"""

import logging
import os
from pathlib import Path
from typing import Any

from streamsketch.config import CheckpointSection
from streamsketch.files.checkpoint import CheckpointError, ForeignCheckpoint, save_checkpoint
from streamsketch.files.checkpoint.state_folder import SaveTimer, resume
from streamsketch.model.model import Model
from streamsketch.solver import Solver
from streamsketch.transport.clock import SYSTEM_CLOCK, Clock
from streamsketch.transport.incarnations import incarnations_from_json, incarnations_to_json
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import Metrics
from streamsketch.worker.telemetry.solver_report import SolverReport

log = logging.getLogger(__name__)

_COUNTED_KEY = "counted_offsets"
_INCARNATIONS_KEY = "origins"  # its name in the checkpoints of earlier releases


class State:
    def __init__(
        self,
        model: Model,
        settings: dict[str, Any],
        config: CheckpointSection,
        metrics: Metrics,
        clock: Clock = SYSTEM_CLOCK,
    ) -> None:
        """A checkpoint of a newer format raises, and so may one of another model. Either is left as it is."""
        self._metrics = metrics
        self._clock = clock
        self._folder, self.solver, extra = _restore(config, model, settings)
        try:
            self.counted = CountedOffsets.from_json(extra.get(_COUNTED_KEY, []))
            self.incarnations = incarnations_from_json(extra.get(_INCARNATIONS_KEY, []))
        except (ValueError, TypeError):
            raise CheckpointError(
                f"the checkpoint in {self._folder} has counted offsets or incarnations in an unknown form"
            ) from None
        self._report = SolverReport(self.solver, metrics)
        self._unsaved_since: float | None = None
        self._timer = SaveTimer(config.interval_seconds, clock.monotonic)
        metrics.set("unsaved_seconds", self._unsaved_seconds)

    def changed(self) -> None:
        self._report.update()
        if self._unsaved_since is None and self._folder:
            self._unsaved_since = self._clock.monotonic()

    def save_if_due(self) -> None:
        if self._timer.is_due:
            self.save()

    def save(self) -> None:
        """Write a checkpoint if anything has changed. Answers matter more, so a failure is only reported."""
        if self._unsaved_since is None or self._folder is None:
            return
        extra = {_COUNTED_KEY: self.counted.to_json(), _INCARNATIONS_KEY: incarnations_to_json(self.incarnations)}
        try:
            save_checkpoint(self.solver, self._folder, extra=extra)
        except CheckpointError as error:
            self._metrics.add("checkpoint_failures_total")
            log.error("%s; answers go on, and the last good checkpoint stays", error)
        else:
            self._unsaved_since = None
            self._metrics.add("checkpoints_total")
            self._metrics.set("last_checkpoint_timestamp_seconds", self._clock.time())
            log.debug("Wrote a checkpoint")
        self._timer.restart()

    def _unsaved_seconds(self) -> float:
        since = self._unsaved_since
        return 0.0 if since is None else self._clock.monotonic() - since


def _restore(
    config: CheckpointSection, model: Model, settings: dict[str, Any]
) -> tuple[Path | None, Solver, dict[str, Any]]:
    """The folder to save in, and the solver and the extra data of its checkpoint."""
    folder = config.directory
    if folder is None:
        return None, Solver(model, **settings), {}
    if config.on_other_model == "exit":
        return folder, *resume(folder, model, settings)
    subfolder = folder / model.fingerprint
    if not os.path.isdir(subfolder):  # noqa: PTH112 (Path.is_dir may raise PermissionError)
        try:
            return folder, *resume(folder, model, settings)
        except ForeignCheckpoint:
            message = "The checkpoint in %s belongs to another model and is kept; this model's checkpoints go to %s"
            log.warning(message, folder, subfolder)
    return subfolder, *resume(subfolder, model, settings)

"""A solver that lives in a state folder for the length of one run."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from streamsketch.errors import StreamsketchError
from streamsketch.files.checkpoint.errors import DamagedCheckpoint, NoCheckpoint
from streamsketch.files.checkpoint.file_names import set_both_aside
from streamsketch.files.checkpoint.reading import open_checkpoint
from streamsketch.files.checkpoint.state_lock import lock_state
from streamsketch.files.checkpoint.writing import save_checkpoint
from streamsketch.model.model import Model
from streamsketch.solver import Solver

log = logging.getLogger(__name__)

SAVE_INTERVAL_SECONDS = 60.0


class SaveTimer:
    """Says when the next checkpoint is due. Restart it after each attempt, so that a slow disk is not kept busy."""

    def __init__(self, interval_seconds: float, now: Callable[[], float] = time.monotonic) -> None:
        self._interval_seconds = interval_seconds
        self._now = now
        self.restart()

    @property
    def is_due(self) -> bool:
        return self._now() - self._started >= self._interval_seconds

    def restart(self) -> None:
        self._started = self._now()


@contextmanager
def kept_solver(
    folder: Path | None, model: Model, settings: dict[str, Any]
) -> Iterator[tuple[Solver, Callable[[], None]]]:
    """Yields the solver, resumed if it can be, and a function to call between batches, which saves now and then.

    It is saved at the end too, unless an interrupt may have left it in the middle of a cost.
    """
    if folder is None:
        yield Solver(model, **settings), lambda: None
        return
    with lock_state(folder):
        solver, extra = resume(folder, model, settings)  # a worker that uses the folder later needs its extra back
        timer = SaveTimer(SAVE_INTERVAL_SECONDS)

        def save_if_due() -> None:
            if timer.is_due:
                try:
                    save_checkpoint(solver, folder, extra=extra)
                except StreamsketchError as error:
                    log.warning("%s", error)
                timer.restart()

        try:
            yield solver, save_if_due
        except (StreamsketchError, BrokenPipeError):
            save_checkpoint(solver, folder, extra=extra)
            raise
        save_checkpoint(solver, folder, extra=extra)


def resume(folder: Path, model: Model, settings: dict[str, Any]) -> tuple[Solver, dict[str, Any]]:
    """The solver and the extra data of the last good checkpoint, or else a new solver and none.

    A checkpoint of another model or of a newer format raises, and is left as it is.
    """
    try:
        checkpoint, solver = open_checkpoint(folder, model, lambda found: found.restore(model, **settings))
    except NoCheckpoint:
        log.info("No checkpoint in %s; starting with an empty sketch", folder)
    except DamagedCheckpoint as error:
        log.error("%s; starting with an empty sketch", error)
        set_both_aside(folder)
    else:
        log.info("Restored rank %d and %d samples from %s", solver.sketch.rank, solver.certificate.samples, folder)
        return solver, checkpoint.extra
    return Solver(model, **settings), {}

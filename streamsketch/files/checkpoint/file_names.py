"""The files in a state folder: the last two checkpoints, and any damaged ones that were set aside."""

import itertools
import logging
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

LATEST = "latest.checkpoint"
PREVIOUS = "previous.checkpoint"


def set_damaged_aside(path: Path) -> None:
    """Rename the file to the first free name of the form damaged-1.checkpoint, so that no save overwrites it."""
    names = (path.with_name(f"damaged-{number}.checkpoint") for number in itertools.count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    log.warning("kept the damaged checkpoint %s aside as %s", path, kept.name)


def set_both_aside(folder: Path) -> None:
    """Call when no solver can be built from either checkpoint. A save checks less, and would take them for sound."""
    for name in LATEST, PREVIOUS:
        with suppress(OSError):
            set_damaged_aside(folder / name)

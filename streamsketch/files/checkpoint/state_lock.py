"""One process to a state folder. The system drops the lock when its holder dies, so it is never stale."""

import logging
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from streamsketch.errors import StreamsketchError

log = logging.getLogger(__name__)

LOCK_FILE = "lock"
_LONGEST_HOLDER = 200
"""So many characters of the lock file are quoted in a message."""
_CAN_OPEN_FOLDERS = sys.platform != "win32"


class StateLocked(StreamsketchError):
    """Another process is using the state folder."""


@contextmanager
def lock_state(directory: str | os.PathLike[str]) -> Iterator[None]:
    """Hold the folder, creating it if need be. A disk that allows no lock gives a warning, so that answers go on."""
    folder = Path(directory)
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Two locks are taken. The folder's works on a read-only disk, and the file's reaches other hosts over NFS.
            if _CAN_OPEN_FOLDERS:
                _lock(folder, os.O_RDONLY, held)
            descriptor = _lock(folder / LOCK_FILE, os.O_RDWR | os.O_CREAT, held)
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n".encode())
        except BlockingIOError:
            raise StateLocked(
                f"the state folder {folder} is locked: it is in use by {_holder(folder)}, "
                "and each process needs a folder of its own"
            ) from None
        except OSError as error:
            log.warning("cannot write the lock file in the state folder %s: %s", folder, error.strerror or error)
        yield


def _lock(path: Path, flags: int, held: ExitStack) -> int:
    from filelock import lock_descriptor  # slow to import, and most runs have no state folder

    descriptor = os.open(path, flags, 0o666)
    held.callback(os.close, descriptor)
    if not lock_descriptor(descriptor, blocking=False):
        raise BlockingIOError
    return descriptor


def _holder(folder: Path) -> str:
    holder = ""
    with suppress(OSError, ValueError):  # on Windows, a locked file cannot be read
        holder = (folder / LOCK_FILE).read_text(encoding="utf-8").strip()[:_LONGEST_HOLDER]
    return holder if holder and holder.isprintable() else "another process"

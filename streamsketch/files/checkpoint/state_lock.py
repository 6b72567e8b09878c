"""One process to a state folder. The kernel drops the lock when its holder dies, so it is never stale."""

import fcntl
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from streamsketch.errors import StreamsketchError

log = logging.getLogger(__name__)

LOCK_FILE = "lock"
_LONGEST_HOLDER = 200
"""So many characters of the lock file are quoted in a message."""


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
    descriptor = os.open(path, flags, 0o666)
    held.callback(os.close, descriptor)
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return descriptor


def _holder(folder: Path) -> str:
    holder = ""
    with suppress(OSError, ValueError):
        holder = (folder / LOCK_FILE).read_text().strip()[:_LONGEST_HOLDER]
    return holder if holder and holder.isprintable() else "another process"

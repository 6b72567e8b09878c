"""numba's cache files, and the folders that they may be in."""

from __future__ import annotations

import hashlib
import inspect
import io
import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType
from typing import Any

from numba import config
from numba.core import caching

log = logging.getLogger(__name__)

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """The index and the data of one compiled entry. Each ends in a checksum, which numba's reader passes over.

    A power cut can leave a file empty, cut short or with a hole of zeros, and a hole in machine code still loads.
    """

    def __init__(self, folder: Path, name: str) -> None:
        super().__init__(str(folder), name, source_stamp=name)
        self._name = name

    def read(self) -> Any:
        """What was written, or None if that is missing or damaged."""
        try:
            is_whole = _is_whole(Path(self._index_path)) and _is_whole(Path(self._data_path(self._data_name(1))))
            return self.load(self._name) if is_whole else None
        except OSError:
            return None

    def write(self, data: Any) -> None:
        """Replace whatever the files hold, without reading them first."""
        self._save_data(self._data_name(1), data)
        self._save_index({self._name: self._data_name(1)})

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        buffer = io.BytesIO()
        yield buffer
        content = buffer.getvalue()
        with super()._open_for_write(path) as file:
            file.write(content + hashlib.sha256(content).digest())


def _is_whole(path: Path) -> bool:
    stored = path.read_bytes()
    content, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
    is_whole = hashlib.sha256(content).digest() == checksum
    if not is_whole:
        log.debug("passing over the damaged cache file %s", path)
    return is_whole


def writable_folder(function: FunctionType) -> Path | None:
    """The folder that numba would use: the first writable one of NUMBA_CACHE_DIR, __pycache__ and the user's cache."""
    try:
        return Path(caching.CompileResultCacheImpl(function).locator.get_cache_path())
    except RuntimeError:
        return None


def read_only_folders(function: FunctionType) -> list[Path]:
    """Those of numba's three folders that it passes over, although they may have been filled before."""
    locators = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    if config.CACHE_DIR:
        locators.insert(0, caching.UserProvidedCacheLocator)
    folders = [Path(locator(function, inspect.getfile(function)).get_cache_path()) for locator in locators]
    return [folder for folder in folders if not _is_writable(folder)]


def _is_writable(folder: Path) -> bool:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True

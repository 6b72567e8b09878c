"""Keeps the machine code of the entries on disk."""

from __future__ import annotations

from typing import Any

from numba.core import sigutils
from numba.core.caching import FunctionCache, IndexDataCacheFile

from streamsketch.jit.digests import digest_of


class EntryCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, in its usual folder, with files that are named by `digest_of`.

    On its own, numba renews a function when any byte of its file changes, and misses changes in all other files.
    Raises `RuntimeError` if no folder can be written to.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._open_files_for(signature)
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._open_files_for(signature)
        super().save_overload(signature, compiled)

    def _open_files_for(self, signature: Any) -> None:
        arguments, _ = sigutils.normalize_signature(signature)
        digest = digest_of(self._py_func, tuple(arguments))
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._py_func.__name__}-{digest}", digest)

"""Fits Python's collector and glibc's allocator to a process that makes and drops the same batch for ever."""

import ctypes
import gc
import platform
from collections.abc import Callable
from functools import cache

import psutil

# The options of mallopt, from glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_KEPT_BYTES = 128 << 20  # of free memory at the top of the heap, before glibc gives any back
_LARGEST_FROM_HEAP = 32 << 20  # the most that glibc allows on a 64-bit system
_GROWTH_BYTES = 64 << 20
"""Memory is given back once the process has grown by this much. With a quarter of it, an ordinary backlog took
up to half as much CPU again, for pages that were given back and faulted in again."""
_OBJECTS_BEFORE_COLLECTING = 20_000
"""This is more objects than a batch holds at once, so that only real cycles start a collection."""
_PAUSE_SECONDS = 0.25
"""What is given back has to be faulted in again, so it is done at most this often."""


def tune_memory() -> None:
    release_free_memory()  # first, or the garbage from reading the model and loading the kernels would be frozen too
    gc.freeze()  # spares each full collection a walk over numba's and scipy's objects
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    if glibc := _glibc():
        # Otherwise each batch's arrays would go back to the system, and the next would fault them in page by page.
        glibc.mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        glibc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_HEAP)


class Tidier:
    """Gives back what large batches leave behind.

    kafka-python's waits that time out leave cycles, whose tracebacks hold whole responses. They are too few objects to
    start a collection. And glibc keeps the holes that blocks of many sizes leave in its heap.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._process = psutil.Process()
        self._tidy_bytes = self._resident_bytes()
        self._looked_at = clock()

    def tidy_if_due(self) -> None:
        now = self._clock()
        if now - self._looked_at < _PAUSE_SECONDS:
            return
        self._looked_at = now
        if self._resident_bytes() > self._tidy_bytes + _GROWTH_BYTES:
            release_free_memory()
            self._tidy_bytes = self._resident_bytes()

    def _resident_bytes(self) -> int:
        return self._process.memory_info().rss


def release_free_memory() -> None:
    gc.collect()
    if glibc := _glibc():
        glibc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None

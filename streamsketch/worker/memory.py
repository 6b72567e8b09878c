"""Fits Python's collector and glibc's allocator to a process that makes and drops the same batch for ever."""

import ctypes
import gc
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 128 << 20
_LARGEST_FROM_HEAP = 32 << 20


def tune_memory() -> None:
    """Call once, after start-up."""
    gc.freeze()  # spares each full collection a walk over numba's and scipy's objects
    gc.set_threshold(20_000)  # more objects than a batch holds at once, so that only real cycles start a collection
    if platform.libc_ver()[0] == "glibc":
        # Or each batch's arrays would go back to the kernel, and the next batch would fault them in page by page.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_HEAP)

"""Two habits of CPython that slow numba's compiler down, and the ways around them."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_FRAME_WORDS = 2**17
"""A frame of a little more than 1 MiB. Its block is the next power of two, which leaves about as much to spare."""


@contextmanager
def rare_collections() -> Iterator[None]:
    """numba makes millions of objects that stay, and the garbage collector would walk them again and again."""
    usual, *older = gc.get_threshold()
    is_turned_off = usual == 0
    if not is_turned_off:
        gc.set_threshold(max(usual, _OBJECTS_BETWEEN_COLLECTIONS), *older)
    try:
        yield
    finally:
        gc.set_threshold(usual, *older)


def call_with_roomy_stack(function: Callable[..., T], *arguments: object) -> T:
    """CPython keeps frames in blocks of 16 KiB, and maps and unmaps a block whenever a call crosses into a new one.

    numba's deep recursion does that 200,000 times. This function's frame is so large that its block holds them all.
    """
    return function(*arguments)


call_with_roomy_stack.__code__ = call_with_roomy_stack.__code__.replace(co_stacksize=_FRAME_WORDS)

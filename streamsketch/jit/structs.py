"""Named numbers that both Python and compiled code change in place."""

from __future__ import annotations

from functools import cache
from operator import itemgetter
from typing import Any, Self, get_type_hints

import numpy as np


class Struct:
    """A subclass declares its fields as annotations, `int` or `float`. `zeros` makes a numpy record of them.

    >>> class Progress(Struct):
    ...     pivots: int
    >>> progress = Progress.zeros()
    >>> progress.pivots += 2
    >>> int(progress.pivots)
    2
    """

    @classmethod
    def zeros(cls) -> Self:
        declaration: type = cls
        record: Self = np.zeros(1, _dtype_of(declaration))[0]
        return record


@cache
def _dtype_of(declaration: type) -> np.dtype[Any]:
    fields = get_type_hints(declaration)
    # Properties, because np.record's own attribute access takes ten times as long.
    scalar = type(declaration.__name__, (np.void,), {name: _field(name) for name in fields})
    return np.dtype((scalar, list(fields.items())))


def _field(name: str) -> property:
    def write(record: Any, value: float) -> None:
        record[name] = value

    return property(itemgetter(name), write)

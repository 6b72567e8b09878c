"""The families by name.

To add one, write a function of the stream's length and a random generator in the module of its field, and list it in
that module's `FAMILIES`. A new module also goes in `_FIELDS`.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.ordinary.families import (
    biology,
    computing,
    control,
    decisions,
    economics,
    energy,
    engineering,
    finance,
    health,
    industry,
    logistics,
    measurement,
    mechanics,
    planning,
    production,
    statistics,
    utilities,
)
from benchmarks.ordinary.problem import Problem

Family = Callable[[int, np.random.Generator], Problem]

_FIELDS = (
    biology,
    computing,
    control,
    decisions,
    economics,
    energy,
    engineering,
    finance,
    health,
    industry,
    logistics,
    measurement,
    mechanics,
    planning,
    production,
    statistics,
    utilities,
)
FAMILIES: dict[str, Family] = {
    family.__name__.replace("_", "-"): family for field in _FIELDS for family in field.FAMILIES
}


def generate(name: str, length: int, seed: int = 0) -> Problem:
    return FAMILIES[name](length, np.random.default_rng(seed))

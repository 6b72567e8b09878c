"""How far a model's numbers spread, for people to read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.model.model import Model
from streamsketch.model.numbers import EXTREME_SPREAD

_MOST_NAMED = 3


class Entry(NamedTuple):
    row: str
    column: str
    value: float


class Ranges(NamedTuple):
    sizes: dict[str, tuple[float, float]]
    """The smallest and the largest size of each kind of number, zeros and infinities left out."""
    worst: list[Entry]
    """The entries farthest from 1, if the spread is extreme."""

    @property
    def summary(self) -> str:
        return ", ".join(f"{kind} {low:.3g} to {high:.3g}" for kind, (low, high) in self.sizes.items()) or "all zero"

    @property
    def warning(self) -> str:
        """Empty unless the spread is extreme."""
        if not self.worst:
            return ""
        low, high = self.sizes["entries"]
        named = ", ".join(f"{entry.value:.3g} for {entry.column!r} in row {entry.row!r}" for entry in self.worst)
        return (
            f"the entries span {np.log10(high) - np.log10(low):.0f} orders of magnitude; the most extreme: {named}. "
            "Each counts as written, so remove any that stands for zero"
        )


def describe_ranges(model: Model) -> Ranges:
    kinds = {
        "entries": model.matrix.data,
        "right-hand sides": np.r_[model.row_lower, model.row_upper],
        "bounds": np.r_[model.lower, model.upper],
        "costs": model.costs,
    }
    nonzero = {kind: _sizes(numbers) for kind, numbers in kinds.items()}
    sizes = {kind: (float(numbers.min()), float(numbers.max())) for kind, numbers in nonzero.items() if len(numbers)}
    low, high = sizes.get("entries", (1.0, 1.0))
    return Ranges(sizes, _worst_entries(model) if high >= EXTREME_SPREAD * low else [])


def _sizes(numbers: FloatArray) -> FloatArray:
    sizes: FloatArray = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    return sizes


def _worst_entries(model: Model) -> list[Entry]:
    entries = model.matrix.tocoo()
    distance = np.abs(np.log(np.abs(entries.data)))
    worst = np.argsort(-distance, kind="stable")[:_MOST_NAMED]
    is_extreme = distance[worst] > distance.max() / 2  # at least half as many orders of magnitude from 1 as the worst
    return [
        Entry(model.row_names[entries.row[k]], model.column_names[entries.col[k]], float(entries.data[k]))
        for k in worst[is_extreme]
    ]

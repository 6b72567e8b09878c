"""Measurements, gathered over seeds."""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.paper.case import Case


class Point(NamedTuple):
    """What one seed adds to one curve."""

    experiment: str
    series: str
    x: float
    y: float


class Curve(NamedTuple):
    instance: str
    setting: str
    scale: int
    experiment: str
    series: str


class Estimate(NamedTuple):
    mean: float
    error: float
    """The standard error over seeds."""


class Results:
    def __init__(self) -> None:
        self._values: dict[Curve, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))

    def add(self, case: Case, points: Iterable[Point]) -> None:
        for experiment, series, x, y in points:
            self._values[Curve(case.instance.name, case.setting, case.scale, experiment, series)][x].append(y)

    def curves(self) -> dict[Curve, dict[float, Estimate]]:
        return {curve: {x: _estimate(ys) for x, ys in values.items()} for curve, values in self._values.items()}

    def write(self, path: Path) -> None:
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([*Curve._fields, "x", "mean", "standard_error"])
            for curve, estimates in self.curves().items():
                writer.writerows([*curve, x, f"{mean:.4g}", f"{error:.2g}"] for x, (mean, error) in estimates.items())


def _estimate(values: list[float]) -> Estimate:
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
    return Estimate(float(np.mean(values)), float(error))

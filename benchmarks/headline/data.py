"""Reads the public data from the folder that the user has put it in. Each file may also be compressed with gzip."""

from __future__ import annotations

import csv
import gzip
from pathlib import Path

import numpy as np

from streamsketch import Model, read_model
from streamsketch.arrays import FloatArray

Record = dict[str, str]


class MissingData(Exception):
    """A file of public data is not in the folder. The message names it."""


class PublicData:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def path(self, name: str) -> Path:
        for path in self._folder / name, self._folder / f"{name}.gz":
            if path.exists():
                return path
        raise MissingData(f"{self._folder / name} is missing")

    def text(self, name: str) -> str:
        path = self.path(name)
        return gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()

    def netlib(self, name: str) -> Model:
        return read_model(self.path(f"netlib/{name}.mps"))

    def series(self, name: str) -> FloatArray:
        """A table of numbers, in which dates become NaN."""
        return np.genfromtxt(self.path(f"series/{name}.csv"), delimiter=",", skip_header=1)

    def records(self, name: str) -> list[Record]:
        return list(csv.DictReader(self.text(f"{name}.csv").splitlines()))

    def power_prices(self) -> FloatArray:
        """Germany's day-ahead price for each hour."""
        return self.series("de_2015_2020")[:, 1]


def column(records: list[Record], key: str) -> FloatArray:
    return np.array([float(record[key]) for record in records])

"""Columns of labels that sort a table's rows into groups, such as the requests of a long or a tidy table."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import IntArray


class Key(NamedTuple):
    """A column of labels, with each distinct label stored once."""

    heading: str
    labels: list[str]
    codes: IntArray
    """For each row, the position of its label among the `labels`."""

    def label(self, row: int) -> str:
        return self.labels[int(self.codes[row])]


def group_numbers(keys: Iterable[Key], rows: int) -> IntArray:
    """A number from 0 for each row, which is the same for rows that agree in all the keys."""
    numbers = np.zeros(rows, dtype=np.int64)
    for key in keys:
        _, numbers = np.unique(numbers * len(key.labels) + key.codes, return_inverse=True)
    return numbers


def count_groups(keys: Iterable[Key], rows: int) -> int:
    return int(group_numbers(keys, rows).max(initial=-1)) + 1


def groups(keys: Iterable[Key], rows: int) -> list[IntArray]:
    """The rows of each group, with the groups in the order of their first rows.

    >>> groups([Key("day", ["mon", "tue"], np.array([1, 0, 1]))], rows=3)
    [array([0, 2]), array([1])]
    """
    numbers = group_numbers(keys, rows)
    parts = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers)))[:-1]
    return sorted(parts, key=lambda part: int(part[0]))

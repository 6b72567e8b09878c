"""Tells which column, parameter or array a label in a request means. The library, files and messages all ask here.

A label means the first of these that exists:

1. the column, parameter or array of exactly that name;
2. the column or parameter whose name differs only in letter case, surrounding spaces or the encoding of accents;
3. the array whose name differs only in those ways.

A label that fits several names at the same step is ambiguous, and is refused. A cell of a table or a frame holds one
number, so there a label cannot mean a whole array.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.errors import CostError
from streamsketch.model.names import NameIndex, listed
from streamsketch.model.read_only import read_only
from streamsketch.model.shapes import Layout, NamedArray, named_arrays

if TYPE_CHECKING:
    from streamsketch.model.model import Model


class AmbiguousLabel(CostError):
    """A label fits several of the model's names equally well.

    >>> Solver(Model.from_arrays([1, 1], column_names=["ab", "AB"])).solve({"Ab": 1})
    Traceback (most recent call last):
    streamsketch.model.request_names.AmbiguousLabel: the label 'Ab' is ambiguous: ...
    """


class RequestNames(NameIndex):
    """The names of what a request holds: the model's columns, or its parameters.

    >>> names = RequestNames(["wheat", "ship[0]", "ship[1]"], ("cost", "column"), {})
    >>> names.own_spelling(["Wheat", "SHIP"])
    ['wheat', 'ship']
    """

    def __init__(self, names: Sequence[str], words: tuple[str, str], layouts: Mapping[str, Layout]) -> None:
        """`words` are the model's `request_words`."""
        super().__init__(names)
        self.request, self.entry = words
        self._layouts = layouts

    @classmethod
    def of(cls, model: Model) -> RequestNames:
        return cls(model.parameter_names, model.request_words, model.layouts)

    @cached_property
    def arrays(self) -> dict[str, NamedArray]:
        """The arrays that names such as `ship[0]` and `ship[1]` make up."""
        return read_only(named_arrays(self.names, self._layouts))

    def meanings(self, label: str) -> list[str]:
        """The names that a key of a dict or a message may stand for: none if it is unknown, several if ambiguous."""
        if label in self.arrays:
            return [label]
        return _names_fitting(label, self) or _names_fitting(label, self._array_index)

    def means_an_array(self, label: str) -> bool:
        return any(name in self.arrays for name in self.meanings(label))

    def own_spelling(self, labels: Sequence[str]) -> list[str]:
        """The model's name for each of these known keys. Raises `CostError` if one is ambiguous or repeats another."""
        return self._one_each(labels, [self.meanings(label) for label in labels])

    def positions_of(self, labels: Sequence[str]) -> IntArray:
        """As `own_spelling`, for labels of single numbers: where each belongs in a request."""
        are_exact_and_distinct = len(self.position.keys() & labels) == len(labels)
        if not are_exact_and_distinct:
            labels = self._one_each(labels, [_names_fitting(label, self) for label in labels])
        return np.array([self.position[label] for label in labels], dtype=np.int64)

    @cached_property
    def position(self) -> dict[str, int]:
        """By exact name. Most requests need no more than this."""
        return {name: position for position, name in enumerate(self.names)}

    def _one_each(self, labels: Sequence[str], meanings: list[list[str]]) -> list[str]:
        for label, choices in zip(labels, meanings, strict=True):
            if len(choices) > 1:
                raise AmbiguousLabel(
                    f"the label {listed([label])} is ambiguous: it could be {listed(choices)}; match the letter case"
                )
        names = [name for [name] in meanings]
        if len(set(names)) < len(names):
            repeated, _ = Counter(names).most_common(1)[0]
            kind = "array" if repeated in self.arrays else self.entry
            raise CostError(f"the {kind} {repeated!r} is given twice")
        return names

    @cached_property
    def _array_index(self) -> NameIndex:
        return NameIndex(sorted(self.arrays))


def _names_fitting(label: str, index: NameIndex) -> list[str]:
    return [index.names[position] for position in index.candidates(label)]

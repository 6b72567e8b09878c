"""Read a table of lower and upper values by name: a row for each name, or for a pattern of names."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.files.costs.table.cells import DELIMITERS, cell_at, cells_of, is_number
from streamsketch.files.costs.table.columns import describe_ambiguous
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.costs.table.options import DecimalMark
from streamsketch.files.source import BadFile, Line, open_source, quote
from streamsketch.model.model import Model
from streamsketch.model.names import folded, suggestion
from streamsketch.model.request_names import RequestNames

_LOWER_HEADINGS = ("lower", "low", "lo", "lb", "min", "minimum")
_UPPER_HEADINGS = ("upper", "high", "hi", "ub", "max", "maximum")
_NAME_HEADINGS = ("name", "column", "parameter", "variable")
_FINITE_ENDS = np.zeros(2)
"""The lifting signs of the two ends: neither may be infinite."""


class _Layout(NamedTuple):
    delimiter: str
    width: int
    name: int
    ends: list[int]
    """The cells of the lower and the upper value."""
    has_header: bool


class _Range(NamedTuple):
    line: int
    name: str
    lower: float
    upper: float


def read_ranges(
    path: str | os.PathLike[str], model: Model, lower: FloatArray, upper: FloatArray, decimal: DecimalMark | None = None
) -> tuple[FloatArray, FloatArray]:
    """The given ends, with the table's in their place. A name outranks a pattern, and a later pattern an earlier one.

    Raises `CostError`.
    """
    lower, upper = lower.copy(), upper.copy()
    index = RequestNames.of(model)
    named: dict[int, int] = {}  # for each position that was given by its name, the line
    with open_source(path, CostError) as source:
        lines = Lines(source.lines(), source.lines_again)
        for line, name, low, high in _ranges(lines, decimal):
            if low > high:
                raise BadFile(f"the lower value of {quote(name)}, {low:.15g}, is above its upper value", line)
            exact = index.candidates(name)
            if len(exact) > 1:
                raise BadFile(describe_ambiguous(name, index), line)
            if not (positions := exact or index.matches(name)):
                raise BadFile(f"the model has no {index.entry} {quote(name)}{suggestion(name, index.names)}", line)
            if exact and named.setdefault(exact[0], line) != line:
                raise BadFile(f"{quote(name)} already has a range, on line {named[exact[0]]}", line)
            positions = exact or [position for position in positions if position not in named]
            lower[positions] = low
            upper[positions] = high
    return lower, upper


def _ranges(lines: Lines, decimal: DecimalMark | None) -> Iterator[_Range]:
    first = next(lines.look(), None)
    if first is None:
        raise BadFile("it is empty")
    layout = _layout(first)
    if layout.has_header:
        lines.take()
    places = dict(zip(layout.ends, ("the lower value", "the upper value"), strict=True))
    numbers = NumberReader(lines, layout.delimiter, sorted(places), decimal, places.__getitem__)
    is_empty = True
    while line := lines.take():
        if not (cells := cells_of(line, layout.delimiter)):
            continue
        try:
            values = dict(zip(sorted(places), numbers.read(cells, layout.width, line, _FINITE_ENDS), strict=True))
        except BadCells as error:
            raise BadFile(str(error), line.number) from None
        yield _Range(line.number, cell_at(cells, layout.name), *(values[end] for end in layout.ends))
        is_empty = False
    if is_empty:
        raise BadFile("it has only a header")


def _layout(first: Line) -> _Layout:
    for delimiter in DELIMITERS:
        if layout := _layout_with(delimiter, [folded(cell) for cell in cells_of(first, delimiter)]):
            return layout
    raise BadFile(f"a table of ranges has the columns name, lower and upper, not {quote(first.text)}", first.number)


def _layout_with(delimiter: str, cells: list[str]) -> _Layout | None:
    """None if these cells of the first line are neither a range nor a header."""
    if len(cells) == 3 and is_number(cells[1]) and is_number(cells[2]):
        return _Layout(delimiter, width=3, name=0, ends=[1, 2], has_header=False)
    lower = [at for at, cell in enumerate(cells) if cell in _LOWER_HEADINGS]
    upper = [at for at, cell in enumerate(cells) if cell in _UPPER_HEADINGS]
    ends = lower + upper
    others = [at for at in range(len(cells)) if at not in ends]
    if len(lower) != 1 or len(upper) != 1 or not others:
        return None
    name = next((at for at in others if cells[at] in _NAME_HEADINGS), others[0])
    return _Layout(delimiter, len(cells), name, ends, has_header=True)

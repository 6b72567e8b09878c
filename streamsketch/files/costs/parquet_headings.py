"""The headings of a Parquet file. pandas stores each column's label as text, even a date or a tuple of levels."""

import ast
import itertools
import re
from contextlib import suppress

from streamsketch.files.costs.table.header_levels import entry_headings
from streamsketch.model.request_names import RequestNames

_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
_MIDNIGHT = " 00:00:00"


def headings_of(stored: list[str], has_levels: bool, names: RequestNames) -> list[str]:
    """Of several levels, the one with a name of the model counts. Without any, the levels are joined."""
    labels = [_levels_of(text, has_levels) for text in stored]
    levels = [_with_plain_dates(list(level)) for level in itertools.zip_longest(*labels, fillvalue="")]
    if len(levels) == 2:
        for arrays, hours in itertools.permutations(levels):
            if entries := entry_headings(arrays, hours, names):
                levels = [hours, entries]
                break
    return [_heading(label, names) for label in zip(*levels, strict=True)]


def _heading(levels: tuple[str, ...], names: RequestNames) -> str:
    return next(filter(names.candidates, reversed(levels)), " ".join(levels).strip())


def _levels_of(stored: str, has_levels: bool) -> list[str]:
    if stored.startswith("__index_level_"):
        return [""]
    if has_levels and stored.startswith("("):
        with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            return [str(level) for level in ast.literal_eval(stored)]
    return [stored]


def _with_plain_dates(level: list[str]) -> list[str]:
    """Midnight loses its time only if no other heading has one."""
    moments = set(filter(_TIMESTAMP.fullmatch, level))
    if all(moment.endswith(_MIDNIGHT) for moment in moments):
        return [text.removesuffix(_MIDNIGHT) if text in moments else text for text in level]
    return level

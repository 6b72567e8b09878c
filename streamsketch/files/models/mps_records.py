"""Cut an MPS file into records: the fields of each data line, with the section that it stands in."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from streamsketch.files.models import model_draft
from streamsketch.files.source import BadFile, Line, quote

UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), model_draft.QUADRATIC),
    **dict.fromkeys(("SOS", "SETS"), model_draft.SPECIAL_ORDERED_SETS),
    "CSECTION": "conic constraints",
    "INDICATORS": model_draft.INDICATORS,
    "GENCONS": model_draft.GENERAL_CONSTRAINTS,
    "PWLOBJ": model_draft.PIECEWISE,
    "USERCUTS": model_draft.USER_CUTS,
    "SCENARIOS": "several scenarios",
}
PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_SECTIONS = {*PREAMBLE, "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", *UNSUPPORTED}
_NUMBER = re.compile(r"[+-]?[\d.]+([eE][+-]?\d+)?")
_FIXED_LAYOUT = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: .*)?")
_FIXED_WIDTH = 61
"""The column in which the last field of fixed MPS ends."""

Splitter = Callable[[Line, str], list[str]]
"""Cuts a line of the given section into its fields."""


class MpsRecord(NamedTuple):
    section: str
    fields: list[str]
    line: Line


def split_free(line: Line, section: str) -> list[str]:
    return line.text.split()


def split_fixed(line: Line, section: str) -> list[str]:
    """The fields by position, so that names may hold spaces."""
    fixed = _FIXED_LAYOUT.fullmatch(line.text.ljust(_FIXED_WIDTH))
    fields = [field.strip() for field in fixed.groups() if not field.isspace()] if fixed else []
    if len(fields) < 2:  # a short line of free MPS may lie within one field, and no line of data has only one
        raise BadFile("the fields are not in the columns of fixed MPS, as names with spaces require", line.number)
    return fields


class SplitAtNames:
    """For names with spaces outside the fixed layout: the rows and columns declared so far show where fields end."""

    def __init__(self) -> None:
        self._rows: set[str] = set()
        self._columns: set[str] = set()
        self._longest = 1
        """The most words in a row's name."""

    def __call__(self, line: Line, section: str) -> list[str]:
        words = line.text.split()
        if section in ("ROWS", "LAZYCONS"):
            self._rows.add(name := " ".join(words[1:]))
            self._longest = max(self._longest, len(words) - 1)
            return [words[0], name]
        if section == "BOUNDS":
            return self._bound_fields(words)
        if "'MARKER'" in words:
            return words
        readings = list(self._readings(words, pairs=2))
        if not readings:
            raise BadFile(f"expected rows of ROWS with values, not {quote(line.text.strip())}", line.number)
        if len(readings) > 1:  # most writers leave wider gaps between the fields
            readings = [fields for fields in readings if fields == re.split(r"\s{2,}", line.text.strip())]
        if len(readings) != 1:
            raise BadFile("the names hold spaces, and it is not clear where they end; rename them", line.number)
        if section == "COLUMNS":
            self._columns.add(readings[0][0])
        return readings[0]

    def _bound_fields(self, words: list[str]) -> list[str]:
        """After the kind and the set, the words are a column's name, or a shorter name and a value."""
        whole, shorter = " ".join(words[2:]), " ".join(words[2:-1])
        is_whole_without_value = words[0] in ("FR", "MI", "PL") and whole in self._columns
        is_unused_with_value = words[0] in BOUNDS_WITH_VALUE and shorter and whole not in self._columns
        is_known_with_value = shorter in self._columns and not is_whole_without_value
        if is_known_with_value or is_unused_with_value:
            return [*words[:2], shorter, words[-1]]
        return [*words[:2], whole]

    def _readings(self, words: list[str], pairs: int) -> Iterator[list[str]]:
        """Each way to take the words as a name, and then at most so many rows with their values."""
        if not pairs or not _NUMBER.fullmatch(words[-1]):
            return
        for start in range(max(len(words) - 1 - self._longest, 1), len(words) - 1):
            if (row := " ".join(words[start:-1])) in self._rows:
                heads = list(self._readings(words[:start], pairs - 1)) or [[" ".join(words[:start])]]
                yield from ([*head, row, words[-1]] for head in heads)


def read_records(lines: Sequence[Line], split: Splitter) -> Iterator[MpsRecord]:
    section = ""
    for line in lines:
        if is_comment(line.text):
            continue
        words = line.text.split()
        if _is_heading(words, line, section):
            if section == "ENDATA":
                raise BadFile(_describe_more_after_end(lines), line.number)
            section = words[0].upper()
            if section in PREAMBLE and len(words) > 1:
                yield MpsRecord(section, words[1:], line)
        elif section in PREAMBLE:
            yield MpsRecord(section, words, line)
        elif section != "ENDATA":
            _check_data_line(words, line, section)
            yield MpsRecord(section, split(line, section), line)
    if section != "ENDATA":
        raise BadFile("the file ends without ENDATA, so it may be cut short", lines[-1].number)


def _check_data_line(words: list[str], line: Line, section: str) -> None:
    if not section:
        raise BadFile(f"expected NAME or ROWS, not {quote(words[0])}", line.number)
    if section in UNSUPPORTED:
        raise BadFile(model_draft.not_linear(UNSUPPORTED[section]), line.number)
    if len(words) == 1:
        raise BadFile(f"{quote(words[0])} is neither a known section nor a whole line of data", line.number)


def _describe_more_after_end(lines: Sequence[Line]) -> str:
    """What follows may be a section that is not linear, such as a quadratic objective, which is the better reason."""
    for line in lines:
        if feature := UNSUPPORTED.get(line.text.strip()):
            return model_draft.not_linear(feature)
    return "more follows ENDATA"


def is_comment(text: str) -> bool:
    return text.startswith("*") or text.lstrip().startswith("* ")


def parse_number(field: str) -> float:
    try:
        value = float(field)
    except ValueError:
        try:
            value = float(field.upper().replace("D", "E"))  # Fortran's 1.5D+02
        except ValueError:
            value = math.nan
    if math.isnan(value) or "_" in field:
        raise BadFile(f"{quote(field)} is not a number")
    return value


def _is_heading(words: list[str], line: Line, section: str) -> bool:
    """Free MPS allows data in the first column, and rows and columns with the names of sections."""
    word = words[0].upper()
    if word not in _SECTIONS:
        return False
    if len(words) == 1:
        return True
    if word in PREAMBLE and section in ("", *PREAMBLE):
        return True
    is_indented = line.text[0].isspace()
    has_arguments_of_a_heading = len(words) == 2 or word == "CSECTION"
    return not is_indented and word != section and has_arguments_of_a_heading

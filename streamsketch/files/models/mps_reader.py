"""Read free and fixed MPS. What is unclear is refused, and what solvers disagree on gives a warning."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from streamsketch.files.models.dialects import MpsDialect, mps_dialect
from streamsketch.files.models.model_draft import (
    SPECIAL_ORDERED_SETS,
    ModelDraft,
    Row,
    first_reading,
    not_linear,
)
from streamsketch.files.models.mps_records import (
    BOUNDS_WITH_VALUE,
    MpsRecord,
    SplitAtNames,
    Splitter,
    is_comment,
    parse_number,
    read_records,
    split_fixed,
    split_free,
)
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.model import Sense
from streamsketch.model.names import suggestion

# PuLP writes "*SENSE:Maximize" and CMPL "* OBJSENSE MAX". lp_solve's origsense='MAX' must not match: it negates.
_SENSE_COMMENT = re.compile(r"[*\s]+(?:obj(?:ective)?[ _]?)?(?:sense|direction)[\s:=]+(max|min)[a-z]*[*\s]*", re.I)
# Under that same comment PuLP 4 negates the objective and PuLP 3 does not. Only 4 writes exponents as "e0", not "e+00".
_PULP_4_NUMBER = re.compile(r"\s-?\d\.\d{12}e(?:\d+|-\d)\s*$")
_SENSES: dict[str, Sense] = {"MIN": "min", "MAX": "max"}
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_SEMI_BOUNDS = ("SC", "SI")
_END_OF_NAME = 12
"""The column in which the name of a column ends in fixed MPS."""


def read_mps(lines: Sequence[Line]) -> ModelDraft:
    dialect = mps_dialect(lines)
    splitters: list[Splitter] = [split_free]
    if dialect.spaces_in_names:
        splitters.append(SplitAtNames())
    splitters.append(split_fixed)
    return first_reading(partial(_MpsReader(dialect).read, lines, split) for split in splitters)


class _MpsReader:
    def __init__(self, dialect: MpsDialect) -> None:
        self.dialect = dialect
        self.draft = ModelDraft(dialect)
        self.sense_stated = False
        self.objective = ""
        self.row_kinds: dict[str, str] = {}
        self.row_indices: dict[str, int] = {}
        self.column_name = ""
        self.column_entries: dict[str, float] = {}
        self.among_integers = False
        self.row_values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds: dict[str, dict[str, float]] = {"lower": {}, "upper": {}}
        self.set_names: dict[str, str] = {}

    def read(self, lines: Sequence[Line], split: Splitter) -> ModelDraft:
        readers: dict[str, Callable[[MpsRecord], None]] = {
            "NAME": self._read_name,
            "OBJSENSE": self._read_sense,
            "OBJSENS": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_row,
            "LAZYCONS": self._read_row,
            "COLUMNS": self._read_column,
            "RHS": self._read_row_values,
            "RANGES": self._read_row_values,
            "BOUNDS": self._read_bound,
        }
        for record in read_records(lines, split):
            try:
                readers[record.section](record)
            except BadFile as error:
                raise BadFile(str(error), record.line.number) from None
        if not self.sense_stated:
            self.sense_stated = _read_sense_comment(lines, self.draft)
        if self.sense_stated:
            self.draft.dialect = replace(self.dialect, negates_maximum=False, drops_sense=False)
        self._finish_rows()
        self._finish_columns()
        return self.draft

    def _read_name(self, record: MpsRecord) -> None:
        is_on_heading_line = record.line.text.lstrip().upper().startswith("NAME")
        is_lone_first_word = not self.draft.name and len(record.fields) == 1
        if not (is_on_heading_line or is_lone_first_word):
            raise BadFile(f"expected ROWS, not {quote(record.line.text.strip())}")
        self.draft.name = " ".join(record.fields)

    def _read_sense(self, record: MpsRecord) -> None:
        word = " ".join(record.fields)
        if not re.fullmatch(r"(MIN|MAX)[A-Z]*", word.upper()):
            raise BadFile(f"the sense must be MIN or MAX, not {quote(word)}")
        self.draft.sense = _SENSES[word[:3].upper()]
        self.draft.sense_origin = "stated in the file"
        self.sense_stated = True

    def _read_objective_name(self, record: MpsRecord) -> None:
        self.objective = " ".join(record.fields)

    def _read_row(self, record: MpsRecord) -> None:
        kind, name, *rest = record.fields
        kind = kind.upper()
        has_extra_fields = rest and not rest[0].startswith("$")  # a dollar sign starts a comment
        if kind not in ("N", "L", "G", "E") or has_extra_fields:
            raise BadFile(f"expected N, L, G or E and a row's name, not {quote(record.line.text.strip())}")
        if name in self.row_kinds:
            raise BadFile(f"a second row is named {quote(name)}")
        self.row_kinds[name] = kind
        if kind != "N":
            self.row_indices[name] = len(self.row_indices)
        elif self.objective in ("", name):
            self.objective = name
        else:
            self._warn(
                "free row", record, f"the N row {quote(name)} is left out: {quote(self.objective)} is the objective"
            )

    def _read_column(self, record: MpsRecord) -> None:
        fields = self._without_comment(record.fields)
        if _is_marker(fields):
            self._read_marker(fields[-1].strip("'\""))
            return
        if len(fields) % 2:  # a name, and then pairs of a row and a value
            self._start_column(fields[0])
        elif not self._continues_column(record):
            raise BadFile(f"expected a column, then rows with values, not {quote(record.line.text.strip())}")
        column = self.draft.columns[self.column_name]
        for row, value in self._pairs(fields):
            if math.isinf(value):
                raise BadFile(f"the coefficient of {quote(self.column_name)} in {quote(row)} is infinite")
            if row in self.column_entries:
                self._check_repeat(record, row, self.column_entries[row], value)
            elif row in self.row_indices:
                self.draft.add_entry(self.row_indices[row], column, value)
            elif row == self.objective:
                column.cost = value
            self.column_entries[row] = value

    def _continues_column(self, record: MpsRecord) -> bool:
        """In fixed MPS, a line with a blank name belongs to the column of the line before."""
        return bool(self.column_name) and record.line.text[:_END_OF_NAME].isspace()

    def _read_marker(self, marker: str) -> None:
        if marker not in ("INTORG", "INTEND"):
            raise BadFile(not_linear(SPECIAL_ORDERED_SETS) if "SOS" in marker else f"unknown marker {quote(marker)}")
        self.among_integers = marker == "INTORG"

    def _start_column(self, name: str) -> None:
        if name == self.column_name:
            return
        if name in self.draft.columns:
            raise BadFile(f"a second column is named {quote(name)}; the lines of one column must stand together")
        self.draft.column(name).integer = self.among_integers
        self.column_name = name
        self.column_entries = {}

    def _read_row_values(self, record: MpsRecord) -> None:
        fields = self._without_comment(record.fields)
        if len(fields) % 2:
            self._note_set(record, fields[0])
        values = self.row_values[record.section]
        for row, value in self._pairs(fields):
            if row in values:
                self._check_repeat(record, row, values[row], value)
            values[row] = value

    def _read_bound(self, record: MpsRecord) -> None:
        kind, name, value = self._bound_fields(record)
        column = self.draft.columns[name]
        column.integer |= kind in ("LI", "UI", "BV", "SI")
        column.semi_continuous |= kind in _SEMI_BOUNDS
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        upper |= dict.fromkeys(_SEMI_BOUNDS, value or math.inf)
        for side, values in ("lower", lower), ("upper", upper):
            if kind in values:
                earlier = self.bounds[side].get(name, math.inf)
                if math.isfinite(earlier) and earlier != values[kind]:
                    raise BadFile(f"{quote(name)} has two {side} bounds, {earlier:g} and {values[kind]:g}")
                self.bounds[side][name] = values[kind]

    def _bound_fields(self, record: MpsRecord) -> tuple[str, str, float]:
        kind, *fields = record.fields
        kind = kind.upper()
        if kind not in (*BOUNDS_WITH_VALUE, *_BOUNDS_WITHOUT_VALUE, *_SEMI_BOUNDS):
            raise BadFile(f"unknown kind of bound {quote(kind)}")
        if self._begins_with_set(kind, fields):
            self._note_set(record, fields.pop(0))
        lacks_value = len(fields) == 1 and kind in BOUNDS_WITH_VALUE
        if len(fields) > 2 or lacks_value:
            raise BadFile(f"expected a kind of bound, a column and a value, not {quote(record.line.text.strip())}")
        value = parse_number(fields[1]) if fields[1:] else 0.0
        if fields[0] not in self.draft.columns:
            self._add_unused_column(record, fields[0])
        return kind, fields[0], value

    def _add_unused_column(self, record: MpsRecord, name: str) -> None:
        """Some writers leave a column without entries out of COLUMNS. A misspelt name looks just the same."""
        if name == self.set_names.get(record.section):
            raise BadFile(f"expected a column after the set's name, not {quote(record.line.text.strip())}")
        is_first = "unused" not in self.draft.warnings
        if is_first and not self.dialect.bounds_add_columns:
            hint = suggestion(name, self.draft.columns)
            problem = f"{quote(name)} has a bound, but is not in COLUMNS, so it is added with no entries{hint}"
            self._warn("unused", record, problem)
        self.draft.column(name)

    def _begins_with_set(self, kind: str, fields: list[str]) -> bool:
        """The name of the set of bounds may be blank, and some writers give a value to the kinds that need none."""
        if len(fields) == 2 and kind not in BOUNDS_WITH_VALUE:  # a set and a column, or a column and a value
            return fields[1] in self.draft.columns or fields[0] not in self.draft.columns
        return len(fields) == 3

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, float]]:
        """The rows and values of a line. An odd field at its start names the column or the set."""
        for at in range(len(fields) % 2, len(fields), 2):
            if fields[at] not in self.row_kinds:
                raise BadFile(f"there is no row {quote(fields[at])} in ROWS")
            yield fields[at], parse_number(fields[at + 1])

    def _without_comment(self, fields: list[str]) -> list[str]:
        for at in range(1, len(fields)):
            if fields[at][0] == "$" and fields[at] not in self.row_kinds:
                return fields[:at]
        return fields

    def _check_repeat(self, record: MpsRecord, row: str, earlier: float, value: float) -> None:
        if earlier != value:
            raise BadFile(f"the row {quote(row)} gets two values in {record.section}, {earlier:g} and {value:g}")
        self._warn("repeat", record, f"the value for the row {quote(row)} is repeated, and counts once")

    def _note_set(self, record: MpsRecord, name: str) -> None:
        if self.set_names.setdefault(record.section, name) != name:
            self._warn(record.section, record, f"{quote(name)} is a second set of {record.section}; all sets are used")

    def _warn(self, kind: str, record: MpsRecord, message: str) -> None:
        self.draft.warnings.setdefault(kind, f"line {record.line.number}: {message}")

    def _finish_rows(self) -> None:
        if self.objective and self.row_kinds.get(self.objective) != "N":
            raise BadFile(f"OBJNAME names {quote(self.objective)}, which is no N row")
        sides = self.row_values["RHS"]
        ranges = self.row_values["RANGES"]
        constant = sides.get(self.objective, 0.0)
        self.draft.offset = 0.0 - constant if self.dialect.negates_constant else constant
        for name in self.row_indices:
            self.draft.rows.append(
                Row(name, *_row_bounds(self.row_kinds[name], sides.get(name, 0.0), ranges.get(name)))
            )

    def _finish_columns(self) -> None:
        for name in self.draft.columns:
            _set_bounds(self.draft, name, self.bounds["lower"].get(name), self.bounds["upper"].get(name))


def _read_sense_comment(lines: Sequence[Line], draft: ModelDraft) -> bool:
    """Take the sense from a comment, where some writers put it. Returns whether one states it."""
    comments = [line for line in lines if is_comment(line.text)]
    for line in comments:
        if stated := _SENSE_COMMENT.fullmatch(line.text):
            draft.sense = _SENSES[stated[1].upper()]
            draft.sense_origin = f"stated in the comment on line {line.number}"
            if line.text.strip() == "*SENSE:Maximize" and any(_PULP_4_NUMBER.search(each.text) for each in lines):
                draft.negate_costs()
                draft.sense_origin += "; PuLP 4 wrote the objective negated, which is undone"
            return True
    for line in comments:
        if "maximi" in line.text.lower():
            draft.warnings["sense"] = (
                f"the comment on line {line.number} speaks of maximising, but the file states no sense; "
                "it is minimised unless you set the sense"
            )
            break
    return False


def _is_marker(fields: list[str]) -> bool:
    """Whether a line of COLUMNS begins or ends a stretch of integer columns. Not every writer quotes the words."""
    return "'MARKER'" in fields or (len(fields) == 3 and fields[2].strip("'\"") in ("INTORG", "INTEND"))


def _set_bounds(draft: ModelDraft, name: str, lower: float | None, upper: float | None) -> None:
    """None is a bound that the file does not give."""
    column = draft.columns[name]
    if lower is None and upper is None and column.integer:
        upper = 1.0
        draft.warnings.setdefault("binary", f"the integer column {quote(name)} has no bounds, so it lies in [0, 1]")
    if lower is None and upper is not None and upper < 0:
        lower = -math.inf
        draft.warnings.setdefault(
            "negative", f"{quote(name)} has a negative upper bound and no lower bound, so it is unbounded below"
        )
    column.lower = 0.0 if lower is None else lower
    column.upper = math.inf if upper is None else upper


def _row_bounds(kind: str, side: float, width: float | None) -> tuple[float, float]:
    """From the row's kind (L, G or E), its value in RHS, and any value in RANGES."""
    if width is None:
        lower = -math.inf if kind == "L" else side
        upper = math.inf if kind == "G" else side
        return lower, upper
    reaches_down = kind == "L" or (kind == "E" and width < 0)
    if reaches_down:
        return side - abs(width), side
    return side, side + abs(width)

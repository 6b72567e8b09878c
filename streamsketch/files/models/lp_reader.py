"""Read CPLEX's LP format, as people and modelling tools write it."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from streamsketch.files.models import lp_names, model_draft
from streamsketch.files.models.dialects import LpDialect, Syntax, lp_dialect
from streamsketch.files.models.lp_tokens import LpTokens, Token
from streamsketch.files.models.model_draft import Column, ModelDraft, Row, first_reading, not_linear
from streamsketch.files.models.mps_records import parse_number
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.model import Sense

SENSES: dict[str, Sense] = {
    **dict.fromkeys(("min", "minimize", "minimise", "minimum"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise", "maximum"), "max"),
}
_UNSUPPORTED = {
    "sos": model_draft.SPECIAL_ORDERED_SETS,
    "pwl": model_draft.PIECEWISE,
    "pwlobj": model_draft.PIECEWISE,
    "user cuts": model_draft.USER_CUTS,
    **dict.fromkeys(("general constraints", "general constraint", "gencons", "g.c."), model_draft.GENERAL_CONSTRAINTS),
}
_CONSTRAINTS = ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints")
_BOUNDS = ("bounds", "bound")
_INTEGERS = ("general", "generals", "gen", "integer", "integers", "int")
_BINARIES = ("binary", "binaries", "bin")
_SEMI_CONTINUOUS = ("semi - continuous", "semi-continuous", "semis", "semi")
_HEADINGS = {*_UNSUPPORTED, *_CONSTRAINTS, *_BOUNDS, *_INTEGERS, *_BINARIES, *_SEMI_CONTINUOUS, "end"}
_HEADING_STARTS = {heading.split()[0] for heading in _HEADINGS}
_INFINITY = ("inf", "infinity")
_REVERSED = {"<": ">", ">": "<", "=": "="}

Terms = list[tuple[Column, float]]


def read_lp(lines: Sequence[Line]) -> ModelDraft:
    dialect = lp_dialect(lines)
    draft = first_reading(partial(_read, lines, dialect, syntax) for syntax in dialect.syntaxes)
    if dialect.constant_comment:
        comments = (re.fullmatch(dialect.constant_comment, line.text.strip()) for line in lines if "\\" in line.text)
        draft.offset += sum(parse_number(comment[1]) for comment in comments if comment)
    if draft.sense == "max":  # somebody has edited the file
        draft.dialect = replace(dialect, negates_maximum=False)
    return draft


def _read(lines: Sequence[Line], dialect: LpDialect, syntax: Syntax) -> ModelDraft:
    reader = _LpReader(lines, dialect, syntax)
    draft = reader.read()
    # Only the rows show whether a lone 7 in the objective is a constant, or the column of that name.
    if numbers := reader.constants & draft.columns.keys():
        draft = _LpReader(lines, dialect, syntax, numbers).read()
    if syntax.spaced:
        lp_names.check_read_as_names(draft, reader.certain)
    else:
        lp_names.check_read_as_coefficients(draft, lines, dialect.syntaxes[0].spaced)
    return draft


class _LpReader:
    def __init__(
        self, lines: Sequence[Line], dialect: LpDialect, syntax: Syntax, numeric_names: Collection[str] = ()
    ) -> None:
        self.dialect = dialect
        self.syntax = syntax
        self.spaced = syntax.spaced
        self.numeric_names = numeric_names
        self.tokens = LpTokens(lines, syntax)
        self.draft = ModelDraft(dialect, sense_origin="stated in the file")
        self.constants: set[str] = set()
        """The numbers without a column in the objective, if they could be names."""
        self.certain: set[str] = set()
        """The names that stood after a coefficient or in a bound, and so hold no coefficient themselves."""

    def read(self) -> ModelDraft:
        readers: dict[str, Callable[[], None]] = {
            **dict.fromkeys(_CONSTRAINTS, self._read_constraint),
            **dict.fromkeys(_BOUNDS, self._read_bound),
            **dict.fromkeys(_INTEGERS, self._read_integer),
            **dict.fromkeys(_BINARIES, self._read_binary),
            **dict.fromkeys(_SEMI_CONTINUOUS, self._read_semi_continuous),
        }
        self._read_objective()
        while (heading := self._take_heading()) != "end":
            while not self._heading():
                if heading in _UNSUPPORTED:
                    raise BadFile(not_linear(_UNSUPPORTED[heading]), self.tokens.peek().line)
                readers[heading]()
        if self.tokens.peek().kind != "nothing":
            raise self.tokens.unexpected("nothing after End")
        return self.draft

    def _heading(self) -> str:
        """The heading that comes next, if any. Columns and rows may have the same names, as in `bin <= 4`."""
        first = self.tokens.peek()
        if first.text.lower() not in _HEADING_STARTS:
            return ""
        for length in 3, 2, 1:
            words = " ".join(self.tokens.peek(skip).text.lower() for skip in range(length))
            if words in _HEADINGS:
                after = self.tokens.peek(length)
                used_as_name = after.kind in ("colon", "comparison", "sign") or after.text.lower() == "free"
                if words in _CONSTRAINTS and not self.draft.rows:
                    return words
                return "" if used_as_name and after.line == first.line else words
        return ""

    def _take_heading(self) -> str:
        heading = self._heading()
        if not heading:
            raise self.tokens.unexpected("+, - or Subject To")
        for _ in heading.split():
            self.tokens.take()
        self.tokens.accept("colon")
        return heading

    def _read_objective(self) -> None:
        if self.tokens.peek().text.lower() not in SENSES:
            raise self.tokens.unexpected("Minimize or Maximize")
        self.draft.sense = SENSES[self.tokens.take().text.lower()]
        self.tokens.accept("colon")
        if "".join(self.tokens.peek(skip).text for skip in range(3)).lower().startswith("multi-objective"):
            raise BadFile(not_linear("several objectives"), self.tokens.peek().line)
        if self._heading() not in _CONSTRAINTS:
            self._label()
        if self._heading() in (*_CONSTRAINTS, *_BOUNDS, "end"):
            return
        terms, self.draft.offset = self._expression(in_row=False)
        for column, value in terms:
            column.cost += value

    def _read_constraint(self) -> None:
        row = Row(self._label(), -math.inf, math.inf)
        if self.spaced and not row.name:  # these writers name every row, and `a:x` would pass for a column
            raise self.tokens.unexpected("a row's name, a colon and a space")
        limits = [] if self._may_be_name(self.tokens.peek()) else self._leading_limit()
        if limits and self._is_value(ends_line=True):  # a row without columns, such as 0 >= -1
            terms = Terms()
            constant = limits[0][1]
            limits = [(_REVERSED[limits[0][0]], self._value())]
        else:
            terms, constant = self._expression(in_row=True)
            limits += self._trailing_limit(required=not limits)
        self._end_statement()
        if constant and self.dialect.omits_ones:
            warning = f"line {self.tokens.last.line}: a number without a column is read as a constant, not as a name"
            self.draft.warnings.setdefault("constant", warning)
        if len(limits) == 2 and {side for side, _ in limits} != {"<", ">"}:
            raise BadFile("the two comparisons of a range must point the same way", self.tokens.last.line)
        for side, value in limits:
            _restrict(row, side, value - constant)
        for column, value in terms:
            self.draft.add_entry(len(self.draft.rows), column, value)
        self.draft.rows.append(row)

    def _read_bound(self) -> None:
        name_first = self.spaced and lp_names.bound_begins_with_number_name(self.tokens, self.draft.columns)
        limits = [] if name_first else self._leading_limit()
        name = self._name("a column")
        self.certain.add(name)
        if name not in self.draft.columns:
            self.draft.warnings.setdefault(
                "unused", f"line {self.tokens.last.line}: {quote(name)} has a bound, but is in no row nor the objective"
            )
        if not limits and self.tokens.peek().text.lower() == "free":
            self.tokens.take()
            limits = self._free(name)
        else:
            limits += self._trailing_limit(required=not limits)
            if self.dialect.upper_frees_lower and [side for side, _ in limits] == ["<"]:
                limits += [(">", -math.inf)] if self.draft.column(name).lower == 0 else []
        for side, value in limits:
            _restrict(self.draft.column(name), side, value)

    def _free(self, name: str) -> list[tuple[str, float]]:
        if self.dialect.free_keeps_upper:
            return [(">", -math.inf)]
        if math.isfinite(upper := self.draft.column(name).upper):
            self.draft.warnings.setdefault(
                "free",
                f"line {self.tokens.last.line}: {quote(name)} is free, which drops its upper bound of {upper:g}; "
                f"write -inf <= {name} <= {upper:g} to keep it",
            )
        return [(">", -math.inf), ("<", math.inf)]

    def _may_be_name(self, token: Token) -> bool:
        """Whether a lone number may be a column, with the coefficient 1 left out."""
        return self.spaced and self.dialect.omits_ones and token.text.isdigit()

    def _name(self, wanted: str) -> str:
        return ((self.spaced and self.tokens.accept("number")) or self.tokens.expect("name", wanted)).text

    def _read_integer(self) -> None:
        self._listed_column().integer = True

    def _read_binary(self) -> None:
        column = self._listed_column()
        column.integer = True
        column.lower = max(column.lower, 0.0)
        column.upper = min(column.upper, 1.0)

    def _read_semi_continuous(self) -> None:
        self._listed_column().semi_continuous = True

    def _listed_column(self) -> Column:
        name = self._name("a column")
        if self.syntax is Syntax.PHRASES and name not in self.draft.columns:
            raise BadFile(f"there is no column {quote(name)}; rename those with spaces", self.tokens.last.line)
        return self.draft.column(name)

    def _label(self) -> str:
        if self.tokens.peek(1).kind != "colon":
            return ""
        name = self.tokens.take().text
        self.tokens.take()
        return name

    def _expression(self, in_row: bool) -> tuple[Terms, float]:
        terms = Terms()
        constant = 0.0
        more = self.tokens.peek().kind != "comparison"
        while more:
            name, value = self._term(in_row)
            if name:
                terms.append((self.draft.column(name), value))
            else:
                constant += value
            self._refuse_nonlinear()
            more = self.tokens.peek().kind == "sign"
        return terms, constant

    def _term(self, in_row: bool) -> tuple[str, float]:
        """A column's name and its coefficient, or no name and a constant."""
        sign = self._sign()
        number = self.tokens.accept("number")
        if number and self.tokens.peek().text == "*" and self.tokens.peek(1).kind == "name":
            self.tokens.take()
        self._refuse_nonlinear()
        if not number:
            if self.spaced and not self.dialect.omits_ones:
                raise self.tokens.unexpected("a coefficient")
            return self._name("a number or a column"), sign
        after = self.tokens.peek()
        if (after.kind == "name" and not self._heading_on_new_line()) or (self.spaced and after.kind == "number"):
            self.certain.add(after.text)
            return self.tokens.take().text, sign * float(number.text)
        if self._may_be_name(number):
            if in_row or number.text in self.numeric_names:
                return number.text, sign
            self.constants.add(number.text)
        return "", sign * float(number.text)

    def _heading_on_new_line(self) -> bool:
        return self.tokens.peek().line > self.tokens.last.line and bool(self._heading())

    def _refuse_nonlinear(self) -> None:
        token = self.tokens.peek()
        if token.text in ("[", "^", "*"):
            raise BadFile(not_linear(model_draft.QUADRATIC), token.line)

    def _end_statement(self) -> None:
        """Without this check, `x >= 2 y` would silently give y to the next constraint."""
        token = self.tokens.peek()
        if token.kind == "arrow":
            raise BadFile(not_linear(model_draft.INDICATORS), token.line)
        if token.line == self.tokens.last.line and self.tokens.peek(1).kind != "colon" and not self._heading():
            raise self.tokens.unexpected("the right-hand side to be one number")

    def _leading_limit(self) -> list[tuple[str, float]]:
        """The `2 <=` of `2 <= x`, turned round so that x is on the left."""
        if not self._is_value(ends_line=False):
            return []
        value = self._value()
        return [(_REVERSED[self._comparison()], value)]

    def _trailing_limit(self, required: bool) -> list[tuple[str, float]]:
        if not required and self.tokens.peek().kind != "comparison":
            return []
        return [(self._comparison(), self._value())]

    def _is_value(self, ends_line: bool) -> bool:
        """Whether a lone number comes next, followed by the end of its line or else by a comparison."""
        skip = int(self.tokens.peek().kind == "sign")
        value = self.tokens.peek(skip)
        after = self.tokens.peek(skip + 1)
        if value.kind != "number" and value.text.lower() not in _INFINITY:
            return False
        return after.line > value.line if ends_line else after.kind == "comparison"

    def _comparison(self) -> str:
        return self.tokens.expect("comparison", "+, -, <=, >= or =").text.strip("=") or "="

    def _sign(self) -> float:
        sign = 1.0
        while token := self.tokens.accept("sign"):
            sign = -sign if token.text == "-" else sign
        return sign

    def _value(self) -> float:
        sign = self._sign()
        if self.tokens.peek().kind != "number" and self.tokens.peek().text.lower() not in _INFINITY:
            raise self.tokens.unexpected("a number")
        return sign * float(self.tokens.take().text)


def _restrict(target: Row | Column, side: str, value: float) -> None:
    if side != ">":
        target.upper = value
    if side != "<":
        target.lower = value

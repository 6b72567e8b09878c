"""Read CPLEX's LP format, as people and modelling tools write it."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from streamsketch.files.models import lp_names, model_draft
from streamsketch.files.models.dialects import LpDialect, Syntax, lp_dialect
from streamsketch.files.models.lp_headings import (
    BINARIES,
    BOUNDS,
    CONSTRAINTS,
    INTEGERS,
    SEMI_CONTINUOUS,
    UNSUPPORTED,
    next_heading,
)
from streamsketch.files.models.lp_limits import (
    LpLimit,
    restrict,
    reversed_side,
    take_leading_limit,
    take_sign,
    take_trailing_limit,
    take_value,
    value_ends_line,
)
from streamsketch.files.models.lp_tokens import LpTokens, Token
from streamsketch.files.models.model_draft import Column, ModelDraft, Row, first_reading, not_linear
from streamsketch.files.models.mps_records import parse_number
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.model import Sense

SENSES: dict[str, Sense] = {
    **dict.fromkeys(("min", "minimize", "minimise", "minimum"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise", "maximum"), "max"),
}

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
            **dict.fromkeys(CONSTRAINTS, self._read_constraint),
            **dict.fromkeys(BOUNDS, self._read_bound),
            **dict.fromkeys(INTEGERS, self._read_integer),
            **dict.fromkeys(BINARIES, self._read_binary),
            **dict.fromkeys(SEMI_CONTINUOUS, self._read_semi_continuous),
        }
        self._read_objective()
        while (heading := self._take_heading()) != "end":
            while not self._heading():
                if heading in UNSUPPORTED:
                    raise BadFile(not_linear(UNSUPPORTED[heading]), self.tokens.peek().line)
                readers[heading]()
        if self.tokens.peek().kind != "nothing":
            raise self.tokens.unexpected("nothing after End")
        return self.draft

    def _heading(self) -> str:
        return next_heading(self.tokens, has_rows=bool(self.draft.rows))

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
        ahead = "".join(self.tokens.peek(skip).text for skip in range(3))  # the dash may be a token of its own
        if ahead.lower().startswith("multi-objective"):
            raise BadFile(not_linear("several objectives"), self.tokens.peek().line)
        if self._heading() not in CONSTRAINTS:
            self._label()
        if self._heading() in (*CONSTRAINTS, *BOUNDS, "end"):
            return
        terms, self.draft.offset = self._expression(in_row=False)
        for column, value in terms:
            column.cost += value

    def _read_constraint(self) -> None:
        row = Row(self._label(), -math.inf, math.inf)
        if self.spaced and not row.name:  # these writers name every row, and `a:x` would pass for a column
            raise self.tokens.unexpected("a row's name, a colon and a space")
        terms, constant, limits = self._comparisons()
        self._end_statement()
        if constant and self.dialect.omits_ones:
            warning = f"line {self.tokens.last.line}: a number without a column is read as a constant, not as a name"
            self.draft.warnings.setdefault("constant", warning)
        is_range = len(limits) == 2
        if is_range and {side for side, _ in limits} != {"<", ">"}:
            raise BadFile("the two comparisons of a range must point the same way", self.tokens.last.line)
        for side, value in limits:
            restrict(row, side, value - constant)
        for column, value in terms:
            self.draft.add_entry(len(self.draft.rows), column, value)
        self.draft.rows.append(row)

    def _comparisons(self) -> tuple[Terms, float, list[LpLimit]]:
        """The terms of a row, its constant, and the limits on either side of them."""
        limits = [] if self._may_be_name(self.tokens.peek()) else take_leading_limit(self.tokens)
        if limits and value_ends_line(self.tokens):
            # A row without columns, such as 0 >= -1. What was taken for a limit is its constant.
            [left] = limits
            return [], left.value, [LpLimit(reversed_side(left), take_value(self.tokens))]
        terms, constant = self._expression(in_row=True)
        return terms, constant, limits + take_trailing_limit(self.tokens, required=not limits)

    def _read_bound(self) -> None:
        name_first = self.spaced and lp_names.bound_begins_with_number_name(self.tokens, self.draft.columns)
        limits = [] if name_first else take_leading_limit(self.tokens)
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
            limits += take_trailing_limit(self.tokens, required=not limits)
            is_only_upper = [side for side, _ in limits] == ["<"]
            if self.dialect.upper_frees_lower and is_only_upper and self.draft.column(name).lower == 0:
                limits.append(LpLimit(">", -math.inf))
        for side, value in limits:
            restrict(self.draft.column(name), side, value)

    def _free(self, name: str) -> list[LpLimit]:
        if self.dialect.free_keeps_upper:
            return [LpLimit(">", -math.inf)]
        if math.isfinite(upper := self.draft.column(name).upper):
            self.draft.warnings.setdefault(
                "free",
                f"line {self.tokens.last.line}: {quote(name)} is free, which drops its upper bound of {upper:g}; "
                f"write -inf <= {name} <= {upper:g} to keep it",
            )
        return [LpLimit(">", -math.inf), LpLimit("<", math.inf)]

    def _may_be_name(self, token: Token) -> bool:
        """Whether a lone number may be a column, with the coefficient 1 left out."""
        return self.spaced and self.dialect.omits_ones and token.text.isdigit()

    def _name(self, wanted: str) -> str:
        if self.spaced and (number := self.tokens.accept("number")):
            return number.text
        return self.tokens.expect("name", wanted).text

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
        sign = take_sign(self.tokens)
        number = self.tokens.accept("number")
        has_times_sign = number and self.tokens.peek().text == "*" and self.tokens.peek(1).kind == "name"
        if has_times_sign:  # as in `2 * x`
            self.tokens.take()
        self._refuse_nonlinear()
        if not number:
            if self.spaced and not self.dialect.omits_ones:
                raise self.tokens.unexpected("a coefficient")
            return self._name("a number or a column"), sign
        if self._column_follows():
            name = self.tokens.take().text
            self.certain.add(name)
            return name, sign * float(number.text)
        if self._may_be_name(number):
            if in_row or number.text in self.numeric_names:
                return number.text, sign
            self.constants.add(number.text)
        return "", sign * float(number.text)

    def _column_follows(self) -> bool:
        """After a number: whether that is a coefficient. A constant may end the objective, just above a heading."""
        token = self.tokens.peek()
        if token.kind != "name":
            return self.spaced and token.kind == "number"
        is_on_new_line = token.line > self.tokens.last.line
        return not (is_on_new_line and self._heading())

    def _refuse_nonlinear(self) -> None:
        token = self.tokens.peek()
        if token.text in ("[", "^", "*"):
            raise BadFile(not_linear(model_draft.QUADRATIC), token.line)

    def _end_statement(self) -> None:
        """Without this check, `x >= 2 y` would silently give y to the next constraint."""
        token = self.tokens.peek()
        if token.kind == "arrow":
            raise BadFile(not_linear(model_draft.INDICATORS), token.line)
        if token.line != self.tokens.last.line:
            return
        label_follows = self.tokens.peek(1).kind == "colon"
        if not label_follows and not self._heading():
            raise self.tokens.unexpected("the right-hand side to be one number")

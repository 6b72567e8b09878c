"""Read CPLEX's LP format, as CPLEX, Gurobi, GLPK, HiGHS, MOSEK, PuLP and Pyomo write it."""

import math
from collections.abc import Callable, Sequence

from streamsketch.files.models import model_draft
from streamsketch.files.models.lp_tokens import Tokens
from streamsketch.files.models.model_draft import Column, ModelDraft, Row, not_linear
from streamsketch.files.source import Line, Unreadable, quote
from streamsketch.lp.model import Sense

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
    return _LpReader(Tokens(lines)).read()


class _LpReader:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.draft = ModelDraft(sense_origin="stated in the file")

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
                    raise Unreadable(not_linear(_UNSUPPORTED[heading]), self.tokens.peek().line)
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
            raise Unreadable(not_linear("several objectives"), self.tokens.peek().line)
        if self._heading() not in _CONSTRAINTS:
            self._label()
        if self._heading() in (*_CONSTRAINTS, *_BOUNDS, "end"):
            return
        terms, self.draft.offset = self._expression()
        for column, value in terms:
            column.cost += value

    def _read_constraint(self) -> None:
        row = Row(self._label(), -math.inf, math.inf)
        limits = self._leading_limit()
        if limits and self._is_value(ends_line=True):  # a row without columns, such as 0 >= -1
            terms = Terms()
            constant = limits[0][1]
            limits = [(_REVERSED[limits[0][0]], self._value())]
        else:
            terms, constant = self._expression()
            limits += self._trailing_limit(required=not limits)
        self._end_statement()
        if len(limits) == 2 and {side for side, _ in limits} != {"<", ">"}:
            raise Unreadable("the two comparisons of a range must point the same way", self.tokens.last.line)
        for side, value in limits:
            _restrict(row, side, value - constant)
        for column, value in terms:
            self.draft.add_entry(len(self.draft.rows), column, value)
        self.draft.rows.append(row)

    def _read_bound(self) -> None:
        limits = self._leading_limit()
        name = self.tokens.expect("name", "a column").text
        if name not in self.draft.columns:
            self.draft.warnings.setdefault(
                "unused", f"line {self.tokens.last.line}: {quote(name)} has a bound, but is in no row nor the objective"
            )
        if not limits and self.tokens.peek().text.lower() == "free":
            self.tokens.take()
            limits = [(">", -math.inf), ("<", math.inf)]
        else:
            limits += self._trailing_limit(required=not limits)
        for side, value in limits:
            _restrict(self.draft.column(name), side, value)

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
        return self.draft.column(self.tokens.expect("name", "a column").text)

    def _label(self) -> str:
        if self.tokens.peek(1).kind != "colon":
            return ""
        name = self.tokens.take().text
        self.tokens.take()
        return name

    def _expression(self) -> tuple[Terms, float]:
        terms = Terms()
        constant = 0.0
        more = self.tokens.peek().kind != "comparison"
        while more:
            value = self._sign()
            number = self.tokens.accept("number")
            if number:
                value *= float(number.text)
                if self.tokens.peek().text == "*" and self.tokens.peek(1).kind == "name":
                    self.tokens.take()
            self._refuse_nonlinear()
            if number and (self.tokens.peek().kind != "name" or self._heading_on_new_line()):
                constant += value
            else:
                terms.append((self.draft.column(self.tokens.expect("name", "a number or a column").text), value))
                self._refuse_nonlinear()
            more = self.tokens.peek().kind == "sign"
        return terms, constant

    def _heading_on_new_line(self) -> bool:
        return self.tokens.peek().line > self.tokens.last.line and bool(self._heading())

    def _refuse_nonlinear(self) -> None:
        token = self.tokens.peek()
        if token.text in ("[", "^", "*"):
            raise Unreadable(not_linear(model_draft.QUADRATIC), token.line)

    def _end_statement(self) -> None:
        """Without this check, `x >= 2 y` would silently give y to the next constraint."""
        token = self.tokens.peek()
        if token.kind == "arrow":
            raise Unreadable(not_linear(model_draft.INDICATORS), token.line)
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

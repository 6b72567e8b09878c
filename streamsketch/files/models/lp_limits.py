"""Reads the limits of rows and columns in an LP file, such as the `2 <=` and the `<= 5` of `2 <= x <= 5`."""

from typing import NamedTuple

from streamsketch.files.models.lp_tokens import LpTokens, Token
from streamsketch.files.models.model_draft import Column, Row

_INFINITY = ("inf", "infinity")
_MOST_SIGNS = 2
"""linopy once wrote a negative zero as +-0.0."""
_REVERSED = {"<": ">", ">": "<", "=": "="}


class LpLimit(NamedTuple):
    """One comparison, written as if the row or the column stood on its left: `2 <= x` is (">", 2)."""

    side: str
    """One of <, > and =."""
    value: float


class _ValueAhead(NamedTuple):
    value: Token
    following: Token


def take_leading_limit(tokens: LpTokens) -> list[LpLimit]:
    """The `2 <=` of `2 <= x`, if one comes next."""
    found = _value_ahead(tokens)
    if found is None or found.following.kind != "comparison":
        return []
    value = take_value(tokens)
    return [LpLimit(_REVERSED[_take_comparison(tokens)], value)]


def take_trailing_limit(tokens: LpTokens, required: bool) -> list[LpLimit]:
    """The `<= 5` of `x <= 5`."""
    if not required and tokens.peek().kind != "comparison":
        return []
    return [LpLimit(_take_comparison(tokens), take_value(tokens))]


def reversed_side(limit: LpLimit) -> str:
    return _REVERSED[limit.side]


def value_ends_line(tokens: LpTokens) -> bool:
    """Whether a number comes next, and is the last thing on its line."""
    found = _value_ahead(tokens)
    return found is not None and found.following.line > found.value.line


def take_sign(tokens: LpTokens) -> float:
    """The product of all the signs that come next, which is 1 if there are none."""
    sign = 1.0
    while token := tokens.accept("sign"):
        sign = -sign if token.text == "-" else sign
    return sign


def take_value(tokens: LpTokens) -> float:
    sign = take_sign(tokens)
    if not _is_value(tokens.peek()):
        raise tokens.unexpected("a number")
    return sign * float(tokens.take().text)


def restrict(target: Row | Column, side: str, value: float) -> None:
    if side != ">":
        target.upper = value
    if side != "<":
        target.lower = value


def _value_ahead(tokens: LpTokens) -> _ValueAhead | None:
    """The number that comes next, after any signs, and the token that follows it."""
    skip = 0
    while skip < _MOST_SIGNS and tokens.peek(skip).kind == "sign":
        skip += 1
    value = tokens.peek(skip)
    return _ValueAhead(value, tokens.peek(skip + 1)) if _is_value(value) else None


def _is_value(token: Token) -> bool:
    return token.kind == "number" or token.text.lower() in _INFINITY


def _take_comparison(tokens: LpTokens) -> str:
    return tokens.expect("comparison", "+, -, <=, >= or =").text.strip("=") or "="

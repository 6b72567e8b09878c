"""Cut a file in CPLEX's LP format into tokens."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from streamsketch.files.models.dialects import Syntax
from streamsketch.files.source import BadFile, Line, quote

_NAME_START = r"(?![.,]\d)[^\s\d+\-*/^<>=:\[\](\u2013\u2212]"  # so a pasted dash, or 2 (x + y), is an error
_WORD_START = r"[^\s+\-*/^<>=:\[\]\u2013\u2212]"
# Brackets that are attached to a name belong to it, whatever they hold: x[1], flow[New York,-1], x[a[1]], y(-1).
_PART = r"\[(?:[^\[\]]|\[[^\[\]]*+\])*+\]|\([^()\s<>=]*+\)|[^\s+\-*^<>=:\[\]]"
_WORD_PART = r"\[[^\[\]]*+\]|[^\s:]|:(?=\S)"
# Whatever the syntax, a row's name may begin with a digit or a parenthesis: the colon shows what it is.
_LABEL = r"[\d.(][^\s:<>=]*+(?=\s*+:(?:\s|$))"
_NAMES = {
    Syntax.CPLEX: rf"{_NAME_START}(?:{_PART})*+",
    Syntax.CPLEX_WITH_PARENTHESES: rf"(?:{_NAME_START}|\((?=[^\s+\-*]*\)))(?:{_PART})*+",
    Syntax.COMPACT_WORDS: rf"{_NAME_START}(?:{_WORD_PART})*+",
    Syntax.WORDS: rf"{_WORD_START}(?:{_WORD_PART})*+",
    Syntax.PHRASES: rf"{_WORD_START}(?:{_WORD_PART}|\ (?![\s<>=]|[+-][\d.]|free$))*+",
}
NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_TOKEN = r"""\s*+(?:
    (?P<number>(?!{label}){number})
  | (?P<arrow><?->)
  | (?P<sign>[+-])
  | (?P<comparison><=|>=|=<|=>|==|[<>=])
  | (?P<colon>:)
  | (?P<name>{label}|{name})
  | (?P<other>[*^\[\]]|\S++)
)"""
_STATEMENT = re.compile(r"[<>=:]|[+-][\d.]| free$")


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class LpTokens:
    """Tokens with look-ahead. Past the last one they have the kind "nothing"."""

    def __init__(self, lines: Sequence[Line], syntax: Syntax) -> None:
        self._rest = _scan(lines, syntax)
        self._ahead: deque[Token] = deque()
        self._nothing = Token("nothing", "", lines[-1].number)
        self.last = self._nothing

    def peek(self, skip: int = 0) -> Token:
        while len(self._ahead) <= skip:
            self._ahead.append(next(self._rest, self._nothing))
        return self._ahead[skip]

    def take(self) -> Token:
        self.last = self.peek()
        return self._ahead.popleft()

    def accept(self, kind: str) -> Token | None:
        return self.take() if self.peek().kind == kind else None

    def expect(self, kind: str, wanted: str) -> Token:
        if self.peek().kind != kind:
            raise self.unexpected(wanted)
        return self.take()

    def unexpected(self, wanted: str) -> BadFile:
        token = self.peek()
        if token.kind == "nothing":
            return BadFile("the file ends without End, so it may be cut short", token.line)
        hint = ""
        if token.kind == "colon":
            hint = "; a name in an LP file cannot hold a colon, so rename it or write the model as MPS"
        elif token.kind == "number" and self.peek(1).kind == "name" and self.last.kind == "number":
            hint = "; a name in an LP file cannot begin with a digit, so rename it or write the model as MPS"
        return BadFile(f"expected {wanted}, not {quote(token.text)}{hint}", token.line)


def _scan(lines: Sequence[Line], syntax: Syntax) -> Iterator[Token]:
    pattern = _pattern(syntax)
    for line in lines:
        text = line.text.partition("\\")[0].rstrip()
        if syntax is Syntax.PHRASES:  # a heading, or a list of columns, still goes word by word
            pattern = _pattern(syntax if _STATEMENT.search(text) else Syntax.WORDS)
        for match in pattern.finditer(text):
            kind = str(match.lastgroup)
            yield Token(kind, match[kind], line.number)


@cache
def _pattern(syntax: Syntax) -> re.Pattern[str]:
    number = NUMBER + (r"(?![^\s<>=+*-])" if syntax.spaced else "(?![.,])")
    if syntax is Syntax.PHRASES:  # a coefficient has its sign attached, and `3 kg` is a name
        number = rf"(?:(?<=[+-])|(?!{NUMBER}\ [^\s<>=+-])){number}"
    return re.compile(_TOKEN.format(label=_LABEL, number=number, name=_NAMES[syntax]), re.VERBOSE)

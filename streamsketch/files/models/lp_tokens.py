"""Cut a file in CPLEX's LP format into tokens."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streamsketch.files.source import Line, Unreadable, quote

_NAME_START = r"[^\s\d+\-*/^<>=:\[\](\u2013\u2212]"  # so a pasted dash, or 2 (x + y), is an error
# Brackets that are attached to a name belong to it, whatever they hold: x[1], flow[New York,-1], x[a[1]], y(-1).
_NAME = _NAME_START + r"(?:\[(?:[^\[\]]|\[[^\[\]]*+\])*+\]|\([^()\s<>=]*+\)|[^\s+\-*^<>=:\[\]])*+"
# Gurobi ends a name only at a space, so that its a-b is one column.
_GUROBI_NAME = _NAME_START + r"(?:\[[^\[\]]*+\]|[^\s:]|:(?=\S))*+"
_GUROBI_COMMENT = "LP format - for model browsing"
_TOKEN = r"""\s*+(?:
    (?P<number>(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?(?![.,]))
  | (?P<arrow><?->)
  | (?P<sign>[+-])
  | (?P<comparison><=|>=|=<|=>|==|[<>=])
  | (?P<colon>:)
  | (?P<name>(?![.,]\d){name})
  | (?P<other>[*^\[\]]|\S++)
)"""


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Tokens:
    """Tokens with look-ahead. Past the last one they have the kind "nothing"."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._rest = _scan(lines)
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

    def unexpected(self, wanted: str) -> Unreadable:
        token = self.peek()
        if token.kind == "nothing":
            return Unreadable("the file ends without End, so it may be cut short", token.line)
        return Unreadable(f"expected {wanted}, not {quote(token.text)}", token.line)


def _scan(lines: Sequence[Line]) -> Iterator[Token]:
    from_gurobi = any(_GUROBI_COMMENT in line.text for line in lines[:5])
    pattern = re.compile(_TOKEN.format(name=_GUROBI_NAME if from_gurobi else _NAME), re.VERBOSE)
    for line in lines:
        for match in pattern.finditer(line.text.partition("\\")[0].rstrip()):
            kind = str(match.lastgroup)
            yield Token(kind, match[kind], line.number)

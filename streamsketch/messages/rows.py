"""Many requests in one message, and their one answer: rows of little-endian float64."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from streamsketch.arrays import FloatArray
from streamsketch.messages.faults import BadCost, Fault, check_finite
from streamsketch.messages.records import Headers
from streamsketch.model.answer import Answers, Route, Status
from streamsketch.model.model import Model
from streamsketch.model.numbers import INFINITE
from streamsketch.model.outputs import Outputs

ROWS = b"application/x-float64-rows"
FLOAT64 = np.dtype("<f8")
STATUS_CODES = Status.OPTIMAL, Status.UNBOUNDED, Status.FAILED, Status.INFEASIBLE
ANSWER_HEADERS = frozenset({"row-count", "outputs-fingerprint", "full-route", "reasons"})

MAX_ANSWER_BYTES = 16 << 20
"""A few parameters can have a long answer, so the size of a request does not bound it."""
NOTE_BYTES_A_ROW = 264
"""The headers full-route and reasons take at most this much for each row, plus `NOTE_BYTES` for the message."""
NOTE_BYTES = 1024

# A row of an answer starts with these fields. x follows, and then the duals.
_STATUS, _HARD, _OBJECTIVE = range(3)
_FIELDS = 3
_BYTES_A_ROW_NUMBER = 8
"""The part of `NOTE_BYTES_A_ROW` that is kept for the row's number in the header full-route."""


def answer_row_bytes(outputs: Outputs, duals: bool) -> int:
    return FLOAT64.itemsize * (_FIELDS + outputs.num_columns + (outputs.num_rows if duals else 0))


def count_rows(value: bytes, model: Model) -> int:
    """Raises `BadCost` if the last row is not whole."""
    length = len(model.parameter_names)
    count, rest = divmod(len(value), FLOAT64.itemsize * length)
    if rest:
        _, entry = model.request_words
        wanted = f"{length} {entry}s of float64 take {FLOAT64.itemsize * length}"
        raise BadCost(Fault.WRONG_LENGTH, f"row {count} (counted from 0) has {rest} bytes, but {wanted}")
    return count


def finite_rows(value: bytes, model: Model) -> FloatArray:
    """The rows end to end, without a copy. Raises `BadCost`, which names the first bad row."""
    values = np.frombuffer(value, FLOAT64)
    are_surely_finite = np.vdot(values, values) < INFINITE**2  # false for NaN too
    if not are_surely_finite:
        rows = values.reshape(-1, len(model.parameter_names))
        for row in np.flatnonzero(~(np.abs(rows) < INFINITE).all(axis=1)):
            try:
                check_finite(model, rows[row])
            except BadCost as error:
                raise BadCost(error.fault, f"row {row} (counted from 0): {error}") from None
    return values


class AnswerRows:
    """The answers of one call of the solver, laid out once for all the messages that have rows among them."""

    def __init__(self, answers: Answers) -> None:
        self._duals = answers.duals
        self._rows = np.empty((len(answers), _FIELDS + answers.x.shape[1]), FLOAT64)
        self._rows[:, _STATUS] = STATUS_CODES.index(Status.OPTIMAL)
        self._rows[:, _HARD] = answers.hard
        self._rows[:, _OBJECTIVE] = answers.objective
        self._rows[:, _FIELDS:] = answers.x
        for row, status in _exceptions(answers.status, Status.OPTIMAL).items():
            self._rows[row, _STATUS] = STATUS_CODES.index(status)
        # Both go by the row's number: the rows that the full solver answered, and the reasons that are not empty.
        self.full_route = list(_exceptions(answers.route, Route.REDUCED))
        self.reasons: dict[int, str] = _exceptions(answers.reason, "")

    def bytes_of(self, start: int, stop: int, duals: bool) -> bytes:
        rows = self._rows[start:stop]
        return (np.hstack([rows, self._duals[start:stop]], dtype=FLOAT64) if duals else rows).tobytes()


class RowsAnswer:
    """One message's answer, which may take several calls of the solver."""

    def __init__(self, outputs: Outputs, duals: bool) -> None:
        self._outputs = outputs
        self._duals = duals
        self._parts: list[bytes] = []
        self._full_route: list[int] = []
        self._reasons: dict[int, str] = {}
        self.count = 0

    def extend(self, table: AnswerRows, start: int, stop: int) -> None:
        """Appends the table's rows from `start` up to `stop`."""
        shift = self.count - start  # from a row's number in the table to its number in this answer
        if full := table.full_route:
            self._full_route += [row + shift for row in full[bisect_left(full, start) : bisect_left(full, stop)]]
        if table.reasons:
            self._reasons |= {row + shift: table.reasons[row] for row in range(start, stop) if row in table.reasons}
        self._parts.append(table.bytes_of(start, stop, self._duals))
        self.count += stop - start

    def value(self) -> bytes:
        return b"".join(self._parts)

    def headers(self) -> Headers:
        outputs = self._outputs
        names = outputs.fingerprint_with_duals if self._duals else outputs.fingerprint
        headers = [("content-type", ROWS), ("row-count", b"%d" % self.count), ("outputs-fingerprint", names.encode())]
        if self._duals:
            headers.append(("duals", b"%d" % outputs.num_rows))
        if self._full_route:
            headers.append(("full-route", orjson.dumps(self._full_route)))
        if self._reasons:
            headers.append(("reasons", self._first_reasons()))
        return headers

    def _first_reasons(self) -> bytes:
        """A JSON object of reasons by row, with as many as fit into the room that a sender leaves for them."""
        room = NOTE_BYTES + (NOTE_BYTES_A_ROW - _BYTES_A_ROW_NUMBER) * self.count - len("{}[]")
        members = []
        for row, reason in self._reasons.items():
            member = b'"%d":%b' % (row, orjson.dumps(reason))
            if len(member) < room:
                room -= len(member) + 1
                members.append(member)
        return b"{%b}" % b",".join(members)


def read_rows_answer(value: bytes, headers: Mapping[str, bytes]) -> Answers:
    """Decodes what `RowsAnswer` has encoded. The arrays are read-only views of `value`."""
    count = int(headers["row-count"])
    rows = np.frombuffer(value, FLOAT64).reshape(count, -1)
    first_dual = rows.shape[1] - int(headers.get("duals", 0))
    status = np.array(STATUS_CODES, object)[rows[:, _STATUS].astype(np.intp)]
    route = np.array([Route.REDUCED] * count, object)
    route[orjson.loads(headers.get("full-route", b"[]"))] = Route.FULL
    reason = np.array([""] * count, object)
    for row, text in orjson.loads(headers.get("reasons", b"{}")).items():
        reason[int(row)] = text
    x, duals = rows[:, _FIELDS:first_dual], rows[:, first_dual:]
    return Answers(status, x, rows[:, _OBJECTIVE], duals, route, rows[:, _HARD] > 0, reason)


def _exceptions(values: Any, usual: object) -> dict[int, Any]:
    """The values that are not `usual`, by position. Mostly there are none, which a count shows without a loop."""
    items = values.tolist()
    return {} if items.count(usual) == len(items) else {row: item for row, item in enumerate(items) if item != usual}

"""One call of the client: cuts its rows into messages that fit the topics, whose limits may change at any time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from streamsketch.client.exchange import CallDeadline, Exchange, Reply
from streamsketch.errors import DeadLetter, MessageTooLarge, StreamsketchError
from streamsketch.messages.codec import COUNTED_HEADER
from streamsketch.messages.faults import Fault
from streamsketch.messages.records import Outgoing

_LEAST_ROWS = 25
"""Rows are spread over the partitions, and so over the replicas, but not in messages shorter than this."""


class _Part(NamedTuple):
    rows: range
    message: Outgoing


class RowsCall:
    def __init__(
        self, exchange: Exchange, encode: Callable[[range], Outgoing], duals: bool, deadline: CallDeadline
    ) -> None:
        """`encode` gives the message for these rows."""
        self._exchange = exchange
        self._limits = exchange.limits
        self._encode = encode
        self._duals = duals
        self._deadline = deadline

    def replies(self, count: int) -> Iterator[tuple[int, Reply]]:
        """The replies to so many rows as they come, each with its first row. Raises for the first that is refused."""
        parts = self._first_parts(count)
        while parts:
            oversized = []
            for index, outcome in self._exchange.ask([part.message for part in parts], self._deadline):
                if isinstance(outcome, Reply):
                    yield parts[index].rows.start, outcome
                elif isinstance(outcome, MessageTooLarge) or _is_answer_too_large(outcome):
                    oversized.append((parts[index], outcome))
                else:
                    raise outcome
            if oversized:
                self._exchange.reread_limits(self._deadline)
            parts = [shorter for part, error in oversized for shorter in self._cut_again(part, error)]

    def _first_parts(self, count: int) -> list[_Part]:
        if not self._limits.are_stale:
            try:
                return self._checked_parts(count)
            except MessageTooLarge:
                pass  # the limit may have been raised since
        self._exchange.reread_limits(self._deadline)
        return self._checked_parts(count)

    def _checked_parts(self, count: int) -> list[_Part]:
        rows_a_partition = math.ceil(count / self._exchange.partitions)
        size = min(max(rows_a_partition, _LEAST_ROWS), self._limits.most_rows(self._duals))
        parts = self._cut(range(count), size)
        self._limits.check(parts[0].message)
        self._limits.check_answer(self._duals)
        return parts

    def _cut_again(self, part: _Part, error: StreamsketchError) -> list[_Part]:
        """Raises unless the limits, as they are now, ask for shorter messages."""
        size = self._limits.most_rows(self._duals)
        if size >= len(part.rows):
            raise self._limits.rejected(part.message) if isinstance(error, MessageTooLarge) else error
        parts = self._cut(part.rows, size)
        counted = COUNTED_HEADER, b"true"
        if _is_answer_too_large(error) or counted in part.message.headers:  # a worker has solved these rows before
            for each in parts:
                each.message.headers.append(counted)
        return parts

    def _cut(self, rows: range, size: int) -> list[_Part]:
        runs = (rows[start : start + size] for start in range(0, len(rows), size))
        return [_Part(run, self._encode(run)) for run in runs]


def _is_answer_too_large(error: StreamsketchError) -> bool:
    return isinstance(error, DeadLetter) and error.reason == Fault.ANSWER_TOO_LARGE

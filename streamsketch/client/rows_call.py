"""One call of the client: cuts its rows into messages that fit the topics, whose limits may change at any time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from streamsketch.client.exchange import CallDeadline, Exchange, Reply
from streamsketch.errors import DeadLetter, MessageTooLarge, StreamsketchError
from streamsketch.messages.codec import ALREADY_COUNTED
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
        """Sends `count` rows, and yields each reply as it comes, with the number of its first row.

        A message that is too large is cut up and sent again. Any other refusal is raised.
        """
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
        were_solved_before = _is_answer_too_large(error) or ALREADY_COUNTED in part.message.headers
        if were_solved_before:
            for each in parts:
                each.message.headers.append(ALREADY_COUNTED)
        return parts

    def _cut(self, rows: range, size: int) -> list[_Part]:
        runs = (rows[start : start + size] for start in range(0, len(rows), size))
        return [_Part(run, self._encode(run)) for run in runs]


def _is_answer_too_large(error: StreamsketchError) -> bool:
    return isinstance(error, DeadLetter) and error.reason == Fault.ANSWER_TOO_LARGE

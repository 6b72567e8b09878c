"""Turns a batch of records into replies: one answer or one dead letter each. Knows nothing of the connection.

A rows message holds many requests and gets one answer. It may take several turns of the worker's loop to solve.
"""

import logging
import time
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, compress, islice
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from streamsketch.messages.batch_size import rows_within
from streamsketch.messages.codec import Messages, Request
from streamsketch.messages.faults import BadCost, Fault
from streamsketch.messages.records import Outgoing, Record
from streamsketch.messages.rows import AnswerRows, RowsAnswer
from streamsketch.model.answer import Answers, Route, Status
from streamsketch.solver import Solver
from streamsketch.transport.broker import Rejection
from streamsketch.transport.clock import SYSTEM_CLOCK, Clock
from streamsketch.worker.poll_budget import BATCH_BYTES
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)


class _Rejected(NamedTuple):
    record: Record
    reason: Fault
    error: str


class _Unfinished(NamedTuple):
    """A rows message of which only the first rows are solved."""

    request: Request
    """Holds only the rows that are left."""
    answer: RowsAnswer
    is_new: bool
    """Whether its rows count as samples."""


class Answerer:
    def __init__(
        self, solver: Solver, counted: CountedOffsets, messages: Messages, metrics: Metrics, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        self._clock = clock
        self._solver = solver
        self._counted = counted
        self._messages = messages
        self._metrics = metrics
        self._width = len(solver.model.parameter_names)
        self._most_rows = rows_within(BATCH_BYTES, solver.model)
        self._unfinished: dict[int, _Unfinished] = {}
        """By partition, each of which has at most one."""

    def reply_to(self, records: Sequence[Record], budget_seconds: float) -> list[Outgoing]:
        """The replies to the first records, in order: to all of them unless the budget runs out.

        It may run out within a rows message, even the first. When that record is given again, its solving goes on.
        """
        deadline = self._clock.monotonic() + budget_seconds
        was_within_a_message = bool(self._unfinished)
        replies: list[Outgoing] = []
        reply_bytes = 0
        while len(replies) < len(records):
            more, is_cut_short = self._reply(self._decode_some(records, len(replies)), budget_seconds)
            replies += more
            reply_bytes += sum(len(reply.value or b"") for reply in more)
            budget_seconds = deadline - self._clock.monotonic()
            is_out_of_time = is_cut_short or budget_seconds <= 0
            # The worker shares what it has learned only between messages, so a long one is followed by a stop.
            has_finished_long_message = was_within_a_message and not self._unfinished
            if is_out_of_time or reply_bytes > BATCH_BYTES or has_finished_long_message:
                break
        return replies

    def is_within_a_message(self, partitions: Collection[int]) -> bool:
        """Whether a rows message of these partitions is half solved. Those of other partitions are dropped."""
        self._unfinished = {number: each for number, each in self._unfinished.items() if number in partitions}
        return bool(self._unfinished)

    def substitutes_for(self, record: Record, reply: Outgoing, rejection: Rejection) -> list[Outgoing]:
        """What to send in place of a reply that the broker has rejected, the best first."""
        decoded = self._decode(record)
        if isinstance(decoded, _Rejected):
            return [self._messages.short_dead_letter(*decoded)]
        if rejection.is_too_large:
            error = (
                f"the answer has {len(reply.value or b'')} bytes, too many for topic {reply.topic!r}; raise its "
                f"max.message.bytes, or {'send fewer rows or ' if decoded.is_rows else ''}set fewer outputs"
            )
            rejected = _Rejected(record, Fault.ANSWER_TOO_LARGE, error)
        else:
            error = f"topic {reply.topic!r} rejects the answer: {rejection.reason}"
            rejected = _Rejected(record, Fault.ANSWER_REJECTED, error)
        self._report_dead_letter(rejected)
        return [self._messages.dead_letter(*rejected), self._messages.short_dead_letter(*rejected)]

    def _decode_some(self, records: Sequence[Record], start: int) -> list[Request | _Rejected]:
        """Decodes records for one call of the solver. The rest of a half-solved message gets a call to itself."""
        decoded: list[Request | _Rejected] = []
        rows = 0
        for record in islice(records, start, None):
            if unfinished := self._unfinished.get(record.partition):
                if _is_same(record, unfinished.request.record):
                    return decoded or [unfinished.request]
                if record.offset >= unfinished.request.record.offset:  # that message will not come again
                    del self._unfinished[record.partition]
            request = self._decode(record)
            decoded.append(request)
            if isinstance(request, Request):
                rows += request.rows
            if rows >= self._most_rows:
                break
        return decoded

    def _decode(self, record: Record) -> Request | _Rejected:
        try:
            return self._messages.decode(record)
        except BadCost as error:
            # Keeping the exception would keep its frames, and with them all that was parsed.
            return _Rejected(record, error.fault, str(error))

    def _reply(self, decoded: Sequence[Request | _Rejected], budget_seconds: float) -> tuple[list[Outgoing], bool]:
        """The replies to as many of these as the budget allows, in order, and whether the budget ran out."""
        requests = [each for each in decoded if isinstance(each, Request)]
        answers, is_cut_short = self._answer(requests, budget_seconds) if requests else ([], False)
        waiting = iter(answers)
        replies = []
        for each in decoded:
            if isinstance(each, _Rejected):
                self._report_dead_letter(each)
                replies.append(self._messages.dead_letter(*each))
            elif (answer := next(waiting, None)) is not None:
                replies.append(answer)
            else:
                break
        return replies, is_cut_short

    def _answer(self, requests: Sequence[Request], budget_seconds: float) -> tuple[list[Outgoing], bool]:
        """The answers to the first requests, in order, and whether the budget ran out."""
        resumed = self._resume(requests[0])
        is_new = [resumed.is_new] if resumed else list(map(self._is_new, requests))
        ends = list(accumulate(request.rows for request in requests))  # of each request's rows among all rows
        answers = self._solve(requests, is_new, budget_seconds)
        if not resumed:
            # A message is noted as counted once its first row is solved. Then no crash can make a row count twice.
            begun = requests[: bisect_left(ends, len(answers)) + 1]
            self._counted.add(compress((request.record for request in begun), is_new))
        self._report_answers(answers, requests, ends)
        rows_given = min(ends[-1], self._most_rows)
        is_cut_short = len(answers) < rows_given
        if not any(request.is_rows for request in requests):
            return list(map(self._messages.answer, requests, answers)), is_cut_short
        return self._encode_with_rows(requests, is_new, answers, resumed), is_cut_short

    def _resume(self, request: Request) -> _Unfinished | None:
        """If the request is the rest of a half-solved message, takes that message off the list and returns it."""
        partition = request.record.partition
        unfinished = self._unfinished.get(partition)
        if unfinished is None or unfinished.request is not request:
            return None
        return self._unfinished.pop(partition)

    def _is_new(self, request: Request) -> bool:
        """Whether the request counts as a sample for the certificate, which it may do only once."""
        return not request.was_counted and self._counted.is_new(request.record)

    def _solve(self, requests: Sequence[Request], is_new: Sequence[bool], budget_seconds: float) -> Answers:
        values = np.concatenate([request.costs for request in requests]) if len(requests) > 1 else requests[0].costs
        costs = values.reshape(-1, self._width)[: self._most_rows]
        counted = np.repeat(is_new, [request.rows for request in requests])[: self._most_rows]
        coverage = self._solver.coverage
        started = time.perf_counter()
        answers = self._solver.solve_many(costs, counted=counted, budget_seconds=budget_seconds)
        self._metrics.add("solve_seconds_total", time.perf_counter() - started)
        self._metrics.add("replays_total", len(answers) - int(np.count_nonzero(counted[: len(answers)])))
        if coverage is not None:
            inside = np.count_nonzero(coverage.box.holds(costs[: len(answers)]))
            self._metrics.add("requests_outside_cover_total", len(answers) - int(inside))
        return answers.restricted(self._messages.outputs)

    def _encode_with_rows(
        self, requests: Sequence[Request], is_new: Sequence[bool], answers: Answers, resumed: _Unfinished | None
    ) -> list[Outgoing]:
        """The replies, when there are rows messages among the requests. A half-solved one is kept for later."""
        table = AnswerRows(answers)
        replies = []
        start = 0
        for request, is_sample in zip(requests, is_new, strict=True):
            stop = min(start + request.rows, len(answers))
            if stop == start:
                break
            if not request.is_rows:
                replies.append(self._messages.answer(request, answers[start]))
            else:
                answer = resumed.answer if resumed else RowsAnswer(self._messages.outputs, request.wants_duals)
                answer.extend(table, start, stop)
                if left := request.rows - (stop - start):
                    rest = request._replace(costs=request.costs[-left * self._width :], rows=left)
                    self._unfinished[request.record.partition] = _Unfinished(rest, answer, is_sample)
                else:
                    replies.append(self._messages.rows_answer(request, answer))
            start = stop
        return replies

    def _report_answers(self, answers: Answers, requests: Sequence[Request], ends: Sequence[int]) -> None:
        statuses = answers.status.tolist()
        self._count_by_label("solves_total", answers.route.tolist(), Route)
        self._count_by_label("answers_total", statuses, Status)
        self._metrics.add("hard_instances_total", int(np.count_nonzero(answers.hard)))
        are_all_optimal = statuses.count(Status.OPTIMAL) == len(statuses)  # the usual case, and quick to see
        if not are_all_optimal and Status.FAILED in statuses:
            first = statuses.index(Status.FAILED)
            record = requests[bisect_right(ends, first)].record
            log.warning("No proved answer for %s: %s", _place(record), answers.reason[first])

    def _count_by_label(self, metric: str, values: list[Any], labels: Iterable[Route | Status]) -> None:
        """The first label is the usual one. If all the values have it, the others are not looked for."""
        left = len(values)
        for label in labels:
            if left and (count := values.count(label)):
                self._metrics.add(metric, count, label.value)
                left -= count

    def _report_dead_letter(self, rejected: _Rejected) -> None:
        self._metrics.add("dead_letters_total", 1, rejected.reason)
        log.warning("Dead letter for %s (%s): %s", _place(rejected.record), rejected.reason, rejected.error)


def _is_same(record: Record, other: Record) -> bool:
    """The offset alone cannot tell, since a new topic of the same name has other records at the same offsets."""
    fields = attrgetter("offset", "timestamp", "key", "headers", "value")
    return bool(fields(record) == fields(other))


def _place(record: Record) -> str:
    return f"partition {record.partition}, offset {record.offset}"

"""Turns a batch of records into replies: one answer or one dead letter each. Knows nothing of the connection."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from streamsketch.lp.answer import Answers, Status
from streamsketch.messages.codec import Messages, Request
from streamsketch.messages.cost_json import BadCost
from streamsketch.messages.records import Outgoing, Record
from streamsketch.solver import Solver
from streamsketch.transport.broker import Rejection
from streamsketch.worker.replays import CountedOffsets
from streamsketch.worker.telemetry.metrics import ANSWER_REJECTED, ANSWER_TOO_LARGE, Metrics

log = logging.getLogger(__name__)


class _Rejected(NamedTuple):
    record: Record
    reason: str
    error: str


class Answerer:
    def __init__(self, solver: Solver, counted: CountedOffsets, messages: Messages, metrics: Metrics) -> None:
        self._solver = solver
        self._counted = counted
        self._messages = messages
        self._metrics = metrics

    def reply_to(self, records: Sequence[Record], budget_seconds: float) -> list[Outgoing]:
        """The replies to the first records, in order: to all of them unless the budget runs out."""
        decoded = list(map(self._decode, records))
        requests = [each for each in decoded if isinstance(each, Request)]
        answers = iter(self._solve(requests, budget_seconds) if requests else ())
        replies = []
        for each in decoded:
            if isinstance(each, _Rejected):
                self._report_dead_letter(each)
                replies.append(self._messages.dead_letter(*each))
            elif (answer := next(answers, None)) is not None:
                replies.append(self._messages.answer(each, answer))
            else:
                break
        return replies

    def substitutes_for(self, record: Record, reply: Outgoing, rejection: Rejection) -> list[Outgoing]:
        """What to send in place of a reply that the broker has rejected, the best first."""
        decoded = self._decode(record)
        if isinstance(decoded, _Rejected):
            return [self._messages.short_dead_letter(*decoded)]
        if rejection.is_too_large:
            error = f"the answer has {len(reply.value or b'')} bytes, too many for topic {reply.topic!r}"
            rejected = _Rejected(record, ANSWER_TOO_LARGE, error)
        else:
            rejected = _Rejected(
                record, ANSWER_REJECTED, f"topic {reply.topic!r} rejects the answer: {rejection.reason}"
            )
        self._report_dead_letter(rejected)
        return [self._messages.dead_letter(*rejected), self._messages.short_dead_letter(*rejected)]

    def _decode(self, record: Record) -> Request | _Rejected:
        try:
            return self._messages.decode(record)
        except BadCost as error:
            # Keeping the exception would keep its frames, and with them all that was parsed.
            return _Rejected(record, error.fault, str(error))

    def _solve(self, requests: Sequence[Request], budget_seconds: float) -> Answers:
        records = [request.record for request in requests]
        is_new = list(map(self._counted.is_new, records))
        costs = np.array([request.costs for request in requests])
        started = time.perf_counter()
        answers = self._solver.solve_many(costs, counted=np.array(is_new), budget_seconds=budget_seconds)
        self._metrics.add("solve_seconds_total", time.perf_counter() - started)
        del is_new[len(answers) :]
        self._counted.add(compress(records, is_new))
        self._metrics.add("replays_total", is_new.count(False))
        self._report_answers(answers, records)
        return answers

    def _report_answers(self, answers: Answers, records: Sequence[Record]) -> None:
        statuses = answers.status.tolist()
        for name, values in ("solves_total", answers.route.tolist()), ("answers_total", statuses):
            for label, count in Counter(values).items():
                self._metrics.add(name, count, label.value)
        self._metrics.add("hard_instances_total", int(answers.hard.sum()))
        if Status.FAILED in statuses:
            first = statuses.index(Status.FAILED)
            log.warning("No proved answer for %s: %s", _place(records[first]), answers.reason[first])

    def _report_dead_letter(self, rejected: _Rejected) -> None:
        self._metrics.add("dead_letters_total", 1, rejected.reason)
        log.warning("Dead letter for %s (%s): %s", _place(rejected.record), rejected.reason, rejected.error)


def _place(record: Record) -> str:
    return f"partition {record.partition}, offset {record.offset}"

"""Sends the rows of a cost file in the form that was asked for, and may wait for their answers."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple, Self

import orjson

from streamsketch.client.exchange import CallDeadline, Exchange, Reply, ReplyOrError, refusal
from streamsketch.client.limits import SizeLimits
from streamsketch.config import Config
from streamsketch.errors import AnswerTimeout, BrokerError, DeadLetter, MessageTooLarge, Refused, StreamsketchError
from streamsketch.messages.codec import read_binary_answer
from streamsketch.messages.cost_json import CostJson
from streamsketch.messages.records import Outgoing
from streamsketch.messages.requests import SendableRow, encode_request, id_of, pack_rows
from streamsketch.messages.rows import read_rows_answer
from streamsketch.messages.stamps import Stamp
from streamsketch.model.model import Model
from streamsketch.model.outputs import Outputs
from streamsketch.transport.broker import Broker
from streamsketch.transport.topics import open_costs_producer


class Form(NamedTuple):
    """How the rows are written as messages."""

    binary: bool = False
    rows: int | None = None
    """The most rows in a rows message. With None, each row is a message of its own."""
    duals: bool = False
    stamp: Stamp = "model"


class Parcel(NamedTuple):
    """What became of one message."""

    rows: Sequence[SendableRow]
    error: StreamsketchError | None = None
    answers: Sequence[tuple[str, bytes]] = ()
    """Each row's status, and its answer as a line of JSON."""


class Sender:
    """A context manager. With no `timeout` it waits for no answers, and needs no access to their topics."""

    def __init__(self, broker: Broker, config: Config, model: Model, form: Form, timeout: float | None) -> None:
        self._broker = broker
        self._model = model
        self._topic = config.kafka.costs_topic
        self._form = form
        self._timeout = timeout
        self._json = CostJson(model)
        self._clients = ExitStack()
        self.sent = 0
        outputs = Outputs(model, **config.outputs.model_dump())
        if timeout is None:
            self._producer = self._clients.enter_context(open_costs_producer(broker, config.kafka))
            self._limits = SizeLimits(config, outputs, broker.clock)
        else:
            self._exchange = Exchange(broker, config, outputs)
            self._exchange.connect()
            self._limits = self._exchange.limits
            self._clients.callback(self._exchange.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._clients.close()

    def send(self, rows: Sequence[SendableRow]) -> Iterator[Parcel]:
        """A parcel for each message, in order. Those that were answered come before `AnswerTimeout` is raised."""
        if self._limits.are_stale:
            self._reread_limits()
        groups = self._groups(rows)
        messages, too_large = self._encode_all(groups)
        outcomes: dict[int, ReplyOrError | None] = dict(too_large)
        places = list(messages)
        late = None
        try:
            for index, outcome in self._deliver(list(messages.values())):
                outcomes[places[index]] = outcome
        except AnswerTimeout as error:
            late = error
        if any(isinstance(each, MessageTooLarge | DeadLetter) for each in outcomes.values()):
            self._limits.mark_stale()
        unsent = {place for place, each in outcomes.items() if isinstance(each, MessageTooLarge | Refused)}
        self.sent += sum(len(groups[place]) for place in places if place not in unsent)
        yield from (self._parcel(groups[place], outcomes[place]) for place in sorted(outcomes))
        if late:
            raise late

    def _reread_limits(self) -> None:
        if self._timeout is not None:
            self._exchange.reread_limits(CallDeadline.after(self._timeout, self._broker.clock))
            return
        with suppress(BrokerError), self._broker.admin() as admin:  # if the broker is down, sending will say so
            self._limits.read(admin)

    def _groups(self, rows: Sequence[SendableRow]) -> list[Sequence[SendableRow]]:
        """The rows of each message."""
        size = 1
        if self._form.rows and rows:
            duals = self._form.duals or any(row.wants_duals for row in rows)
            id_bytes = max(len(orjson.dumps(id_of(row))) for row in rows) + len(",")
            size = min(self._form.rows, self._limits.most_rows(duals, id_bytes))
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def _encode_all(
        self, groups: Sequence[Sequence[SendableRow]]
    ) -> tuple[dict[int, Outgoing], dict[int, MessageTooLarge]]:
        """The messages that may be sent, and the errors of those that are too large, by their group's index."""
        messages = {}
        too_large = {}
        for place, group in enumerate(groups):
            message = self._encode(group)
            try:
                self._limits.check(message)
            except MessageTooLarge as error:
                too_large[place] = error
            else:
                messages[place] = message
        return messages, too_large

    def _encode(self, rows: Sequence[SendableRow]) -> Outgoing:
        form = self._form
        if form.rows:
            return pack_rows(rows, self._model, self._topic, duals=form.duals, stamp=form.stamp)
        return encode_request(rows[0], self._model, self._topic, binary=form.binary, duals=form.duals, stamp=form.stamp)

    def _deliver(self, messages: Sequence[Outgoing]) -> Iterator[tuple[int, ReplyOrError | None]]:
        if self._timeout is not None:
            yield from self._exchange.ask(messages, CallDeadline.after(self._timeout, self._broker.clock))
            return
        rejected = self._producer.deliver(messages)
        for index, message in enumerate(messages):
            yield index, refusal(message, rejected[index], self._limits) if index in rejected else None

    def _parcel(self, rows: Sequence[SendableRow], outcome: ReplyOrError | None) -> Parcel:
        if not isinstance(outcome, Reply):
            return Parcel(rows, outcome)
        if not (self._form.rows or self._form.binary):
            return Parcel(rows, None, [(orjson.loads(outcome.value)["status"], outcome.value)])
        answers = read_rows_answer(*outcome) if self._form.rows else [read_binary_answer(*outcome)]
        source = orjson.loads(outcome.headers["source"])
        duals = "duals" in outcome.headers
        lines = [
            (str(answer.status), self._json.encode(answer, id_of(row), duals=duals, source=source))
            for row, answer in zip(rows, answers, strict=True)
        ]
        return Parcel(rows, None, lines)

"""Asks the workers over Kafka, as one would ask a `Solver`."""

import math
import os
import threading
import weakref
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.client.exchange import Exchange, Reply
from streamsketch.config import Config
from streamsketch.config.loading import ConfigError, load_config
from streamsketch.errors import AnswerTimeout, SettingsError, StreamsketchError
from streamsketch.files.model_file import read_model
from streamsketch.messages.records import Outgoing
from streamsketch.messages.requests import encode_rows
from streamsketch.messages.rows import read_rows_answer
from streamsketch.messages.stamps import Stamp
from streamsketch.model.answer import Answer, Answers
from streamsketch.model.background import Background
from streamsketch.model.labels import Requests, row_labels
from streamsketch.model.outputs import Outputs
from streamsketch.transport.broker import Broker
from streamsketch.transport.kafka import KafkaBroker

_LEAST_ROWS = 25
"""Rows are spread over the partitions, and so over the replicas, but not in messages shorter than this."""


class Client:
    """Sends requests to the costs topic of a worker's config, and waits for their answers.

    `config` is the file, by default that of `streamsketch run`. `timeout` is the seconds for a whole call. `stamp` is
    "model" for exactly this model, or "names" for any with the same names in the same order. x and the duals hold the
    config's `outputs`; without `duals` there are none. Calls from several threads take turns.

    >>> with Client("config.yaml", timeout=10) as client:
    ...     client.solve({"wheat": 9}).objective
    62.0
    """

    def __init__(
        self,
        config: str | os.PathLike[str] | Config | None = None,
        *,
        timeout: float = 60.0,
        duals: bool = True,
        stamp: Stamp = "model",
        broker: Broker | None = None,
    ) -> None:
        if stamp not in get_args(Stamp):
            raise SettingsError(f"stamp must be 'model' or 'names', not {stamp!r}")
        if not isinstance(config, Config):
            path = config or os.environ.get("STREAMSKETCH_CONFIG")
            config = load_config(Path(path) if path else None)
        self.timeout = _checked(timeout)
        self.model = read_model(**config.model.model_dump())
        self.outputs = Outputs(self.model, **config.outputs.model_dump())
        self._topic = config.kafka.costs_topic
        self._duals = duals
        self._stamp = stamp
        self._lock = threading.Lock()
        broker = broker or KafkaBroker(config.kafka)
        self._clock = broker.clock
        self._exchange = Exchange(broker, config, self.outputs)
        self._close = weakref.finalize(self, self._exchange.close)

    def solve(self, cost: Requests, *, timeout: float | None = None) -> Answer:
        """Answer one cost: a vector, or a dict or Series by name.

        Raises `CostError` and `MessageTooLarge` before it is sent, and then `DeadLetter` or `AnswerTimeout`.

        >>> with Client("config.yaml") as client:
        ...     client.solve([3, 5, 1], timeout=10).x
        array([4., 5., 1.])
        """
        requests = self.model.check_costs(cost)[None].copy()
        return self._ask(requests, timeout).labelled(self.outputs, None, Background(requests))[0]

    def solve_many(self, costs: Requests, *, timeout: float | None = None) -> Answers:
        """Answer one cost a row, in as many messages as the topics' limits take. If any is bad, none is sent.

        >>> with Client("config.yaml") as client:
        ...     client.solve_many([[3, 5, 1], [1, 5, 3]]).objective
        array([38., 40.])
        """
        requests = self.model.check_costs(costs, ndim=2).copy()
        return self._ask(requests, timeout).labelled(self.outputs, row_labels(costs), Background(requests))

    def close(self) -> None:
        """Close the connections, as the end of a `with` block does.

        >>> client = Client("config.yaml")
        >>> client.close()
        """
        with self._lock:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _ask(self, costs: FloatArray, timeout: float | None) -> Answers:
        timeout = self.timeout if timeout is None else _checked(timeout)
        exchange = self._exchange
        rows_a_partition = math.ceil(len(costs) / exchange.partitions)
        size = min(max(rows_a_partition, _LEAST_ROWS), exchange.limits.most_rows(self._duals))
        messages = [
            encode_rows(costs[start : start + size], self.model, self._topic, duals=self._duals, stamp=self._stamp)
            for start in range(0, len(costs), size)
        ]
        if not messages:
            return self._no_answers()
        exchange.limits.check(messages[0])
        exchange.limits.check_answer(self._duals)
        parts = dict(self._take_turn(messages, timeout))
        ordered = [parts[index] for index in range(len(messages))]
        arrays: list[Any] = [np.concatenate([getattr(part, each.name) for part in ordered]) for each in fields(Answers)]
        return Answers(*arrays)

    def _take_turn(self, messages: list[Outgoing], timeout: float) -> list[tuple[int, Answers]]:
        started = self._clock.monotonic()
        if not self._lock.acquire(timeout=min(timeout, threading.TIMEOUT_MAX)):
            raise AnswerTimeout(f"other threads have kept the client busy for {timeout:g} s; give each its own")
        try:
            if not self._close.alive:
                raise StreamsketchError("the client is closed")
            replies = self._exchange.ask(messages, timeout, spent=self._clock.monotonic() - started)
            return [(index, self._read(outcome)) for index, outcome in replies]
        finally:
            self._lock.release()

    def _read(self, outcome: Reply | StreamsketchError) -> Answers:
        if isinstance(outcome, StreamsketchError):
            raise outcome
        expected = self.outputs.fingerprint_with_duals if "duals" in outcome.headers else self.outputs.fingerprint
        if outcome.headers.get("outputs-fingerprint") != expected.encode():
            raise ConfigError("the worker answers with other columns or rows than `outputs` and the model name here")
        return read_rows_answer(*outcome)

    def _no_answers(self) -> Answers:
        x = np.empty((0, self.outputs.num_columns))
        duals = np.empty((0, self.outputs.num_rows if self._duals else 0))
        status, route, reason = np.empty((3, 0), object)
        return Answers(status, x, np.empty(0), duals, route, np.empty(0, np.bool_), reason)


def _checked(timeout: object) -> float:
    if not isinstance(timeout, Real) or not float(timeout) > 0:
        raise SettingsError(f"timeout must be a positive number of seconds, not {timeout!r}")
    return float(timeout)

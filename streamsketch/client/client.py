"""Asks the workers over Kafka, as one would ask a `Solver`."""

import os
import threading
import weakref
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.client.exchange import CallDeadline, Exchange, Reply
from streamsketch.client.rows_call import RowsCall
from streamsketch.config import Config
from streamsketch.config.loading import load_config
from streamsketch.errors import AnswerTimeout, ConfigError, SettingsError, StreamsketchError
from streamsketch.files.model_file import read_model
from streamsketch.messages.records import Outgoing
from streamsketch.messages.requests import encode_rows
from streamsketch.messages.rows import read_rows_answer
from streamsketch.messages.stamps import Stamp
from streamsketch.model.answer import Answer, Answers
from streamsketch.model.background import Background
from streamsketch.model.labels import Requests
from streamsketch.model.outputs import Outputs
from streamsketch.transport.broker import Broker
from streamsketch.transport.clock import SYSTEM_CLOCK


class Client:
    """Sends requests to the costs topic of a worker's config, and waits for their answers.

    `config` is the path of the worker's config file, which by default is found as `streamsketch run` finds it.
    `timeout` is the number of seconds that a whole call may take. With `stamp="model"`, only a worker with exactly this
    model answers. With `stamp="names"`, so does one whose model has the same names in the same order.

    An answer holds the columns and rows that the config's `outputs` select, and no duals if `duals` is false. Calls
    from several threads take turns, and a forked child process opens connections of its own.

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
        self._config = config
        self._duals = duals
        self._stamp = stamp
        self._given_broker = broker
        self._clock = broker.clock if broker else SYSTEM_CLOCK
        self._lock = threading.Lock()
        self._is_closed = False
        self._start_exchange()
        self._exchange.connect()
        _ALL_CLIENTS.add(self)

    def solve(self, cost: Requests, *, timeout: float | None = None) -> Answer:
        """Answer one cost: a vector, or a dict or Series by name.

        Raises `CostError` or `MessageTooLarge` if the request cannot be sent, `DeadLetter` if the worker refuses it,
        and `AnswerTimeout` if no reply comes in time.

        >>> with Client("config.yaml") as client:
        ...     client.solve([3, 5, 1], timeout=10).x
        array([4., 5., 1.])
        """
        requests = self.model.check_costs(cost)[None].copy()
        return self._ask(requests, timeout).labelled(self.outputs, None, Background(requests))[0]

    def solve_many(self, costs: Requests, *, timeout: float | None = None) -> Answers:
        """Answer each row of `costs`. The rows go in as many messages as needed. If any row is bad, none is sent.

        >>> with Client("config.yaml") as client:
        ...     client.solve_many([[3, 5, 1], [1, 5, 3]]).objective
        array([38., 40.])
        """
        requests = self.model.check_costs(costs, ndim=2).copy()
        return self._ask(requests, timeout).labelled(self.outputs, self.model._index_of(costs), Background(requests))

    def close(self) -> None:
        """Close the connections, as the end of a `with` block does.

        >>> client = Client("config.yaml")
        >>> client.close()
        """
        with self._lock:
            self._is_closed = True
            self._close_exchange()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _start_exchange(self) -> None:
        from streamsketch.transport.kafka import KafkaBroker  # slow, and `from streamsketch import *` need not wait

        broker = self._given_broker or KafkaBroker(self._config.kafka)
        self._exchange = Exchange(broker, self._config, self.outputs)
        self._close_exchange = weakref.finalize(self, self._exchange.close)

    def _start_in_child(self) -> None:
        """After a fork the connections and the tokens are the parent's, and so may be the thread with the lock."""
        self._lock = threading.Lock()
        self._close_exchange.detach()

    def _ask(self, costs: FloatArray, timeout: float | None) -> Answers:
        deadline = CallDeadline.after(self.timeout if timeout is None else _checked(timeout), self._clock)
        if not len(costs):
            return self._no_answers()
        parts = self._take_turn(costs, deadline)
        ordered = [parts[first_row] for first_row in sorted(parts)]
        arrays: list[Any] = [np.concatenate([getattr(part, each.name) for part in ordered]) for each in fields(Answers)]
        return Answers(*arrays)

    def _take_turn(self, costs: FloatArray, deadline: CallDeadline) -> dict[int, Answers]:
        """The answers of each message, by its first row."""

        def encode(rows: range) -> Outgoing:
            topic = self._config.kafka.costs_topic
            return encode_rows(costs[rows.start : rows.stop], self.model, topic, duals=self._duals, stamp=self._stamp)

        if not self._lock.acquire(timeout=min(deadline.timeout, threading.TIMEOUT_MAX)):
            busy = f"other threads have kept the client busy for {deadline.timeout:g} s"
            raise AnswerTimeout(f"{busy}; give each thread a client of its own")
        try:
            if self._is_closed:
                raise StreamsketchError("the client is closed")
            is_inherited = not self._close_exchange.alive
            if is_inherited:
                self._start_exchange()
            call = RowsCall(self._exchange, encode, self._duals, deadline)
            return {first_row: self._read(reply) for first_row, reply in call.replies(len(costs))}
        finally:
            self._lock.release()

    def _read(self, reply: Reply) -> Answers:
        expected = self.outputs.fingerprint_with_duals if "duals" in reply.headers else self.outputs.fingerprint
        if reply.headers.get("outputs-fingerprint") != expected.encode():
            advice = "give the client the same model and `outputs` as the worker"
            raise ConfigError(f"the worker answers with other columns or rows than this client expects; {advice}")
        return read_rows_answer(*reply)

    def _no_answers(self) -> Answers:
        x = np.empty((0, self.outputs.num_columns))
        duals = np.empty((0, self.outputs.num_rows if self._duals else 0))
        status, route, reason = np.empty((3, 0), object)
        return Answers(status, x, np.empty(0), duals, route, np.empty(0, np.bool_), reason)


def _checked(timeout: object) -> float:
    if not isinstance(timeout, Real) or not float(timeout) > 0:
        raise SettingsError(f"timeout must be a positive number of seconds, not {timeout!r}")
    return float(timeout)


_ALL_CLIENTS: weakref.WeakSet[Client] = weakref.WeakSet()


def _after_fork_in_child() -> None:
    for client in list(_ALL_CLIENTS):
        client._start_in_child()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork_in_child)

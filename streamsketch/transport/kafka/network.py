"""kafka-python's network layer, mended where no option reaches."""

from collections.abc import Callable
from functools import partial
from typing import Any

from kafka import errors
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

from streamsketch.transport.kafka.errors import is_bad_certificate
from streamsketch.transport.kafka.oauth import OAuthTokens
from streamsketch.transport.kafka.receiving import receive


class Network(KafkaNetClient):  # type: ignore[misc]
    def __init__(self, **configs: Any) -> None:
        selector = NetworkSelector(**configs)
        super().__init__(selector, _Connections(selector, **configs))
        # The option never gets this far by itself, and a request for metadata would bring a deleted topic back.
        self.cluster.config["allow_auto_create_topics"] = configs.get("allow_auto_create_topics", False)

    @property
    def last_failure(self) -> BaseException | None:
        """A failed bootstrap raises only a time-out. This is its cause, such as a wrong CA."""
        failure: BaseException | None = self._manager.last_failure
        return failure


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    last_failure: BaseException | None = None
    _has_new_token = False
    """Whether the last login that failed is worth another attempt."""

    def get_connection(self, node_id: Any, *arguments: Any, **keywords: Any) -> Any:
        is_bootstrap = self.cluster.is_bootstrap(node_id)
        failure = self.last_failure
        if is_bootstrap and failure and self._would_fail_again(failure):
            raise failure  # or the same password or certificate would be tried until the deadline
        is_new = node_id not in self._conns
        connection = super().get_connection(node_id, *arguments, **keywords)
        if is_new:
            _write_all_in_flight(connection)
            connection.close_future.add_errback(self._note_rejected_token)
        if is_bootstrap:
            connection.init_future.add_errback(self._note_failure)
        return connection

    def least_loaded_node(self) -> Any:
        """Any broker can give metadata, so ask one that is known to answer: the list still has those that hang."""
        node = super().least_loaded_node()
        if node is None or self._is_connected(node):
            return node
        reached = {(each.host, each.port) for each in self.cluster.bootstrap_brokers()}
        brokers = [each for each in self.cluster.brokers() if not self.connection_delay(each.node_id)]
        known = (each.node_id for each in brokers if (each.host, each.port) in reached)
        return next(known, node)

    async def _build_transport(self, node: Any, timeout_at: float | None = None) -> Any:
        transport = await super()._build_transport(node, timeout_at)
        transport._sock_recv = partial(receive, transport)
        return transport

    def _would_fail_again(self, failure: BaseException) -> bool:
        return _is_final(failure) and not self._has_new_token

    def _is_connected(self, node_id: Any) -> bool:
        return node_id in self._conns and bool(self._conns[node_id].connected)

    def _note_rejected_token(self, error: BaseException) -> None:
        tokens = self.config["sasl_oauth_token_provider"]
        if isinstance(tokens, OAuthTokens) and isinstance(error, errors.SaslAuthenticationFailedError):
            self._has_new_token = tokens.renew_after_rejection()

    def _note_failure(self, error: BaseException) -> None:
        # The last attempt may merely have run out of time.
        if self.last_failure is None or not isinstance(error, errors.KafkaTimeoutError):
            self.last_failure = error


def _write_all_in_flight(connection: Any) -> None:
    """Makes sure that a request which counts as in flight is also written.

    One that has waited for a login, or for the end of throttling, counts at once, but is not written while the
    connection is at its limit of requests. So it may itself keep the connection there until it times out. Writing it
    reorders nothing, since the producer holds back a partition's next batch until the last one is settled.
    """

    def then_write(method: Callable[..., None], *arguments: Any) -> None:
        method(*arguments)
        is_held_by_limit_alone = connection.paused == {"max_in_flight"}
        if is_held_by_limit_alone and connection.transport and (unwritten := connection.parser.send_bytes()):
            connection.transport.write(unwritten)

    connection.send_buffered = partial(then_write, connection.send_buffered)
    connection.unpause = partial(then_write, connection.unpause)


def _is_final(error: BaseException) -> bool:
    is_login = isinstance(error, errors.SaslAuthenticationFailedError | errors.UnsupportedSaslMechanismError)
    return is_login or is_bad_certificate(error)

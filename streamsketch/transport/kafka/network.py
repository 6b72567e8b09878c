"""kafka-python's network layer, mended where no option reaches."""

from functools import partial
from typing import Any

from kafka import errors
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

from streamsketch.transport.kafka.errors import is_bad_certificate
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

    def get_connection(self, node_id: Any, *arguments: Any, **keywords: Any) -> Any:
        if not self.cluster.is_bootstrap(node_id):
            return super().get_connection(node_id, *arguments, **keywords)
        if self.last_failure and _is_final(self.last_failure):
            raise self.last_failure  # or the same password or certificate would be tried until the deadline
        connection = super().get_connection(node_id, *arguments, **keywords)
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

    def _is_connected(self, node_id: Any) -> bool:
        return node_id in self._conns and bool(self._conns[node_id].connected)

    def _note_failure(self, error: BaseException) -> None:
        # The last attempt may merely have run out of time.
        if self.last_failure is None or not isinstance(error, errors.KafkaTimeoutError):
            self.last_failure = error


def _is_final(error: BaseException) -> bool:
    is_login = isinstance(error, errors.SaslAuthenticationFailedError | errors.UnsupportedSaslMechanismError)
    return is_login or is_bad_certificate(error)

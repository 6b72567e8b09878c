"""Liveness and readiness, and the HTTP server that shows them and the metrics."""

import logging
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from prometheus_client.exposition import choose_encoder

from streamsketch.config import MetricsSection
from streamsketch.errors import ConfigError
from streamsketch.transport.clock import SYSTEM_CLOCK, Clock
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

_STOP_POLL_SECONDS = 0.1
"""How often the server looks whether it is to stop."""


class Health:
    """What /readyz and /healthz report.

    Liveness fails in two cases. Either the loop has stopped turning, which `made_progress` tracks. Or it turns without
    serving although the cluster is well, which `served` and the `Watchdog` track.
    """

    def __init__(self, metrics: Metrics, stall_seconds: float, clock: Clock = SYSTEM_CLOCK) -> None:
        self._stall_seconds = stall_seconds
        self._clock = clock
        self._last_progress: float | None = None
        self.last_served: float | None = None
        self._stuck_since: float | None = None
        self._find_problem: Callable[[], str | None] = lambda: "starting"
        self.is_serving = False
        """True from a call of `ready` until the next of `not_ready`."""
        metrics.set("ready", lambda: self.why_not_ready() is None)
        metrics.set("last_progress_timestamp_seconds", lambda: clock.time() - self._seconds_still())

    def made_progress(self) -> None:
        """Waiting for the broker is progress too: a restart would not bring the broker back."""
        self._last_progress = self._clock.monotonic()

    def served(self) -> None:
        """The worker has done all that the broker lets it do. `Watchdog` looks into a long time without this."""
        self.last_served = self._clock.monotonic()

    def found_stuck(self, since: float | None) -> None:
        """`since` is the value of `last_served` at which the worker is stuck, or None if it is not stuck."""
        self._stuck_since = since

    def not_ready(self, reason: str) -> None:
        self._find_problem = lambda: reason
        self.is_serving = False

    def ready(self, unless: Callable[[], str | None]) -> None:
        """`unless` is asked at each probe, on the server's thread, since the loop may be waiting for the broker."""
        self._find_problem = unless
        self.is_serving = True

    def why_not_ready(self) -> str | None:
        return self._find_problem()

    def why_not_alive(self) -> str | None:
        seconds = self._seconds_still()
        if seconds > self._stall_seconds:
            return f"the loop has made no progress for {seconds:.0f} s"
        return self.why_stuck()

    def why_stuck(self) -> str | None:
        since = self._stuck_since
        if since is None or since != self.last_served:
            return None
        seconds = self._clock.monotonic() - since
        return f"the worker has made no progress for {seconds:.0f} s, although the cluster answers a fresh probe"

    def _seconds_still(self) -> float:
        """Zero before the loop starts, since loading and compiling take as long as they take."""
        return 0.0 if self._last_progress is None else self._clock.monotonic() - self._last_progress


@contextmanager
def serve_http(address: MetricsSection, health: Health, metrics: Metrics) -> Iterator[None]:
    try:
        server = _Server(address, health, metrics)
    except (OSError, UnicodeError) as error:
        where = f"{address.host}:{address.port} (metrics.host, metrics.port)"
        raise ConfigError(f"cannot serve metrics on {where}: {error}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(_STOP_POLL_SECONDS,), name="http", daemon=True).start()
        host = f"[{address.host}]" if ":" in address.host else address.host
        log.info("Serving http://%s:%d/metrics, /healthz and /readyz", host, server.server_address[1])
        try:
            yield
        finally:
            server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, address: MetricsSection, health: Health, metrics: Metrics) -> None:
        self.health = health
        self.metrics = metrics
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        super().__init__((address.host, address.port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("An HTTP request failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        health = self.server.health
        match self.path.partition("?")[0].rstrip("/"):
            case "/metrics":
                encode, content_type = choose_encoder(self.headers.get("Accept", ""))
                self._respond(HTTPStatus.OK, encode(self.server.metrics.registry), content_type)
            case "/healthz":
                self._respond_to_probe(health.why_not_alive())
            case "/readyz":
                self._respond_to_probe(health.why_not_ready())
            case _:
                self._respond(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n")

    do_HEAD = do_GET  # noqa: N815

    def _respond_to_probe(self, problem: str | None) -> None:
        self._respond(HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK, f"{problem or 'ok'}\n".encode())

    def _respond(self, status: HTTPStatus, body: bytes, content_type: str = "text/plain; charset=utf-8") -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Probes and scrapes are not worth a line each."""

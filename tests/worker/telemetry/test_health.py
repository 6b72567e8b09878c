import pytest

from streamsketch.cli.showcase.processes import free_port
from streamsketch.cli.showcase.status import Scrape, fetch
from streamsketch.config import MetricsSection
from streamsketch.errors import ConfigError
from streamsketch.worker.telemetry.health import Health, serve_http
from streamsketch.worker.telemetry.metrics import Metrics


@pytest.fixture
def served(clock):
    metrics, address = Metrics(), MetricsSection(port=free_port())
    health = Health(metrics, stall_seconds=60, clock=clock)
    with serve_http(address, health, metrics):
        yield address.port, health, metrics


def test_liveness_follows_the_loop(served, clock):
    port, health, _ = served
    assert fetch(port, "/healthz") == (200, "ok")
    health.made_progress()
    clock.sleep(60)
    assert fetch(port, "/healthz") == (200, "ok")
    clock.sleep(1)
    assert fetch(port, "/healthz") == (503, "the loop has made no progress for 61 s")
    health.made_progress()
    assert fetch(port, "/healthz") == (200, "ok")


def test_readiness_gives_its_reason(served):
    port, health, _ = served
    health.not_ready("compiling")
    assert (fetch(port, "/readyz"), Scrape(port)("ready")) == ((503, "compiling"), 0)
    health.ready(unless=lambda: None)
    assert (fetch(port, "/readyz?verbose"), Scrape(port)("ready")) == ((200, "ok"), 1)
    assert fetch(port, "/other")[0] == 404


def test_a_histogram_takes_whole_batches(served):
    port, _, metrics = served
    for values in [0.001, 0.002, 5000], [], [0.0]:
        metrics.observe("latency_seconds", values)
    scrape = Scrape(port)
    assert [scrape("latency_seconds_bucket", le=edge) for edge in ("0.001", "0.0025", "1800.0", "+Inf")] == [2, 3, 3, 4]
    assert (scrape("latency_seconds_count"), scrape("latency_seconds_sum")) == (4, pytest.approx(5000.003))


def test_a_port_in_use_is_an_error_that_names_the_key(served):
    port, health, metrics = served
    with pytest.raises(ConfigError, match=r"metrics\.port"), serve_http(MetricsSection(port=port), health, metrics):
        pass

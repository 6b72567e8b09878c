"""SASL OAUTHBEARER, against the proxy and a token endpoint on loopback."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from streamsketch.cli.showcase.processes import HOST
from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, ConfigError, Refused
from streamsketch.transport.kafka import KafkaBroker, oauth
from tests.transport.brokers import PATIENT
from tests.transport.proxy import proxied_broker
from tests.waiting import wait_for


class Issue(BaseHTTPRequestHandler):
    def do_POST(self):
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        self.server.requests.append((login, self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(self.server.grant).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def endpoint(monkeypatch):
    monkeypatch.setattr("streamsketch.transport.kafka.oauth.TIMEOUT_SECONDS", 60)
    with HTTPServer((HOST, 0), Issue) as server:
        server.requests, server.status, server.grant = [], 200, {"access_token": "first", "expires_in": 3600}
        url = f"http://{HOST}:{server.server_port}/token"
        server.sasl = {"token_url": url, "client_id": "planner", "client_secret": "hunter2:&", "scope": "kafka write"}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with proxied_broker(tmp_path_factory.mktemp("oauth")) as (server, proxy):
        proxy.address = server.address
        yield proxy


def broker_for(cluster, **sasl):
    sasl = {"mechanism": "OAUTHBEARER"} | sasl
    return KafkaBroker(KafkaSection(bootstrap_servers=cluster.address, sasl=sasl, **PATIENT))


def connects(broker, cluster, expected_token):
    cluster.passwords = {"token": expected_token}
    with broker.admin() as admin, broker.producer(), broker.consumer():
        return admin.describe(["absent"]) == {}


def test_a_token_file_is_read_again_and_may_be_briefly_missing(cluster, tmp_path):
    path = tmp_path / "token"
    with pytest.raises(ConfigError, match=r"kafka\.sasl\.token_file"):
        broker_for(cluster, token_file=path)
    path.write_text("first\n")
    broker = broker_for(cluster, token_file=path, extensions="logicalCluster=lkc-1")
    assert connects(broker, cluster, "first logicalCluster=lkc-1")
    path.write_text("second")
    assert connects(broker, cluster, "second logicalCluster=lkc-1")
    path.unlink()
    assert connects(broker, cluster, "second logicalCluster=lkc-1")
    with pytest.raises(Refused, match="SaslAuthenticationFailed") as refusal:
        connects(broker, cluster, "third")
    assert "second" not in str(refusal.value)


def test_one_token_serves_all_the_clients(cluster, endpoint):
    assert connects(broker_for(cluster, **endpoint.sasl), cluster, "first")
    assert endpoint.requests == [("planner:hunter2%3A%26", "grant_type=client_credentials&scope=kafka+write")]


def test_an_old_token_is_renewed_and_is_kept_while_the_endpoint_fails(cluster, endpoint):
    endpoint.grant["expires_in"] = 0
    broker = broker_for(cluster, **endpoint.sasl)
    assert connects(broker, cluster, "first")
    endpoint.grant["access_token"] = "second"
    assert connects(broker, cluster, "second")
    endpoint.status = 503
    assert connects(broker, cluster, "second")


def test_a_token_that_the_broker_rejects_is_replaced_at_once(cluster, endpoint):
    broker = broker_for(cluster, **endpoint.sasl)
    assert connects(broker, cluster, "first")
    endpoint.grant["access_token"] = "second"
    assert connects(broker, cluster, "second")
    assert len(endpoint.requests) == 2


def test_a_token_that_is_rejected_on_an_open_connection_is_replaced(cluster, endpoint, monkeypatch):
    monkeypatch.setattr(cluster, "session_lifetime_ms", 1000)
    cluster.passwords = {"token": "first"}
    with broker_for(cluster, **endpoint.sasl).admin() as admin:
        admin.describe(["absent"])
        endpoint.grant["access_token"] = cluster.passwords["token"] = "second"
        wait_for(lambda: len(endpoint.requests) == 2, "a request for another token", seconds=30)


def test_a_broker_that_takes_no_token_does_not_flood_the_endpoint(cluster, endpoint, clock, monkeypatch):
    monkeypatch.setattr(oauth, "time", clock)
    broker = broker_for(cluster, **endpoint.sasl)
    for _ in range(3):
        with pytest.raises(Refused, match="SaslAuthenticationFailed"):
            connects(broker, cluster, "another")
    assert len(endpoint.requests) == 2
    endpoint.grant["access_token"] = "another"
    clock.sleep(oauth.RETRY_SECONDS)
    assert connects(broker, cluster, "another")


@pytest.mark.parametrize(
    ("status", "grant", "kind", "words"),
    [
        (401, {}, Refused, "HTTP status 401"),
        (401, {"error": "invalid_client", "error_description": "hunter2:&"}, Refused, r"401 \(error: invalid_client\)"),
        (400, {"error": "no client with hunter2:&"}, Refused, "HTTP status 400$"),
        (400, {"error": "one\ntwo"}, Refused, "HTTP status 400$"),
        (400, {"error": {"code": 1}}, Refused, "HTTP status 400$"),
        (503, {"error": "temporarily_unavailable"}, BrokerError, "temporarily_unavailable"),
        (200, {"error": "invalid_scope"}, Refused, "invalid_scope"),
        (302, {}, Refused, "HTTP status 302"),
        (503, {}, BrokerError, "HTTP status 503"),
        (200, ["hunter2"], Refused, "not JSON with an access_token"),
    ],
)
def test_a_failing_endpoint_is_named(cluster, endpoint, status, grant, kind, words):
    endpoint.status, endpoint.grant = status, grant
    with pytest.raises(BrokerError, match=f"kafka.sasl.token_url.*{words}") as error:
        connects(broker_for(cluster, **endpoint.sasl), cluster, "first")
    assert type(error.value) is kind
    assert "hunter2" not in str(error.value)

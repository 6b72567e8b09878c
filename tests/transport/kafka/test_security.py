"""TLS and SASL, through a proxy that ends both in front of the broker."""

import ssl
import threading

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.topics import open_costs_producer
from tests.transport.brokers import PATIENT, PATIENT_PRODUCER
from tests.transport.proxy import proxied_rig
from tests.waiting import wait_for
from tests.worker.rig import freight_costs

PASSWORD = "correct horse"
KEY_PASSWORD = "battery staple"


@pytest.fixture
def secured(tmp_path):
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics()
        rig.send_costs(freight_costs(5))
        yield rig, proxy


def require_tls(proxy, folder, mutual=False, name="127.0.0.1"):
    """Returns the keys of kafka.tls that fit."""
    authority = trustme.CA()
    proxy.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(proxy.tls)
    authority.cert_pem.write_to_path(folder / "ca.pem")
    if not mutual:
        return {"ca_file": str(folder / "ca.pem")}
    authority.configure_trust(proxy.tls)
    proxy.tls.verify_mode = ssl.CERT_REQUIRED
    client = authority.issue_cert("worker.test")
    client.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    key = serialization.load_pem_private_key(client.private_key_pem.bytes(), None)
    encryption = serialization.BestAvailableEncryption(KEY_PASSWORD.encode())
    (folder / "key.pem").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
    )
    return {f"{part}_file": str(folder / f"{part}.pem") for part in ("ca", "cert", "key")}


def send_one(rig, patience_ms=60_000, **security):
    producer = PATIENT_PRODUCER | {"bootstrap_timeout_ms": patience_ms}
    kafka = KafkaSection(bootstrap_servers=rig.broker.address, costs_topic=rig.costs, producer=producer, **security)
    with open_costs_producer(KafkaBroker(kafka), kafka) as producer:
        return not producer.deliver([Outgoing(rig.costs, b"[]", None, [])])


def test_a_worker_answers_over_mutual_tls_and_scram_and_logs_no_secret(secured, tmp_path):
    rig, proxy = secured
    tls = require_tls(proxy, tmp_path, mutual=True)
    proxy.passwords = {"alice": PASSWORD}
    (tmp_path / "password").write_bytes(f"{PASSWORD}\r\n".encode())
    sasl = {"mechanism": "SCRAM-SHA-512", "username": "alice", "password_file": "password"}
    environment = {"STREAMSKETCH_KAFKA__TLS__KEY_PASSWORD": KEY_PASSWORD}
    kafka = {"tls": tls, "sasl": sasl, "sketch_topic": rig.sketch}
    worker = rig.start_worker(env=environment, kafka=kafka, logging={"level": "debug"}).wait_ready()
    worker.wait_for_metric("latency_seconds_count", 5)
    proxy.tls = proxy.passwords = None
    rig.check_replies()
    worker.stop()
    assert proxy.seen["SCRAM-SHA-512"] >= 4
    assert PASSWORD not in worker.log
    assert KEY_PASSWORD not in worker.log


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256"])
def test_sasl_takes_the_right_password_and_names_a_wrong_one_without_showing_it(secured, mechanism):
    rig, proxy = secured
    proxy.passwords = {"alice": PASSWORD}
    sasl = {"mechanism": mechanism, "username": "alice"}
    assert send_one(rig, sasl=sasl | {"password": PASSWORD})
    assert proxy.seen[mechanism]
    with pytest.raises(Refused, match="SaslAuthenticationFailed") as error:
        send_one(rig, sasl=sasl | {"password": "hunter2"})
    assert "hunter2" not in str(error.value)
    assert proxy.seen["refused logins"] == 1


def test_a_wrong_password_ends_a_starting_worker_with_status_1(secured):
    rig, proxy = secured
    proxy.passwords = {"alice": PASSWORD}
    sasl = {"mechanism": "SCRAM-SHA-512", "username": "alice", "password": "hunter2"}
    worker = rig.start_worker(kafka={"sasl": sasl, "startup_seconds": 1} | PATIENT)
    assert worker.wait_exit() == 1
    assert "SaslAuthenticationFailed" in worker.log.splitlines()[-1]
    assert "WARNING" not in worker.log


def test_secrets_that_are_briefly_missing_stop_no_connection_and_new_ones_are_picked_up(secured, tmp_path, caplog):
    rig, proxy = secured
    tls, password = require_tls(proxy, tmp_path), tmp_path / "password"
    proxy.passwords = {"alice": PASSWORD}
    password.write_text(PASSWORD)
    sasl = {"mechanism": "PLAIN", "username": "alice", "password_file": password}
    broker = KafkaBroker(KafkaSection(bootstrap_servers=rig.broker.address, tls=tls, sasl=sasl, **PATIENT))

    def connects():
        with broker.admin() as admin:
            return rig.costs in admin.describe([rig.costs])

    for mishap in password.unlink, password.touch:
        mishap()
        assert connects()
    assert caplog.text.count("using what was last read") == 2
    proxy.passwords = {"alice": "new"}
    password.write_text("new")
    assert connects()
    (tmp_path / "ca.pem").unlink()
    assert connects()


def test_a_certificate_without_an_authority_key_identifier_needs_strictness_off(secured, tmp_path, monkeypatch):
    rig, proxy = secured
    add = x509.CertificateBuilder.add_extension

    def add_no_identifier(builder, extension, critical):
        return builder if isinstance(extension, x509.AuthorityKeyIdentifier) else add(builder, extension, critical)

    monkeypatch.setattr(x509.CertificateBuilder, "add_extension", add_no_identifier)
    tls = require_tls(proxy, tmp_path)

    def strict_by_default(*arguments, create=ssl.create_default_context, **keywords):  # as from Python 3.13
        context = create(*arguments, **keywords)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict_by_default)
    with pytest.raises(Refused, match=r"Missing Authority Key Identifier.*kafka\.tls\.strict: false"):
        send_one(rig, tls=tls)
    assert send_one(rig, tls=tls | {"strict": False})


def test_a_wrong_ca_is_refused_by_name_and_leaves_no_thread(secured, tmp_path):
    rig, proxy = secured
    tls = require_tls(proxy, tmp_path)
    assert send_one(rig, tls=tls)
    trustme.CA().cert_pem.write_to_path(tls["ca_file"])
    before = set(threading.enumerate())
    with pytest.raises(Refused, match="certificate verify failed"):
        send_one(rig, tls=tls)

    def left_behind():
        return [thread for thread in set(threading.enumerate()) - before if thread.name.startswith("kafka")]

    wait_for(lambda: not left_behind(), left_behind)


def test_the_host_name_is_checked_unless_that_is_turned_off(secured, tmp_path):
    rig, proxy = secured
    tls = require_tls(proxy, tmp_path, name="another.test")
    with pytest.raises(Refused, match="mismatch"):
        send_one(rig, tls=tls)
    assert send_one(rig, tls=tls | {"check_hostname": False})


def test_mutual_tls_fails_without_a_client_certificate(secured, tmp_path):
    rig, proxy = secured
    tls = require_tls(proxy, tmp_path, mutual=True)
    with pytest.raises(BrokerError, match=f"cannot connect to Kafka at {rig.broker.address}"):
        send_one(rig, patience_ms=1500, tls={"ca_file": tls["ca_file"]})

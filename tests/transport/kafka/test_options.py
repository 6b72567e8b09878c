import pytest

from streamsketch.config import KafkaSection
from streamsketch.errors import ConfigError
from streamsketch.transport.kafka.options import admin_options, consumer_options, producer_options


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"consumer": {"session.timeout.ms": 1}},
            r"kafka.consumer.session.timeout.ms; did you mean 'session_timeout_ms'",
        ),
        ({"consumer": {"enable_auto_commit": True}}, "enable_auto_commit must stay false"),
        ({"consumer": {"group_id": "a"}}, "set kafka.group_id"),
        ({"consumer": {"max_poll_records": "many"}}, "max_poll_records must be a number"),
        ({"producer": {"acks": 0}}, "acks must be"),
        ({"tls": {"ca_file": "absent.pem"}}, "kafka.tls.ca_file: cannot load"),
        ({"tls": {"cert_file": __file__}}, "kafka.tls.cert_file"),
        ({"sasl": {"mechanism": "PLAIN", "username": "a", "password_file": "absent"}}, "kafka.sasl.password_file"),
    ],
)
def test_bad_options_are_refused_by_name(keys, words):
    kafka = KafkaSection(**keys)
    with pytest.raises(ConfigError, match=words):
        consumer_options(kafka), producer_options(kafka)


def test_security_handed_on_to_the_consumer_also_serves_the_admin_client():
    options = admin_options(KafkaSection(consumer={"security_protocol": "SSL", "ssl_cafile": "a"}))
    assert (options["security_protocol"], options["ssl_cafile"]) == ("SSL", "a")


def test_a_reply_counts_as_sent_only_once_every_in_sync_replica_has_it():
    assert producer_options(KafkaSection())["acks"] in (-1, "all")


def test_the_consumer_reads_no_open_or_aborted_transaction_and_commits_nothing_by_itself():
    options = consumer_options(KafkaSection())
    assert (options["isolation_level"], options["enable_auto_commit"]) == ("read_committed", False)

import pytest

from streamsketch.lp.model import Model
from streamsketch.worker.client_options import admin_options, consumer_options, producer_options
from streamsketch.worker.config import KafkaSection
from streamsketch.worker.config_file import ConfigError
from streamsketch.worker.pace import Pace, batch_size
from tests.worker.farm import FARM, make_config


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"consumer": {"session.timeout.ms": 1}},
            r"kafka.consumer.session.timeout.ms \(did you mean session_timeout_ms",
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
    options = admin_options(consumer_options(KafkaSection(consumer={"security_protocol": "SSL", "ssl_cafile": "a"})))
    assert (options["security_protocol"], options["ssl_cafile"]) == ("SSL", "a")


@pytest.mark.parametrize("time_limit", [None, 60, 1])
@pytest.mark.parametrize("interval", [3, 300])
def test_a_turn_fits_in_the_poll_interval(time_limit, interval):
    consumer = {"max_poll_interval_ms": 1000 * interval}
    pace = Pace.of(make_config(solver={"time_limit": time_limit}, kafka={"consumer": consumer}))
    assert 2 * pace.budget_seconds + pace.time_limit <= 0.75 * interval
    assert pace.time_limit == time_limit or pace.time_limit == interval / 2


def test_a_large_model_gets_short_batches():
    assert batch_size(make_config(), FARM) == 500
    assert batch_size(make_config(), Model.from_arrays([1.0] * 100_000)) == 20

import json
import re
from dataclasses import asdict
from functools import reduce
from pathlib import Path

import pytest
import yaml

from streamsketch.config.loading import config_keys, load_config
from streamsketch.errors import ConfigError
from streamsketch.settings import Settings
from tests.messages.schemas import ROOT

MINIMAL = "# réglages\nmodel: {path: plan.mps}\nkafka:\n  group_id: planners\n"
KEYS = [key for key, _ in config_keys()]


@pytest.fixture
def load(tmp_path):
    def load(content=MINIMAL, **environment):
        path = tmp_path / "config.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, {f"STREAMSKETCH_{name}": value for name, value in environment.items()})

    return load


def test_the_shipped_file_shows_every_key_with_its_default(load):
    text = (ROOT / "config.yaml").read_text()
    assert load(text) == load("model: {path: plan.mps}")
    for key in KEYS:
        assert key[-1] in reduce(dict.get, key[:-1], yaml.safe_load(text))


def test_the_solver_section_is_the_solvers_settings(load):
    assert load().solver.model_dump() == asdict(Settings())


def test_paths_are_relative_to_the_file_that_holds_them(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path.parent)
    monkeypatch.setenv("HOME", "/home/someone")
    config = load(
        MINIMAL + "  tls: {ca_file: ~/ca.pem}\n  consumer: {ssl_cafile: ca.pem}", KAFKA__TLS__CERT_FILE="me.pem"
    )
    assert (config.model.path, config.checkpoint.directory) == (tmp_path / "plan.mps", tmp_path / "state")
    assert config.kafka.consumer["ssl_cafile"] == str(tmp_path / "ca.pem")
    assert (config.kafka.tls.ca_file, config.kafka.tls.cert_file) == (
        Path("/home/someone/ca.pem"),
        Path.cwd() / "me.pem",
    )


def test_the_environment_alone_can_set_every_key(load, tmp_path, monkeypatch):
    text = (ROOT / "config.yaml").read_text()
    environment = {}
    for key in KEYS:
        value = reduce(dict.get, key, yaml.safe_load(text))
        as_text = value if isinstance(value, str) else "" if value is None else json.dumps(value)
        environment["STREAMSKETCH_" + "__".join(key).upper()] = as_text
    expected = load(text)
    (tmp_path / "config.yaml").unlink()
    monkeypatch.chdir(tmp_path)
    assert load_config(None, environment) == expected


def test_the_environment_wins_and_keeps_text_as_text(load):
    config = load(
        KAFKA__GROUP_ID="007",
        KAFKA__BOOTSTRAP_SERVERS="127.0.0.1:1, [::1]:2",
        KAFKA__CONSUMER__SESSION_TIMEOUT_MS="7000",
        KAFKA__PRODUCER__SASL_PLAIN_PASSWORD="0123",
        KAFKA__SASL__MECHANISM="plain",
        KAFKA__SASL__USERNAME="null",
        KAFKA__SASL__PASSWORD="[yes]",
        SOLVER__RHO="1e-2",
        SOLVER__FORGETTING="false",
        CHECKPOINT__DIRECTORY="",
        METRICS_PORT="tcp://127.0.0.1:9108",  # from a Kubernetes Service
    )
    kafka = config.kafka
    assert (kafka.group_id, kafka.bootstrap_servers) == ("007", ["127.0.0.1:1", "[::1]:2"])
    assert (kafka.consumer, kafka.producer) == ({"session_timeout_ms": 7000}, {"sasl_plain_password": "0123"})
    assert (kafka.sasl.username, kafka.sasl.password.get_secret_value()) == ("null", "[yes]")
    assert (config.solver.rho, config.solver.forgetting, config.checkpoint.directory) == (0.01, False, None)
    assert not re.search(r"0123|\[yes", repr(config))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", " \t\r\n", "\r"])
def test_loads_what_windows_editors_save(load, encoding, newline):
    assert load(MINIMAL.replace("\n", newline).encode(encoding)) == load()


def test_loads_what_was_pasted_with_no_break_spaces(load):
    assert load(MINIMAL.replace(" ", "\xa0")) == load()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "model.path is required"),
        ("- a", "must hold keys"),
        ("model: plan.mps", "model must hold keys"),
        (MINIMAL + "  cost_topic: a", "unknown key kafka.cost_topic; did you mean 'costs_topic'?"),
        (MINIMAL + "rho: 0.1", "unknown key rho; did you mean 'solver.rho'?"),
        (MINIMAL + "1: 2", "1"),
        ('model: {path: "models\\0.mps"}', "null character"),
        ("model: {path: a.lp}\nkafka: {bootstrap_servers: '127.0.0.1:90920'}", "kafka.bootstrap_servers"),
        (MINIMAL + "solver: {delta: 2}", "solver.delta must be"),
        (MINIMAL + "metrics: {port: high}", "metrics.port: input should be a valid integer"),
        (MINIMAL + "metrics: {port: true}", "metrics.port: must be a number"),
        (MINIMAL + "checkpoint: {interval_seconds: .nan}", "checkpoint.interval_seconds"),
        (MINIMAL + "  costs_topic: a b", "kafka.costs_topic"),
        (MINIMAL + "  solutions_topic: costs", "kafka.solutions_topic must differ from costs_topic"),
        (MINIMAL + "  bootstrap_servers: kafka://127.0.0.1", "kafka.bootstrap_servers: each server"),
        (MINIMAL + "  sasl: {mechanism: PLAIN}", "kafka.sasl.mechanism needs a username"),
        (MINIMAL + "  group_id: again", "line 5: the key group_id appears twice"),
        (MINIMAL + "\tcosts_topic: a", "indent with spaces"),
        ('model: {path: "C:\\models\\plan.mps"}', "Windows path"),
        ("model: {path: blé.mps}".encode("cp1252"), "line 1: a value is not in UTF-8"),
        (MINIMAL + "  create_topics: !!bool maybe", "line 5: a value does not fit its type, bool"),
        (MINIMAL + "  timeout_seconds: !!int", "line 5: a value does not fit its type, int"),
        (MINIMAL + "  costs_topic: !!timestamp soon", "line 5: a value does not fit its type, timestamp"),
        (MINIMAL + "  costs_topic: 2025-13-01", "line 5: a value does not fit its type, timestamp; put it in quotes"),
        (MINIMAL + "  bootstrap_servers: !!set [a]", "line 5: expected a mapping"),
        (b"PK\x03\x04\x00\x00", "not a YAML text file"),
        pytest.param("a: " + "[" * 5000, "not a YAML text file", id="deep"),
        pytest.param("#" * 2**21, "larger than", id="large"),
    ],
)
def test_errors_name_the_cause(load, content, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        load(content)


def test_errors_name_the_variable(load):
    with pytest.raises(ConfigError, match=r"unknown key kafka.groupid \(from STREAMSKETCH_KAFKA__GROUPID\)"):
        load(KAFKA__GROUPID="a")


def test_a_variable_that_is_not_valid_yaml_stays_text(load):
    config = load(KAFKA__CONSUMER__CLIENT_ID="!!bool maybe")
    assert config.kafka.consumer == {"client_id": "!!bool maybe"}


@pytest.mark.parametrize(
    "line",
    [
        "sasl: {password: [hunter2]}",
        "sasl: {passwd: hunter2}",
        "sasl: {password: *hunter2}",
        "sasl: {password: !hunter2 }",
        "sasl: {password: 'hunter2}",
        "sasl: {password:hunter2}",
        "sasl: {password: hunter2, mechanism: PLAIN}",
    ],
)
def test_errors_never_show_a_password(load, line):
    with pytest.raises(ConfigError) as error:
        load(f"{MINIMAL}  {line}")
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("sasl", "words"),
    [
        ("mechanism: OAUTHBEARER", "kafka.sasl.mechanism OAUTHBEARER needs either token_file or token_url"),
        ("token_file: token", "kafka.sasl.mechanism must be OAUTHBEARER"),
        ("mechanism: oauthbearer, token_url: 'https://login.test', client_secret: hunter2", "needs a client_id"),
        ("mechanism: oauthbearer, token_url: 'login.test'", "kafka.sasl.token_url"),
        ("mechanism: oauthbearer, token_file: token, extensions: [hunter2]", "kafka.sasl.extensions"),
    ],
)
def test_incomplete_oauth_settings_are_named(load, sasl, words):
    with pytest.raises(ConfigError, match=words) as error:
        load(f"{MINIMAL}  sasl: {{{sasl}}}")
    assert "hunter2" not in str(error.value)

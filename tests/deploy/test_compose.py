"""The compose file against its schema, and its services against each other. test_image.py starts its worker."""

from pathlib import PurePosixPath
from urllib.parse import urlsplit

from streamsketch import read_model
from streamsketch.config.loading import load_config
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.metrics import Metrics
from tests.deploy.compose import FOLDER, SERVICES, worker_with
from tests.deploy.tools import CHECKOUT, DEPLOY, program, read_yaml, run
from tests.worker.farm import BOX, FARM, FARM_LP


def mounted_files(service):
    """The file here, by its path in the container."""
    volumes = (volume.split(":") for volume in SERVICES[service]["volumes"] if volume.startswith("."))
    return {PurePosixPath(target): (FOLDER / source).resolve(strict=True) for source, target, _ in volumes}


def test_it_follows_the_compose_specification():
    report = run(program("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", FOLDER / "compose.yaml")
    assert report.startswith("ok")


def test_ports_are_open_to_this_machine_alone():
    assert {port.split(":")[0] for service in SERVICES.values() for port in service.get("ports", [])} == {"127.0.0.1"}


def test_the_worker_is_built_from_the_checkout_and_finds_kafka_and_is_scraped(tmp_path, monkeypatch):
    worker = SERVICES["worker"]
    assert (FOLDER / worker["build"]["context"]).resolve() == CHECKOUT
    assert (CHECKOUT / worker["build"]["dockerfile"]).is_file()
    monkeypatch.chdir(tmp_path)
    config = load_config(None, worker_with()[0])
    assert config.worker.shutdown_seconds < int(worker["stop_grace_period"].removesuffix("s"))
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert config.kafka.bootstrap_servers[0] in [listener.partition("://")[2] for listener in advertised]

    files = mounted_files("prometheus")
    prometheus = read_yaml(files[PurePosixPath("/etc/prometheus/prometheus.yml")])
    assert prometheus["scrape_configs"][0]["static_configs"] == [{"targets": [f"worker:{config.metrics.port}"]}]
    assert config.metrics.host == "0.0.0.0"
    rule_files = [files[PurePosixPath("/etc/prometheus", name)] for name in prometheus["rule_files"]]
    assert rule_files == [DEPLOY / "prometheus/rules.yaml"]


def test_a_parameter_file_is_passed_only_if_one_is_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_config(None, worker_with()[0]).model.parameters is None
    (tmp_path / "farm.lp").write_text(FARM_LP)
    (tmp_path / "farm.yaml").write_text('vary: ["rhs:land"]')
    environment, files = worker_with(MODEL=str(tmp_path / "farm.lp"), PARAMETERS=str(tmp_path / "farm.yaml"))
    inside = load_config(None, environment).model
    model = read_model(files[str(inside.path)], parameters=files[str(inside.parameters)])
    assert list(model.parameter_names) == ["rhs:land"]


def test_the_worker_starts_on_the_volume_of_another_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    checkpoint = load_config(None, worker_with()[0]).checkpoint.model_copy(update={"directory": tmp_path})
    samples = []
    for model in FARM, BOX, FARM:
        state = State(model, {}, checkpoint, Metrics())
        state.solver.solve(model.costs)
        state.changed()
        state.save()
        samples.append(state.solver.certificate.samples)
    assert samples == [1, 1, 2]


def test_grafana_is_provisioned_with_prometheus_and_the_dashboard():
    files = mounted_files("grafana")
    by_folder = {str(target.parent): source for target, source in files.items()}
    [source] = read_yaml(by_folder["/etc/grafana/provisioning/datasources"])["datasources"]
    address = urlsplit(source["url"])
    assert SERVICES[address.hostname]["ports"][0].endswith(f":{address.port}")
    [provider] = read_yaml(by_folder["/etc/grafana/provisioning/dashboards"])["providers"]
    home = PurePosixPath(SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert by_folder[provider["options"]["path"]] == files[home] == DEPLOY / "grafana/streamsketch.json"

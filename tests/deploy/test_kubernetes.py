"""What kustomize builds. test_image.py starts the pod."""

import json
import re
import tomllib
from functools import cache

import pytest

from tests.deploy.manifests import KUBERNETES, Manifests
from tests.deploy.tools import CHECKOUT, DEPLOY, module, read_yaml, run

COMPONENTS = ["large-model", "persistent", "keda", "prometheus-operator"]
VARIANTS = ["base", *(f"overlays/{name}" for name in COMPONENTS)]
CUSTOM_KINDS = {"PrometheusRule", "ScaledObject", "ServiceMonitor"}
OLDEST_KUBERNETES = "1.27"


@cache
def built(variant):
    return Manifests(KUBERNETES / variant)


def validate(manifests, version=None):
    """Strictly, so that a misspelt field is an error. kubernetes-validate has no schemas for custom resources."""
    validator = module("kubernetes_validate.utils")
    for each in manifests.objects:
        if each["kind"] not in CUSTOM_KINDS:
            validator.validate(each, version or validator.latest_version(), strict=True)


def mebibytes(quantity):
    return int(quantity[:-2]) * {"Mi": 1, "Gi": 1024}[quantity[-2:]]


def test_no_component_is_left_out_of_these_tests():
    assert {path.name for path in (KUBERNETES / "components").iterdir()} == set(COMPONENTS)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_is_valid_and_its_parts_refer_to_each_other(variant, tmp_path):
    manifests = built(variant)
    validate(manifests)
    labels = manifests.workload["spec"]["template"]["metadata"]["labels"]
    service, container = manifests.one("Service")["spec"], manifests.container
    assert service["selector"] == manifests.one("PodDisruptionBudget")["spec"]["selector"]["matchLabels"] == labels

    config, [port] = manifests.config(tmp_path), container["ports"]
    assert (config.metrics.host, config.metrics.port) == ("0.0.0.0", port["containerPort"])
    probes = [container[f"{kind}Probe"]["httpGet"]["port"] for kind in ("startup", "liveness", "readiness")]
    assert {*probes, service["ports"][0]["targetPort"]} == {port["name"]}

    claims = [claim["metadata"] for claim in manifests.workload["spec"].get("volumeClaimTemplates", [])]
    volumes = manifests.pod["volumes"] + claims
    assert {each["name"] for each in container["volumeMounts"]} == {each["name"] for each in volumes}
    assert all(manifests.files(each["configMap"]["name"]) for each in volumes if "configMap" in each)
    assert config.kafka.sketch_topic
    assert bool(config.checkpoint.directory) == bool(claims)


def test_the_pod_meets_the_restricted_security_standard_with_a_read_only_root():
    pod, container = built("base").pod, built("base").container
    assert pod["securityContext"]["runAsNonRoot"] is True
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert pod["automountServiceAccountToken"] is False
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }


def test_the_limits_the_grace_period_and_the_image_fit_the_worker(tmp_path):
    manifests = built("base")
    config, resources = manifests.config(tmp_path), manifests.container["resources"]
    assert config.worker.shutdown_seconds < manifests.pod["terminationGracePeriodSeconds"]
    assert config.worker.threads <= int(resources["limits"]["cpu"])
    request, limit = (mebibytes(resources[kind]["memory"]) for kind in ("requests", "limits"))
    assert config.solver.memory_budget_mb < request <= limit
    version = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["version"]
    assert manifests.container["image"] == f"streamsketch:{version}"


def test_keda_scales_the_workload_on_the_lag_of_its_own_group(tmp_path):
    manifests = built("overlays/keda")
    kafka, scaling = manifests.config(tmp_path).kafka, manifests.one("ScaledObject")["spec"]
    assert scaling["scaleTargetRef"] == {"apiVersion": "apps/v1", "kind": "Deployment", "name": "streamsketch"}
    assert "replicas" not in manifests.workload["spec"]
    trigger, variables = scaling["triggers"][0]["metadata"], manifests.environment()
    found = [variables[trigger[f"{name}FromEnv"]] for name in ("bootstrapServers", "consumerGroup", "topic")]
    assert found == [",".join(kafka.bootstrap_servers), kafka.group_id, kafka.costs_topic]


def test_a_pod_with_a_volume_starts_after_its_model_has_changed(tmp_path):
    assert built("overlays/persistent").config(tmp_path).checkpoint.on_other_model == "subfolder"


def test_the_operator_gets_the_service_the_present_rules_and_the_dashboard():
    manifests = built("overlays/prometheus-operator")
    monitor, service = manifests.one("ServiceMonitor")["spec"], manifests.one("Service")
    assert monitor["selector"]["matchLabels"] == service["metadata"]["labels"]
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    rules = read_yaml(DEPLOY / "prometheus/rules.yaml")
    assert manifests.one("PrometheusRule")["spec"] == rules, "generate prometheus-rule.yaml again, as its header says"
    dashboard = manifests.files("streamsketch-dashboard")["streamsketch.json"]
    assert dashboard == (DEPLOY / "grafana/streamsketch.json").read_bytes()


def test_the_generated_rules_are_what_their_script_prints():
    generated = KUBERNETES / "components/prometheus-operator/prometheus-rule.yaml"
    assert run(DEPLOY / "prometheus/wrap-rules") == generated.read_text()


def test_all_components_combine_under_a_name_prefix_on_the_oldest_kubernetes(tmp_path):
    components = [f"../../components/{name}" for name in COMPONENTS]
    overlay = {"resources": ["../../base"], "components": components, "namePrefix": "feed-", "namespace": "plans"}
    manifests = Manifests.of_overlay(tmp_path, json.dumps(overlay), {})
    validate(manifests, OLDEST_KUBERNETES)
    target = manifests.one("ScaledObject")["spec"]["scaleTargetRef"]
    assert (target["kind"], target["name"]) == ("StatefulSet", manifests.workload["metadata"]["name"])
    assert manifests.workload["spec"]["serviceName"] == manifests.one("Service")["metadata"]["name"]
    assert "replicas" not in manifests.workload["spec"]
    assert "streamsketch-model" not in manifests.text


def test_the_overlay_in_the_docs_brings_its_model_brokers_and_image(tmp_path):
    [overlay] = re.findall(r"```yaml\n(.*?)```", (CHECKOUT / "docs/deployment.md").read_text(), re.S)
    model = b"\x1f\x8b\xff is no text"
    manifests = Manifests.of_overlay(tmp_path, overlay, {"plan.mps.gz": model})
    validate(manifests)
    [volume] = (each for each in manifests.pod["volumes"] if each["name"] == "model")
    config = manifests.config(tmp_path)
    assert manifests.files(volume["configMap"]["name"]) == {config.model.path.name: model}
    assert config.kafka.bootstrap_servers == ["kafka-0.kafka.svc:9092", "kafka-1.kafka.svc:9092"]
    assert manifests.container["image"].startswith("registry.example.com/streamsketch:")

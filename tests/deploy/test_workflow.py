"""The hosted workflow and the commit hooks, as far as they can be checked without running them."""

import tomllib

from tests.deploy.tools import CHECKOUT, DEPLOY, program, read_yaml, run
from tests.transport.brokers import OTHER_KAFKA

WORKFLOW = CHECKOUT / ".github/workflows/ci.yml"
JOBS = read_yaml(WORKFLOW)["jobs"]


def test_the_workflow_fits_its_schema():
    assert "ok" in run(program("check-jsonschema"), "--builtin-schema", "vendor.github-workflows", WORKFLOW)


def test_all_checks_run_from_the_oldest_supported_python_on():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    assert f">={JOBS['checks']['strategy']['matrix']['python'][0]}" == project["requires-python"]
    assert JOBS["checks"]["steps"][-1] == {"run": ".ci/run"}


def test_the_broker_tests_get_the_kafka_that_compose_runs():
    job = JOBS["apache-kafka"]
    assert job["services"]["kafka"]["image"] == read_yaml(DEPLOY / "compose/compose.yaml")["services"]["kafka"]["image"]
    assert OTHER_KAFKA in job["steps"][-1]["env"]


def test_the_commit_hooks_fit_their_schema():
    assert run(program("pre-commit"), "validate-config", CHECKOUT / ".pre-commit-config.yaml") == ""

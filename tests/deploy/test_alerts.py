"""The alerts under `promtool test rules`, and their runbook."""

import re
from collections import defaultdict

import pytest
import yaml

from streamsketch import Solver, read_model
from streamsketch.worker.telemetry.metrics import Metrics
from streamsketch.worker.telemetry.solver_report import SolverReport
from tests.deploy.prometheus import ALERTS, RULES_FILE
from tests.deploy.tools import CHECKOUT, DEPLOY, program, read_yaml, run
from tests.worker.rig import SMALL_FREIGHT, freight_costs

CASE_FILES = sorted((DEPLOY / "prometheus/tests").glob("*.yaml"))


def test_the_rules_pass_promtool():
    assert "SUCCESS" in run(program("promtool"), "check", "rules", "--lint=all", "--lint-fatal", RULES_FILE)


@pytest.mark.parametrize("path", CASE_FILES, ids=lambda path: path.stem)
def test_the_cases_pass(path):
    assert "SUCCESS" in run(program("promtool"), "test", "rules", path)


def test_each_alert_has_a_case_that_fires_and_one_that_does_not():
    cases = [case for path in CASE_FILES for test in read_yaml(path)["tests"] for case in test["alert_rule_test"]]
    covered = {(case["alertname"], bool(case["exp_alerts"])) for case in cases}
    assert covered == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_each_alert_points_to_its_own_runbook_entry():
    assert re.findall(r"^## (.*)", (CHECKOUT / "docs/runbook.md").read_text(), re.M) == list(ALERTS)
    for name, rule in ALERTS.items():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"


def test_a_real_solver_that_warms_up_slowly_raises_no_alert(tmp_path):
    promtool, minutes = program("promtool"), 600
    series = scrapes_of_a_solver(tmp_path, freight_costs(10 * minutes).reshape(minutes, 10, -1))
    ratios = series['streamsketch_hard_instance_ratio{job="streamsketch"}']
    assert min(ratios[:35]) > 0.05, "the warm-up must last long enough to tempt the alert"
    fired = 'count_over_time(ALERTS{alertstate="firing"}[1d])'
    warm = "count(instance:streamsketch_warm_solves:rate15m)"
    test = {
        "interval": "1m",
        "input_series": [{"series": name, "values": " ".join(map(repr, values))} for name, values in series.items()],
        "promql_expr_test": [
            {"expr": fired, "eval_time": f"{minutes - 1}m", "exp_samples": []},
            {"expr": warm, "eval_time": f"{minutes - 1}m", "exp_samples": [{"labels": "{}", "value": 1}]},
        ],
    }
    (tmp_path / "warm-up.yaml").write_text(yaml.safe_dump({"rule_files": [str(RULES_FILE)], "tests": [test]}))
    assert "SUCCESS" in run(promtool, "test", "rules", tmp_path / "warm-up.yaml")


def scrapes_of_a_solver(folder, batches):
    """The values of each series about learning, with a scrape after each batch."""
    SMALL_FREIGHT.write(folder / "freight.lp")
    solver, metrics, series = Solver(read_model(folder / "freight.lp")), Metrics(), defaultdict(list)
    report = SolverReport(solver, metrics)
    for costs in batches:
        metrics.add("solves_total", len(solver.solve_many(costs)), "reduced")
        report.update()
        for sample in (sample for family in metrics.collect() for sample in family.samples):
            if re.search("solves|hard|certificate|drift|cap", sample.name):
                labels = ",".join(
                    f'{name}="{value}"' for name, value in (sample.labels | {"job": "streamsketch"}).items()
                )
                series[f"{sample.name}{{{labels}}}"].append(float(sample.value))
    return series

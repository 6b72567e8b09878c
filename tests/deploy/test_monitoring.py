"""The dashboard and the rules, on what a real Prometheus scrapes from a real worker."""

import json
import math
import re
from string import Template

from tests.deploy.prometheus import RULES, scraping, selectors
from tests.deploy.tools import DEPLOY, module, program, run
from tests.transport.brokers import Tansu
from tests.worker.rig import Rig, freight_costs

DASHBOARD = json.loads((DEPLOY / "grafana/streamsketch.json").read_text())
PANELS = DASHBOARD["panels"]


def test_the_dashboard_opens_with_the_hard_rate_against_both_bounds_on_a_log_axis():
    in_reading_order = sorted(PANELS, key=lambda panel: (panel["gridPos"]["y"], panel["gridPos"]["x"]))
    first, *others = in_reading_order
    assert first["fieldConfig"]["defaults"]["custom"]["scaleDistribution"]["type"] == "log"
    shown = [re.search(r'hard_instance_ratio|method="\w+"', target["expr"])[0] for target in first["targets"]]
    assert shown == ["hard_instance_ratio", 'method="anytime"', 'method="paper"']
    titles = ["Rank", "Routes", "Throughput", "Latency", "Lag", "Dead letters", "Checkpoints", "Kafka errors"]
    assert [panel["title"] for panel in others[: len(titles)]] == titles


def test_panels_fit_the_grid_without_overlap_and_use_the_chosen_data_source():
    places = [panel["gridPos"] for panel in PANELS]
    cells = [(p["x"] + x, p["y"] + y) for p in places for x in range(p["w"]) for y in range(p["h"])]
    assert len(set(cells)) == len(cells)
    assert max(cells)[0] < 24
    assert len({panel["id"] for panel in PANELS}) == len(PANELS)
    assert {panel["datasource"]["uid"] for panel in PANELS} == {"${datasource}"}


def test_every_query_finds_its_series_and_the_metrics_pass_promtool(tmp_path):
    promtool, _, _ = program("promtool"), program("prometheus"), module("promql_parser")
    with Tansu(tmp_path) as broker, Rig(broker, tmp_path) as rig:
        worker = rig.create_topics().start_worker(checkpoint={"interval_seconds": 1})
        with scraping(worker.port, tmp_path) as prometheus:
            worker.wait_ready()
            prometheus.wait_for("streamsketch_ready == 1")  # a rate needs a scrape from before the work
            rig.send([b"no cost"])
            rig.send_costs(freight_costs(5000, spread=0.01), binary=True)  # enough to count as warm
            rig.send_costs(freight_costs(50, spread=1.0), binary=True)  # drift
            prometheus.wait_for(f"streamsketch_latency_seconds_count == {len(rig.sent)}")
            prometheus.wait_for("instance:streamsketch_warm_solves:rate15m")
            check_dashboard(prometheus)
            check_rules(prometheus)
        assert run(promtool, "check", "metrics", input=worker.get("/metrics")[1] + "\n") == ""


def check_dashboard(prometheus):
    variables = choose_variables(prometheus)
    for panel in PANELS:
        for target in panel["targets"]:
            expression = Template(target["expr"]).substitute(variables)
            check_selectors(prometheus, expression)
            series = prometheus.query(expression)
            assert series, expression
            for labels, value in series:
                assert math.isfinite(value), expression
                assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(labels), expression
    for annotation in DASHBOARD["annotations"]["list"]:
        assert prometheus.query(Template(annotation["expr"]).substitute(variables))


def choose_variables(prometheus):
    """As Grafana does when the dashboard opens: All where there is one, and else the first value."""
    chosen = {"__rate_interval": "5m"}
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            query = Template(variable["query"]).substitute(chosen)
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", query).groups()
            [(labels, _)] = prometheus.query(selector)
            chosen[variable["name"]] = variable.get("allValue") or labels[label]
    return chosen


def check_rules(prometheus):
    for rule in RULES:
        check_selectors(prometheus, rule["expr"])
    loaded = [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    assert [rule["health"] for rule in loaded] == ["ok"] * len(RULES)
    prometheus.wait_for('count(ALERTS{alertstate="firing"}) >= 2')
    firing = {labels["alertname"] for labels, _ in prometheus.query('ALERTS{alertstate="firing"}')}
    assert firing == {"StreamsketchCertificateWithdrawn", "StreamsketchDeadLetters"}


def check_selectors(prometheus, expression):
    prometheus.query(expression)
    for selector in selectors(expression):
        assert prometheus.query(selector), f"{selector} finds nothing, in {expression}"

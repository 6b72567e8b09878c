"""The rules, and a real Prometheus on loopback."""

import json
import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

import yaml

from streamsketch.cli.showcase.processes import HOST, child, free_port
from streamsketch.cli.showcase.status import fetch
from tests.deploy.tools import DEPLOY, module, program, read_yaml
from tests.waiting import wait_for

RULES_FILE = DEPLOY / "prometheus/rules.yaml"
RULES = [rule for group in read_yaml(RULES_FILE)["groups"] for rule in group["rules"]]
ALERTS = {rule["alert"]: rule for rule in RULES if "alert" in rule}


class Prometheus:
    def __init__(self, port):
        self._port = port

    def get(self, path, **parameters):
        status, body = fetch(self._port, f"/api/v1/{path}?{urlencode(parameters)}")
        assert status == 200, f"{parameters}: {body}"
        return json.loads(body)["data"]

    def query(self, expression):
        """The labels and the value of each series."""
        series = self.get("query", query=expression)["result"]
        return [(each["metric"], float(each["value"][1])) for each in series]

    def wait_for(self, expression):
        return wait_for(lambda: self.query(expression), expression, interval=0.2)


@contextmanager
def scraping(port, folder):
    """With the compose file's config, but for the target and the pace."""
    config = read_yaml(DEPLOY / "compose/prometheus.yaml")
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"{HOST}:{port}"]}]
    (folder / "prometheus.yaml").write_text(yaml.safe_dump(config))
    shutil.copy(RULES_FILE, folder)
    own_port, log = free_port(), folder / "prometheus.log"
    options = [f"--config.file={folder}/prometheus.yaml", f"--storage.tsdb.path={folder}/tsdb"]
    with child([program("prometheus"), *options, f"--web.listen-address={HOST}:{own_port}"], log):
        wait_for(lambda: fetch(own_port, "/-/ready")[0] == 200, log.read_text)
        yield Prometheus(own_port)


def selectors(expression):
    """Each series selector in it, as a query of its own. A whole query may be rightly empty, or hide a typo in `or`."""
    parser, found = module("promql_parser"), []

    def visit(node):
        node = node.vector_selector if isinstance(node, parser.MatrixSelector) else node
        if isinstance(node, parser.VectorSelector):
            found.append(str(node))

    parser.walk(parser.parse(expression), visit)
    assert found, expression
    return found

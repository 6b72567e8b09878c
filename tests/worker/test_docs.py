import json
import re

from streamsketch.config.loading import config_keys, load_config
from streamsketch.messages.faults import Fault
from streamsketch.worker.telemetry.metrics import METRICS
from tests.messages.schemas import ROOT, validator

PAGES = {
    name: (ROOT / "docs" / f"{name}.md").read_text()
    for name in ("configuration", "messages", "metrics", "operations", "scaling")
}


def examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)
    assert found
    return found


def test_the_page_of_metrics_is_the_list_in_the_code():
    page = PAGES["metrics"].replace("\n  ", " ")
    entries = re.findall(r"^- `(\w+)` \((\w+)(?:, by (.*?))?\)\. (.*)", page, re.MULTILINE)
    assert [(name, kind, re.findall(r"\w+", labels)) for name, kind, labels, _ in entries] == [
        (metric.name, metric.kind, [*metric.labels, *metric.label_values]) for metric in METRICS
    ]
    for (*_, meaning), metric in zip(entries, METRICS, strict=True):
        assert meaning.startswith(metric.help)


def test_every_key_and_metric_that_the_pages_name_exists():
    text = "".join(PAGES.values())
    keys = set(re.findall(r"`((?:model|solver|kafka|worker|checkpoint|metrics|logging)\.[\w.]+)", text))
    assert len(keys) > 10
    assert keys <= {".".join(key) for key, _ in config_keys()}
    assert set(re.findall(r"streamsketch_\w+", text)) == {metric.name for metric in METRICS}


def test_the_config_examples_load(tmp_path):
    [exports] = examples("configuration", "sh")
    environment = dict(re.findall(r"export (\w+)=(.*)", exports))
    for example in examples("configuration", "yaml"):
        (tmp_path / "config.yaml").write_text(example)
        assert load_config(tmp_path / "config.yaml", environment).kafka.consumer["session_timeout_ms"] == 30000


def test_the_example_answer_fits_the_schema_and_every_reason_is_explained():
    validator("answer").validate(json.loads(*examples("messages", "json")))
    for reason in Fault:
        assert f"| `{reason}` |" in PAGES["messages"]

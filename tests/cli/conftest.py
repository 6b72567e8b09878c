from pathlib import Path

import pytest

from streamsketch.transport import kafka
from tests.worker.farm import FARM_LP


@pytest.fixture
def simulated(sim, tmp_path, monkeypatch):
    """Commands use the in-memory broker, and a config.yaml for farm.lp."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(kafka, "KafkaBroker", lambda _: sim.broker)
    Path("farm.lp").write_text(FARM_LP)
    Path("config.yaml").write_text("model: {path: farm.lp}\n")
    return sim

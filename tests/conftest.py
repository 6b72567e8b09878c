import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("STREAMSKETCH_TEST_SHARED", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of public test data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the public test data in ../shared")
    return SHARED


@pytest.fixture
def clock():
    from tests.support.clock import FakeClock

    with FakeClock() as clock:
        yield clock


@pytest.fixture
def sim(clock):
    """Workers on an in-memory broker that has the three topics."""
    from tests.worker.simulation import Simulation

    gc.freeze()  # as the daemon does, or the collection after each lost connection would take longer than the test
    yield Simulation(clock)
    gc.unfreeze()

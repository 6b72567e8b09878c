import pytest

from tests.transport.brokers import Tansu, any_broker
from tests.worker.rig import Rig


@pytest.fixture
def rig(tmp_path):
    """On a broker that the test leaves alone. The test creates the topics."""
    with any_broker(tmp_path) as broker, Rig(broker, tmp_path) as rig:
        yield rig


@pytest.fixture
def own_rig(tmp_path):
    """On a broker that the test may freeze, kill and restart."""
    with Tansu(tmp_path) as broker, Rig(broker, tmp_path) as rig:
        yield rig

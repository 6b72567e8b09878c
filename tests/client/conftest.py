import pytest

from streamsketch import Client, write_model
from tests.worker.farm import BOX, make_config


@pytest.fixture
def connect(sim, tmp_path):
    clients = []

    def connect(model=BOX, sections=(), **keywords):
        write_model(model, tmp_path / "model.mps")
        config = make_config(model={"path": tmp_path / "model.mps"}, **dict(sections))
        clients.append(Client(config, broker=sim.broker, **keywords))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()

"""The small models in awkward units, through a broker and a worker."""

from contextlib import ExitStack, contextmanager

import pytest

from streamsketch import read_model
from streamsketch.config.loading import load_config
from streamsketch.transport.kafka import KafkaBroker
from tests.units.rational import RationalLP
from tests.units.test_cases import CASES, FOLDER, load
from tests.waiting import wait_for
from tests.worker.rig import Rig
from tests.worker.simulation import SimulatedWorker

LOGGED = {"dust_refused": "3.7e-33 for 'q' in row 'cap'", "tiny_violation": "entries 2 to 1e+06"}


@contextmanager
def worker_thread(rig, name):
    """Starts in a fraction of a process's time."""
    config = load_config(rig.write_config(name), {})
    worker = SimulatedWorker(KafkaBroker(config.kafka), read_model(rig.model_path), config)
    try:
        yield
    finally:
        worker.shutdown.request()
        wait_for(lambda: worker.has_ended, "the worker to end")


def test_the_worker_gives_the_exact_optima_and_names_extreme_entries(rig, tmp_path):
    with ExitStack() as stack:
        rigs = {name: stack.enter_context(Rig(rig.broker, tmp_path, FOLDER / f"{name}.lp")) for name in CASES}
        for name, case in rigs.items():  # all at once, since most of a start is waiting for the group
            case.create_topics().send_costs(load(name)[1])
            if name in LOGGED:
                case.start_worker(name)
            else:
                stack.enter_context(worker_thread(case, name))
        for name, case in rigs.items():
            model, costs = load(name)
            judge = RationalLP(model)
            objectives = [reply.fields["objective"] for reply in case.wait_for_replies()]
            assert objectives == pytest.approx([judge.solve(cost)[0] for cost in costs], rel=1e-7)
        for name, words in LOGGED.items():
            assert words in rigs[name].workers[0].log

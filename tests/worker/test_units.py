"""The small models in awkward units, through a broker and a worker process."""

from contextlib import ExitStack

import pytest

from tests.units.rational import RationalLP
from tests.units.test_cases import CASES, FOLDER, load
from tests.worker.rig import Rig


def test_the_worker_gives_the_exact_optima_and_names_extreme_entries(rig, tmp_path):
    with ExitStack() as stack:
        rigs = {name: stack.enter_context(Rig(rig.broker, tmp_path, FOLDER / f"{name}.lp")) for name in CASES}
        for name, case in rigs.items():  # all at once, since most of a start is waiting for the group
            case.create_topics().start_worker(name)
        for name, case in rigs.items():
            model, costs = load(name)
            case.send_costs(costs)
            judge = RationalLP(model)
            objectives = [reply.fields["objective"] for reply in case.wait_for_replies()]
            assert objectives == pytest.approx([judge.solve(cost)[0] for cost in costs], rel=1e-7)
        assert "3.7e-33 for 'q' in row 'cap'" in rigs["dust_refused"].workers[0].log
        assert "entries 2 to 1e+06" in rigs["tiny_violation"].workers[0].log

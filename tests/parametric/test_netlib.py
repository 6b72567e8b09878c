import pytest

from streamsketch import Solver, read_model
from tests.parametric.problems import noisy_sides
from tests.parametric.reference import ColdReference, assert_agree


@pytest.mark.parametrize("name", ["adlittle", "bandm", "boeing2", "capri", "e226", "israel", "sc205", "share2b"])
def test_noisy_right_hand_sides(name, shared):
    path = shared / "data" / "netlib" / f"{name}.mps.gz"
    parameters, requests = noisy_sides(read_model(path), 20, spread=2)
    answers = Solver(read_model(path).with_parameters(parameters)).solve_many(requests)
    assert_agree(ColdReference(path, parameters), requests, answers.status, answers.objective)
    assert set(answers.status) == {"optimal", "infeasible"}

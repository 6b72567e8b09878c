"""Statuses, hard flags and rank against the paper's algorithm, run on each request's own LP."""

import numpy as np
import pytest

from streamsketch import Status, write_model
from tests.oracle import PaperLearner, assert_right, is_vertex
from tests.parametric.problems import degenerate_parameters, small_moves
from tests.parametric.reference import ColdReference
from tests.problems import solver_on


@pytest.mark.parametrize("bounded", [True, False], ids=["polytope", "with-rays"])
@pytest.mark.parametrize("seed", range(20))
def test_degenerate_lps_learn_as_the_paper_does_on_both_routes(seed, bounded, tmp_path):
    rng = np.random.default_rng([seed, bounded])
    plain, parameters = degenerate_parameters(rng, bounded)
    write_model(plain, tmp_path / "plain.mps")
    reference = ColdReference(tmp_path / "plain.mps", parameters)
    model = plain.with_parameters(parameters)
    paper = PaperLearner(plain)
    solvers = [solver_on(route, model) for route in ("reduced", "full")]
    for values in small_moves(rng, model, 14):
        status, objective = reference(values)
        hard = False
        if status == "optimal":
            paper.model = model.at(values)
            hard = paper.learn(paper.model.costs)
        for solver in solvers:
            samples = solver.certificate.samples
            answer = solver.solve(values)
            assert (answer.status, answer.hard, solver.sketch.rank) == (status, hard, paper.rank), answer.reason
            if answer.status is Status.OPTIMAL:
                assert answer.objective == pytest.approx(objective, abs=1e-9)
                assert_right(paper.model, paper.model.costs, answer)
                assert is_vertex(paper.model, answer.x)
            elif answer.status is Status.INFEASIBLE:
                assert any(repr(name) in answer.reason for name in (*plain.row_names, *plain.column_names))
                assert np.isnan(answer.x).all()
                assert solver.certificate.samples == samples
    for solver in solvers:
        U = solver.sketch.directions
        np.testing.assert_allclose(U @ (U.T @ paper.directions), paper.directions, atol=1e-6)

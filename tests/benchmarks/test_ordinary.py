"""Every ordinary family on a short stream: each request gets an answer, and the judge accepts it."""

from functools import cache

import pytest

from benchmarks.ordinary.reference import cold_results
from benchmarks.ordinary.registry import FAMILIES, generate
from benchmarks.ordinary.run import failed, outside, run_solver, wrong

LENGTH = 30


@cache
def with_cold_results(name):
    problem = generate(name, LENGTH)
    return problem, cold_results(problem)


@pytest.mark.parametrize("tolerance", [0, 1e-7])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_answer_is_right(name, tolerance):
    problem, cold = with_cold_results(name)
    run = run_solver(problem.model(), problem.requests, tolerance)
    assert failed(run, LENGTH) == {}
    assert wrong(run, problem, cold, tolerance) == {}
    assert outside(run) == {}


@pytest.mark.parametrize("name", FAMILIES)
def test_the_family_is_mostly_solvable_and_its_optimum_moves(name):
    _, cold = with_cold_results(name)
    optima = [result.x for result in cold if result.status == "optimal"]
    assert len(optima) >= LENGTH / 2
    assert any(x != pytest.approx(optima[0]) for x in optima)

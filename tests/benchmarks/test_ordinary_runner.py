"""The ordinary suite's own parts: the builder, the files and the command."""

import logging

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.ordinary import __main__ as command
from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.folder import read_problem
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.registry import generate
from benchmarks.ordinary.run import failed, outside, run_solver
from streamsketch import write_model

SECOND_REQUEST = {
    "cost": [5, 9, 0],
    "lower": [0, 0, -np.inf],
    "upper": [30, 40, np.inf],
    "row_lower": [70, -2, -2],
    "row_upper": [70, np.inf, np.inf],
}


@pytest.fixture
def problem():
    price, demand = moving([1, 2]), moving([[10, 20], [30, 40]])
    lp = Builder("max")
    made = lp.columns(2, cost=np.array([2, 4]) * price + 1, upper=demand)
    lp.equal({made: [1, 2]}, np.ones((1, 2)) @ demand)
    spare = lp.free_columns(1)
    lp.between({made: 3, spare: [[1], [-1]]}, -price, 1e30)
    return lp.problem()


@pytest.fixture
def invoke():
    yield lambda *arguments: CliRunner().invoke(command.main, ["--length", "20", *arguments])
    logging.disable(logging.NOTSET)


def vectors(lp):
    return {target: getattr(lp, target).tolist() for target in SECOND_REQUEST}


def test_the_judge_and_the_model_get_the_lp_that_was_written(problem):
    assert problem.lp.matrix.toarray().tolist() == [[1, 2, 0], [3, 0, 1], [0, 3, -1]]
    assert vectors(problem.at(problem.requests[1])) == SECOND_REQUEST
    entries = problem.model().entries_at(problem.requests[1])
    assert {target: entries[target].tolist() for target in SECOND_REQUEST} == SECOND_REQUEST


def test_a_problem_is_read_from_files(problem, tmp_path):
    write_model(problem.model(), tmp_path / "small.mps", parameters=tmp_path / "small.parameters.json")
    np.save(tmp_path / "small.npy", problem.requests)
    read = read_problem(tmp_path / "small.mps", 2)
    assert read.lp.sense == "max"
    assert vectors(read.at(read.requests[1])) == SECOND_REQUEST


def test_an_easy_answer_off_the_slice_is_found():
    problem = generate("balanced-transport", 3)
    run = run_solver(problem.model(), problem.requests[[0, 1, 0]])
    assert outside(run) == {}
    run.answers.hard[2] = False
    run.answers.x[2, 0] += 1
    assert list(outside(run)) == [2]


def test_requests_after_giving_up_count_as_failed():
    problem = generate("product-mix", 20)
    run = run_solver(problem.model(), problem.requests, give_up=0)
    assert len(run.answers) < 20
    assert list(failed(run, 20)) == list(range(len(run.answers), 20))


def test_the_command_prints_a_row_for_each_chosen_family(invoke):
    result = invoke("--only", "product-mix", "diet")
    rows = [line.split(" | ")[0] for line in result.output.splitlines() if line.startswith("|")]
    assert (result.exit_code, rows[2:]) == (0, ["| diet", "| product-mix"])
    assert "Geometric mean" in result.output


def test_the_command_fails_on_a_wrong_answer(invoke, monkeypatch):
    def corrupted(*arguments):
        run = run_solver(*arguments)
        run.answers.objective[3] += 1
        return run

    monkeypatch.setattr(command, "run_solver", corrupted)
    result = invoke("--only", "product-mix")
    assert result.exit_code == 1
    assert "product-mix: 1 wrong, first request 3" in result.output


def test_the_command_refuses_an_unknown_name(invoke):
    result = invoke("--only", "nothing")
    assert result.exit_code == 2
    assert "unknown: nothing" in result.output

"""The public interface."""

import logging
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from streamsketch import CostError, InfeasibleModel, Model, Route, Solver, Status, StreamsketchError
from streamsketch.errors import SnapshotError
from streamsketch.jit.compiling import ENTRIES
from tests.oracle import assert_right
from tests.problems import dense_lp, grid_flow, noisy, solver_on


@pytest.mark.parametrize("route", ["reduced", "full"])
def test_a_maximisation_with_a_constant_has_highs_signs(route):
    model = Model.from_arrays([3, 5], A_ub=[[1, 0], [0, 2], [3, 2]], b_ub=[4, 12, 18], sense="max", offset=10)
    solver = solver_on(route, model)
    solver.solve([5, 1])
    answer = solver.solve(model.costs)
    assert (answer.status, answer.route, answer.objective, answer.hard) == (Status.OPTIMAL, Route(route), 46, True)
    np.testing.assert_allclose(answer.x, [2, 6])
    np.testing.assert_allclose(answer.duals, [0, 1.5, 1])


@pytest.mark.parametrize("batch", [1, 3, 8, 250])
def test_the_batch_size_changes_nothing(batch):
    model = dense_lp(15)
    costs = noisy(model, 250, 0.2)
    one_by_one, batched = Solver(model), Solver(model)
    singles = [one_by_one.solve(cost) for cost in costs]
    answers = [answer for i in range(0, 250, batch) for answer in batched.solve_many(costs[i : i + batch])]
    assert [answer.hard for answer in answers] == [answer.hard for answer in singles]
    np.testing.assert_allclose([answer.x for answer in answers], [answer.x for answer in singles], atol=1e-9)
    assert batched.certificate.anytime_bound == one_by_one.certificate.anytime_bound
    for index in 0, 7, 8, 249:
        assert_right(model, costs[index], answers[index])


def test_an_unbounded_cost_is_no_sample_and_the_stream_goes_on():
    solver = Solver(Model.from_arrays([1, 1], A_ub=[[1, -1]], b_ub=[1], sense="max"))
    answers = solver.solve_many([[1, 1], [1, -2], [0, 1], [1, -3]])
    assert answers.status.tolist() == [Status.UNBOUNDED, Status.OPTIMAL] * 2
    assert answers.objective.tolist() == [np.inf, 1] * 2
    assert np.isnan(answers.x[::2]).all()
    assert (solver.certificate.samples, answers.hard.tolist()) == (2, [False, True, False, False])


def test_an_infeasible_model_is_refused_at_once():
    with pytest.raises(InfeasibleModel, match="infeasible"):
        Solver(Model.from_arrays([1, 1], A_ub=[[1, 1]], b_ub=[-1]))


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        ([1, 2], "length 2"),
        ([1, np.nan, 3], "nan for column 'x1'"),
        ([1, 2, -np.inf], "inf for column 'x2'"),
        ([1e20, 2, 3], "below 1e\\+20"),
        (["a", "b", "c"], "real numbers"),
        ([1j, 2, 3], "real numbers"),
        ([[1, 2, 3]], "shape"),
        (None, "shape"),
    ],
)
def test_a_bad_cost_names_its_fault_and_teaches_nothing(cost, cause):
    solver = Solver(Model.from_arrays([1, 1, 1]))
    with pytest.raises(CostError, match=cause):
        solver.solve(cost)
    with pytest.raises(CostError):
        solver.solve_many([[1, 2, 3], cost])
    assert solver.certificate.samples == 0


@pytest.mark.parametrize("settings", [{"delta": 0}, {"max_rank": -1}, {"max_rank": 1.5}, {"rho": 1}, {"maxrank": 3}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(StreamsketchError, match=next(iter(settings))):
        Solver(Model.from_arrays([1]), **settings)


def test_any_layout_of_costs_works_with_what_was_compiled_at_start():
    model = grid_flow(9)
    costs = np.round(noisy(model, 64, 0.5))
    read_only = np.frombuffer(b"\0" + costs.tobytes(), offset=1).reshape(costs.shape)
    solver = Solver(model)
    compiled = [len(entry.signatures) for entry in ENTRIES]
    expected = solver.solve_many(costs).objective
    for form in read_only, np.asfortranarray(costs), costs.astype(np.float32), costs.astype(int), costs.tolist():
        np.testing.assert_array_equal(solver.solve_many(form).objective, expected)
        assert solver.solve(form[3]).objective == expected[3]
        assert not solver.learn(form[3])
    assert len(solver.solve_many([])) == 0
    assert [len(entry.signatures) for entry in ENTRIES] == compiled


def test_a_start_leaves_nothing_to_compile_later():
    script = """
import streamsketch, streamsketch.jit.compiling as compiling
streamsketch.Solver.compile()
print([entry.__name__ for entry in compiling.ENTRIES if not entry.signatures])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_answers_are_the_callers_to_keep():
    model = dense_lp(6)
    solver, costs = Solver(model), noisy(model, 9, 0.5)
    first = solver.solve(costs[0])
    kept, first.x[:] = first.x.copy(), 0
    solver.solve_many(costs)
    np.testing.assert_array_equal(solver.sketch.anchor, kept)
    assert not first.x.any()


def test_a_replay_is_answered_but_teaches_nothing():
    solver = Solver(Model.from_arrays([0, 0], bounds=(-1, 1)))
    answers = solver.solve_many([[1, 1], [-1, 1], [1, 2]], counted=[True, False, True])
    assert answers.x.tolist() == [[-1, -1], [1, -1], [-1, -1]]
    assert (solver.certificate.samples, solver.sketch.rank) == (2, 0)


@pytest.mark.parametrize("rho", [None, 0.2])
def test_a_time_budget_ends_the_answers_early_without_skipping_a_cost(rho):
    model = dense_lp(10)
    costs, solver, hard = noisy(model, 300, 0.3), Solver(model, rho=rho), []
    assert len(Solver(model, rho=rho).solve_many(costs, budget_seconds=0)) == 1
    while len(hard) < len(costs):
        hard += solver.solve_many(costs[len(hard) :], budget_seconds=0).hard.tolist()
    assert hard == Solver(model, rho=rho).solve_many(costs).hard.tolist()


def test_the_hard_costs_rebuild_the_sketch_without_being_samples():
    model = grid_flow(6)
    teacher, pupil = Solver(model), Solver(model)
    teacher.on_learn = pupil.learn
    costs = np.round(noisy(model, 200, 0.1))
    teacher.solve_many(costs)
    assert (pupil.sketch.rank, pupil.certificate.samples) == (teacher.sketch.rank, 0)
    assert not pupil.solve_many(np.tile(costs, (5, 1))).hard.any()
    assert pupil.certificate.paper_bound == pytest.approx(
        4 / 1000 * (6 * (pupil.sketch.rank + 1) + np.log(np.e / 0.05))
    )


def test_a_snapshot_resumes_as_if_nothing_had_happened():
    model = grid_flow(8)
    costs, solver = noisy(model, 400, 0.3), Solver(model, delta=0.01)
    solver.solve_many(costs[:30])
    resumed = Solver.from_snapshot(model, solver.snapshot())
    assert resumed.working_set_size == solver.working_set_size > 0
    answers = resumed.solve_many(costs[30:])
    assert answers.route[0] is Route.REDUCED
    assert answers.hard.tolist() == solver.solve_many(costs[30:]).hard.tolist()
    assert resumed.certificate.anytime_bound == solver.certificate.anytime_bound
    np.testing.assert_allclose(resumed.sketch.directions, solver.sketch.directions, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda solver: solver.solve_many([[1]], budget_seconds="1"), "budget_seconds must be a number"),
        (lambda solver: solver.start_generation("1"), "must come after 0, not be '1'"),
        (lambda solver: solver.start_generation(0.5), "must come after 0, not be 0.5"),
        (lambda solver: Solver.from_snapshot(solver.model, "latest.checkpoint"), "Solver.snapshot returns, not str"),
        (lambda solver: Solver(solver.model, time_limit=10**400), "time_limit must be a finite number"),
    ],
)
def test_a_bad_argument_is_named_and_changes_nothing(call, cause):
    solver = Solver(Model.from_arrays([1]))
    solver.solve([1])
    with pytest.raises(StreamsketchError, match=cause):
        call(solver)
    assert solver.certificate.samples == 1


@pytest.mark.parametrize("rho", [None, 0.1])
def test_the_largest_memory_budget_works(rho):
    model = dense_lp(8)
    costs = noisy(model, 20, 0.3)
    answers = Solver(model, memory_budget_mb=sys.float_info.max, rho=rho).solve_many(costs)
    for cost, answer in zip(costs, answers, strict=True):
        assert_right(model, cost, answer)


def test_the_state_of_another_model_cannot_cause_a_wrong_answer():
    model, other = dense_lp(8), dense_lp(8, seed=1)
    solver = Solver(other)
    solver.solve_many(noisy(other, 50, 0.3))
    resumed, costs = Solver.from_snapshot(model, solver.snapshot()), noisy(model, 20, 0.3)
    for cost, answer in zip(costs, resumed.solve_many(costs), strict=True):
        assert_right(model, cost, answer)
    with pytest.raises(SnapshotError, match="columns"):
        Solver.from_snapshot(dense_lp(9), solver.snapshot())


def test_past_max_rank_hard_costs_are_still_counted(caplog):
    model = dense_lp(12)
    costs, solver = noisy(model, 300, 0.5), Solver(model, max_rank=3)
    with caplog.at_level(logging.INFO):
        answers = solver.solve_many(costs)
    moves, U = answers.x - solver.sketch.anchor, solver.sketch.directions
    outside = np.linalg.norm(moves - moves @ U @ U.T, axis=1) > 1e-6
    assert (solver.sketch.rank, solver.sketch_capped, solver.certificate.paper_bound) == (3, True, 1)
    assert solver.certificate.hard == answers.hard.sum() == outside.sum() + 4
    assert [record.message for record in caplog.records if "max_rank" in record.message] == [caplog.records[0].message]
    assert_right(model, costs[-1], answers[-1])


def test_past_the_memory_budget_answers_stay_proved(caplog):
    model = replace(dense_lp(60), name="wide")
    costs, solver = noisy(model, 60, 0.8), solver_on("reduced", model, memory_budget_mb=0.02, forgetting=False)
    answers = solver.solve_many(costs)
    assert solver.sketch_capped
    assert solver.sketch.memory_bytes <= solver.settings.sketch_bytes
    assert Route.FULL in answers.route[1:]
    assert answers.hard.all()
    assert sum("working set has reached" in record.message for record in caplog.records) == 1
    for index in 1, 30, 59:
        assert_right(model, costs[index], answers[index])


@pytest.mark.parametrize("learning", [True, False])
def test_what_was_learned_of_another_model_is_not_believed(learning, caplog):
    wide, narrow = (Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5], bounds=(0, top)) for top in (None, 2))
    solver, box = Solver(wide, delta=0.01), ([9, 10, 18], [11, 12, 22])
    solver.solve_many([wide.costs] * 50)
    solver.cover(*box)
    moved = Solver.from_snapshot(narrow, solver.snapshot(), learning=learning)
    assert wide.fingerprint in caplog.text
    moved = Solver.from_snapshot(narrow, moved.snapshot(), learning=True)
    assert (moved.coverage, moved.sketch.anchor, moved.certificate.samples) == (None, None, 0)
    assert moved.settings.delta == 0.01
    assert moved.cover(*box).fixed_columns["x2"] == 1


def test_a_snapshot_under_the_other_sense_keeps_its_sketch_and_not_its_certificate():
    model = grid_flow(4)
    solver = Solver(model)
    solver.solve_many(noisy(model, 50, 0.5))
    flipped = Solver.from_snapshot(replace(model, sense="max"), solver.snapshot())
    assert (flipped.sketch.rank, flipped.certificate.samples) == (solver.sketch.rank, 0)


def test_a_snapshot_that_names_no_model_is_taken_for_this_ones():
    model = grid_flow(4)
    solver = Solver(model)
    solver.solve_many(noisy(model, 50, 0.5))
    snapshot = solver.snapshot()
    del snapshot["model"]
    assert Solver.from_snapshot(model, snapshot).certificate.samples == 50

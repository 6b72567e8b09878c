import copy
import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest

import streamsketch.covering.run
from streamsketch import CostError, Model, Solver, load_checkpoint, save_checkpoint
from streamsketch.covering.box import Box
from streamsketch.covering.search.box_search import BoxSearch
from streamsketch.errors import SettingsError, SnapshotError
from streamsketch.learning.sketch import Sketch
from streamsketch.reduced.faces import search_budget
from tests.covering.enumeration import assignments, grid_paths, rank_of, reachable_among
from tests.problems import dense_lp, grid_flow

FUELS = Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5], column_names=["gas", "coal", "oil"])
CUBE = Model.from_arrays(np.ones(24), bounds=(0, 1))


def within(model, share):
    return model.costs - share * np.abs(model.costs), model.costs + share * np.abs(model.costs)


def covered(model=FUELS, share=0.1, **settings):
    solver = Solver(model, **settings)
    assert solver.cover(*within(model, share)).complete
    return solver


def stop_at(call):
    calls = itertools.count(1)
    return lambda coverage: next(calls) >= call


@pytest.fixture
def always_report(monkeypatch):
    monkeypatch.setattr(streamsketch.covering.run, "_REPORT_SECONDS", 0)


def test_covering_makes_no_samples_and_the_paper_bound_pays_for_its_directions():
    solver = covered()
    certificate = solver.certificate
    assert (certificate.samples, certificate.hard, certificate.paper_bound, certificate.anytime_bound) == (0, 0, 1, 1)
    costs = np.random.default_rng(0).uniform(*within(FUELS, 0.1), (2000, 3))
    assert not solver.solve_many(costs).hard.any()
    assert certificate.paper_bound == pytest.approx(4 / 2000 * (6 * 2 + np.log(np.e / 0.05)))
    assert certificate.anytime_bound < 0.01


def test_a_request_outside_is_still_learned_and_the_box_stays_covered():
    solver = covered()
    assert solver.solve([10, 11, 1]).hard
    assert (solver.sketch.rank, solver.coverage.rank, solver.coverage.fixed_columns) == (2, 1, {"oil": 0})


@pytest.mark.parametrize(("search", "size", "share"), [("tile", 3, 0.5), ("branch", 5, 0.25)])
def test_a_search_goes_on_from_its_snapshot(search, size, share, always_report, monkeypatch):
    monkeypatch.setattr(BoxSearch, "run", lambda self: list(getattr(self, search)()))
    model, vertices = assignments(size, lambda n: np.random.default_rng(1).uniform(1, 10, n))
    box = within(model, share)
    solver = Solver(model)
    runs = 1
    while not (coverage := solver.cover(*box, progress=stop_at(40))).complete:
        assert (coverage.status, solver.coverage) == ("interrupted", None)
        solver = copy.copy(solver)
        runs += 1
        assert runs < 100
    assert runs > 2
    assert coverage.rank == rank_of(reachable_among(vertices, *box))
    assert solver.unfinished_coverage is None


def test_an_unfinished_search_claims_only_what_is_true(always_report):
    model, vertices = grid_paths(5, lambda n: np.random.default_rng(0).uniform(1, 10, n))
    box = within(model, 0.1)
    reachable = reachable_among(vertices, *box)
    seen = []
    Solver(model).cover(*box, progress=seen.append)
    assert not any(coverage.complete for coverage in seen)
    assert len(seen[0].fixed_columns) < len(seen[-1].fixed_columns)
    assert "may still miss optima" in str(seen[-1])
    for name, value in seen[-1].fixed_columns.items():
        assert (reachable[:, model.column_names.index(name)] == value).all()


def test_a_column_that_has_not_moved_yet_is_not_fixed_until_the_cover_is_complete(always_report):
    solver = Solver(FUELS)
    solver.solve(FUELS.costs)
    coverage = solver.cover(*within(FUELS, 0.01), progress=stop_at(1))
    assert (coverage.status, coverage.fixed_columns) == ("interrupted", {})
    assert solver.cover(*within(FUELS, 0.01)).fixed_columns == {"gas": 5, "coal": 0, "oil": 0}


def test_progress_is_told_again_only_after_a_while():
    seen = []
    coverage = Solver(FUELS).cover(*within(FUELS, 0.1), progress=seen.append)
    assert ([each.steps for each in seen], coverage.steps > 32) == ([0], True)


def test_the_learner_is_told_which_requests_are_covered():
    for solver in covered(), copy.copy(covered()):
        assert solver._learner.is_covered(np.array([[10, 11, 20], [10, 11, 1]])).tolist() == [True, False]
    assert "coverage" not in Solver(FUELS).snapshot()


def test_the_time_limit_keeps_what_was_found_and_the_runs_add_up(always_report, counting_clock):
    def take_ten_seconds(coverage):
        counting_clock.skip(10)

    model = dense_lp(20)
    solver, box = Solver(model), within(model, 0.3)
    assert solver.cover(*box, time_limit=0).steps == 0
    first = solver.cover(*box, time_limit=295, progress=take_ten_seconds)
    assert (first.complete, first.status) == (False, "time_limit")
    assert first.rank == solver.sketch.rank > 0
    assert first.seconds == pytest.approx(300, abs=1)
    second = copy.copy(solver).cover(*box, time_limit=0)
    assert (second.steps, second.seconds) == (first.steps, pytest.approx(300, abs=1))
    assert solver.cover(*within(model, 0.2), time_limit=0).steps == 0


def test_a_face_that_outlasts_its_turn_is_learned_in_further_turns(counting_clock, monkeypatch):
    monkeypatch.setattr(streamsketch.covering.run, "_FIRST_LEARNING_SECONDS", 100)
    offer, answers = Sketch.offer, []
    monkeypatch.setattr(Sketch, "offer", lambda *call, **how: counting_clock.skip(30) or offer(*call, **how))

    def learn_the_middle(search):
        answers.extend(search._learn(np.zeros(24)) for _ in range(2))

    monkeypatch.setattr(BoxSearch, "run", learn_the_middle)
    assert Solver(CUBE).cover(np.zeros(24), np.zeros(24), time_limit=None).rank == 24
    assert answers == [True, False]


def test_growth_counts_even_if_the_last_turn_brings_none(counting_clock, monkeypatch):
    monkeypatch.setattr(streamsketch.covering.run, "_FIRST_LEARNING_SECONDS", 1)
    turns, answers = iter([(2, True), (0, False)]), []

    def learn(request, until):
        seconds, grew = next(turns)
        counting_clock.skip(seconds)
        return grew

    monkeypatch.setattr(BoxSearch, "run", lambda search: answers.append(search._learn(FUELS.costs)))
    streamsketch.covering.run.CoverRun(FUELS, Sketch(3), Box.around(FUELS, 0.1), None, 60).search(learn, None)
    assert answers == [True]


def test_ctrl_c_reaches_the_caller_and_loses_nothing(always_report):
    def interrupt(coverage):
        if coverage.rank:
            raise KeyboardInterrupt

    solver = Solver(FUELS)
    with pytest.raises(KeyboardInterrupt):
        solver.cover(*within(FUELS, 0.1), progress=interrupt)
    assert (solver.unfinished_coverage.status, solver.sketch.rank) == ("interrupted", 1)
    assert solver.cover(*within(FUELS, 0.1)).complete


def test_a_box_inside_the_covered_one_needs_no_search_and_a_failed_wider_one_takes_nothing_away():
    solver = covered()
    assert solver.cover(*within(FUELS, 0.05), time_limit=0).complete
    assert not solver.cover(*within(FUELS, 0.5), time_limit=0).complete
    np.testing.assert_array_equal(solver.coverage.box.upper, within(FUELS, 0.1)[1])
    assert solver.cover(*within(FUELS, 0.5)).rank == solver.coverage.rank == 2


def test_a_box_inside_the_covered_one_is_reported_as_itself():
    solver = Solver(Model.from_arrays([1, 1], bounds=[(0, None), (0, 1)]))
    whole = solver.cover([-1, 1], [1, 2])
    assert solver.cover([-1, 1], [1, 2]) is whole
    part = solver.cover([0.5, 1], [1, 2])
    assert (whole.met_unbounded, part.met_unbounded, part.met_infeasible) == (True, False, False)
    assert part.box.lower.tolist() == [0.5, 1]


def test_an_unfinished_search_is_kept_until_a_cover_includes_its_box():
    solver = Solver(FUELS)
    solver.cover(*within(FUELS, 0.2), time_limit=0)
    solver.cover(*within(FUELS, 0.1))
    assert copy.copy(solver).unfinished_coverage.box.upper.tolist() == within(FUELS, 0.2)[1].tolist()
    solver.cover(*within(FUELS, 0.3))
    assert solver.unfinished_coverage is None


def test_a_cover_in_units_that_could_hide_a_move_is_dropped(monkeypatch, caplog):
    solver = covered()
    monkeypatch.setattr(Sketch, "may_have_missed_moves", True)
    assert copy.copy(solver).coverage is None
    assert "covered again" in caplog.text


def test_a_rank_cap_ends_the_search_unless_the_box_fits():
    solver = Solver(FUELS, max_rank=1)
    coverage = solver.cover(*within(FUELS, 0.5))
    assert (coverage.complete, coverage.status, coverage.rank) == (False, "capped", 1)
    assert Solver.from_snapshot(FUELS, solver.snapshot(), max_rank=None).cover(*within(FUELS, 0.5)).complete
    assert covered(max_rank=1).sketch.rank == 1


def test_a_solver_that_learns_nothing_from_a_witness_leaves_the_box_undecided(monkeypatch):
    solver = Solver(FUELS)
    solver.learn(FUELS.costs)
    monkeypatch.setattr(solver._learner, "learn_from_peer", lambda *_: False)
    assert solver.cover(*within(FUELS, 0.1)).status == "undecided"
    assert solver.coverage is None


def test_unbounded_members_are_named_and_the_rest_is_covered():
    model = Model.from_arrays([1, 1], bounds=[(0, None), (0, 1)])
    coverage = Solver(model).cover([-1, 1], [1, 2])
    assert (coverage.complete, coverage.rank, coverage.met_unbounded) == (True, 1, True)
    assert "are unbounded" in str(coverage)
    solver = Solver(model)
    assert solver.cover([-2, 1], [-1, 2]).complete
    assert solver.sketch.anchor is None


def test_the_checkpoint_holds_the_box_for_its_own_sense_alone(tmp_path, caplog):
    save_checkpoint(covered(), tmp_path)
    coverage = load_checkpoint(tmp_path, FUELS).coverage
    assert (coverage.complete, coverage.fixed_columns, coverage.box.lower.tolist()) == (True, {"oil": 0}, [9, 9.9, 18])
    with caplog.at_level(logging.WARNING):
        flipped = load_checkpoint(tmp_path, replace(FUELS, sense="max"))
    assert flipped.coverage is None
    assert "covered no longer" in caplog.text
    assert flipped.cover(*within(FUELS, 0.1)).rank == 2


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("covered", "status", "time_limit"),
        ("covered", "lower", np.zeros(2)),
        ("unfinished", "status", "complete"),
        ("search", "branch_rows", np.array([99])),
        ("search", "group", 5),
    ],
)
def test_a_damaged_record_is_refused(part, key, value):
    solver = covered()
    solver.cover(*within(FUELS, 0.5), time_limit=0)
    snapshot = solver.snapshot()
    snapshot["coverage"][part][key] = value
    with pytest.raises(SnapshotError):
        Solver.from_snapshot(FUELS, snapshot)


def test_a_new_generation_is_not_covered(caplog):
    solver = covered()
    solver.cover(*within(FUELS, 0.5), time_limit=0)
    solver.start_generation(1)
    assert (solver.coverage, solver.unfinished_coverage) == (None, None)
    assert copy.copy(solver).coverage is None
    assert caplog.messages == ["generation 1 of the sketch does not cover the range"]
    assert solver.cover(*within(FUELS, 0.1)).rank == 1


def test_a_covered_sketch_is_forgotten_only_once_the_stream_has_left_the_box():
    rng = np.random.default_rng(0)
    wide = rng.uniform(-1, 1, (1500, 24))
    narrow = np.c_[rng.uniform(-1, 1, (4000, 2)), np.ones((4000, 22))]
    for stream, generation in (narrow, 0), (5 * narrow, 1):
        solver = Solver(CUBE)
        solver.cover(-CUBE.costs, CUBE.costs)
        assert not solver.solve_many(np.vstack([wide, stream])).hard.any()
        assert (solver.generation, solver.coverage is None) == (generation, bool(generation))


def test_the_containment_budget_neither_cuts_a_cover_short_nor_makes_its_requests_hard(monkeypatch):
    monkeypatch.setattr(search_budget, "_ALLOWANCE", 40_000)
    monkeypatch.setattr(search_budget, "_ALLOWANCE_COSTS", 0)
    model = grid_flow(9)
    tied = np.eye(model.num_columns)[100]  # every flow that avoids this arc is optimal
    solver = Solver(model, containment_budget=0)
    coverage = solver.cover(tied, 2 * tied)
    assert (coverage.complete, coverage.rank) == (True, 63)
    solver = copy.copy(solver)
    solver._router.budget.left = 0
    assert not solver.solve_many([tied] * 30).hard.any()
    assert solver.certificate.hard == 0
    assert solver.solve(3 * tied).hard


def test_learning_off_is_refused_and_keeps_a_saved_box():
    solver = Solver.from_snapshot(FUELS, covered().snapshot(), learning=False)
    assert solver.coverage is None
    with pytest.raises(SettingsError, match="learning"):
        solver.cover(*within(FUELS, 0.1))
    assert Solver.from_snapshot(FUELS, solver.snapshot(), learning=True).coverage.complete


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [
        ([1, 1], [2, 2, 2], "the lower end of the range: the cost has length 2"),
        ([1, 1, 1], [2, 2, np.inf], "the upper end of the range: the cost holds inf for column 'oil'"),
        ({"gas": 12}, {"coal": 12}, "the range of column 'gas' is empty"),
        ({"gaz": 1}, {}, "did you mean 'gas'"),
    ],
)
def test_a_bad_box(lower, upper, words):
    with pytest.raises(CostError, match=words):
        Solver(FUELS).cover(lower, upper)


@pytest.mark.parametrize("time_limit", [-1, np.nan, "60", True])
def test_a_bad_time_limit(time_limit):
    with pytest.raises(SettingsError, match="time_limit"):
        Solver(FUELS).cover(FUELS.costs, FUELS.costs, time_limit=time_limit)

"""The working set of rows. Every answer has to come from the reduced route, so that HiGHS cannot cover up a fault."""

import numpy as np
import pytest

from streamsketch import Model, Route, Status
from streamsketch.reduced import working_set
from streamsketch.reduced.basis.tableau import STORED
from streamsketch.routing import reduced_route
from tests.oracle import assert_right, assert_self_evident
from tests.problems import noisy, solver_on

COLUMNS, ROWS = 6, 900


def tall(seed=0, **keywords):
    """Many planes around the origin, of which any one region of costs meets few."""
    rng = np.random.default_rng(seed)
    planes = rng.normal(size=(ROWS, COLUMNS))
    limits = np.linalg.norm(planes, axis=1) * rng.uniform(1, 1.3, ROWS)
    return Model.from_arrays(rng.normal(size=COLUMNS), A_ub=planes, b_ub=limits, bounds=(None, None), **keywords)


def narrowed(model, requests, **settings):
    solver = solver_on("reduced", model, **settings)
    solver.solve_many(requests)
    assert solver._router.reduced.refresher.refresh_here()
    assert 0 < len(watched(solver)) < model.num_rows / 10
    return solver


def watched(solver):
    return solver._router.reduced.lp.working_set.watched


def lp_of(solver):
    return solver._router.reduced.lp


def no_remedy(monkeypatch):
    """A wrong value would otherwise be mended by polishing or by a new factorisation."""
    monkeypatch.setattr("streamsketch.routing.recovery.Recovery._mend_answer", None)


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_begin_to_bind_are_watched_from_then_on(monkeypatch, seed):
    model = tall(seed)
    solver = narrowed(model, noisy(model, 40, 0.05))
    no_remedy(monkeypatch)
    before = len(watched(solver))
    costs = noisy(model, 60, 0.4, seed=1)
    answers = solver.solve_many(costs)
    assert (answers.route == Route.REDUCED).all()
    for cost, answer in zip(costs, answers, strict=True):
        assert_right(model, cost, answer)
    assert len(watched(solver)) > before


def test_only_rows_that_pivot_are_stored_by_rows():
    model = tall()
    costs = noisy(model, 40, 0.05)
    solver = narrowed(model, costs)
    for cost, answer in zip(costs, solver.solve_many(costs), strict=True):
        assert_right(model, cost, answer)
    tableau = lp_of(solver).working_set.tableau
    assert 0 < (tableau.row_room == STORED).sum() < ROWS / 10
    assert tableau.rows.state.used + tableau.state.reserved_chunks <= len(tableau.rows.place)


def test_it_saves_work_and_changes_no_answer(monkeypatch):
    model = tall()
    costs = noisy(model, 300, 0.05)
    narrow = narrowed(model, costs)
    monkeypatch.setattr(working_set, "_WATCHED_SHARE", 0)
    wide = solver_on("reduced", model)
    wide.solve_many(costs)
    assert lp_of(wide).working_set.watched.size == 0
    work, points = [], []
    for solver in narrow, wide:
        before = lp_of(solver).work
        points.append(solver.solve_many(costs[::-1]).x)
        work.append(lp_of(solver).work - before)
    np.testing.assert_allclose(*points, atol=1e-11)
    assert work[0] < 0.7 * work[1]


def test_a_ray_counts_only_if_no_unwatched_row_blocks_it(monkeypatch):
    planes = np.random.default_rng(0).normal(size=(ROWS, COLUMNS))
    planes[:, 0] = np.abs(planes[:, 0])  # so x0 may fall for ever
    model = Model.from_arrays([-3, 1, 1, 1, 1, 1], A_ub=planes, b_ub=np.ones(ROWS), bounds=(None, None))
    solver = narrowed(model, noisy(model, 40, 0.02))
    rays, is_improving_ray = [], reduced_route.is_improving_ray
    monkeypatch.setattr(
        reduced_route, "is_improving_ray", lambda *call: rays.append(call[2]) or is_improving_ray(*call)
    )
    costs = np.random.default_rng(1).normal(size=(30, COLUMNS))
    answers = solver.solve_many(costs)
    for ray in np.array(rays) * solver._router.form.column_scale:
        assert (planes @ ray).max() < 1e-9 * np.abs(ray).max()
    assert set(answers.status) == {Status.OPTIMAL, Status.UNBOUNDED}
    assert (answers.route == Route.REDUCED).all()
    for cost, answer in zip(costs, answers, strict=True):
        assert_right(model, cost, answer)


def test_a_limit_that_moves_into_the_way_is_noticed(monkeypatch):
    plain = tall()
    model = tall(vary=["rhs:*"])
    rng = np.random.default_rng(1)
    solver = narrowed(model, model.parameter_defaults * rng.uniform(0.98, 1.02, (40, ROWS)))
    no_remedy(monkeypatch)
    for limits in model.parameter_defaults * rng.uniform(0.6, 1, (20, ROWS)):
        answer = solver.solve(limits)
        instance = Model.from_arrays(plain.costs, A_ub=plain.matrix, b_ub=limits, bounds=(None, None))
        assert answer.route is Route.REDUCED
        assert_right(instance, plain.costs, answer)


def test_a_walk_over_a_face_stays_within_the_unwatched_rows(monkeypatch):
    """A cost along a row's normal makes that whole facet optimal, and its other sides are rows that never bound."""
    model = tall()
    costs = noisy(model, 40, 0.03)
    solver = narrowed(model, costs, containment_budget=None)
    no_remedy(monkeypatch)
    tight = np.flatnonzero(solver.solve(costs[0]).duals)
    facet = -model.matrix.toarray()[tight[0]]
    rank_before = solver.sketch.rank
    assert solver.solve(facet).hard
    assert rank_before < solver.sketch.rank
    for cost in costs:
        assert_self_evident(model, cost, solver.solve(cost))
    assert lp_of(solver).working_set.tableau.basic.state.watched  # narrowed again


def test_a_helper_thread_watches_the_same_rows():
    model = tall()
    solver = narrowed(model, noisy(model, 40, 0.05))
    twin = solver._router.twin()
    twin.go_on_from(solver._router.starting_point())
    assert set(watched(solver)) <= set(twin.reduced.lp.working_set.watched)

"""The bounds, the drift test and the prior as a user of `Solver` meets them."""

import math

import numpy as np
import pytest

from streamsketch import Model, Solver
from tests.learning.known_risk import WEIGHTS, certificate_of, flags_and_risks


def pick_one(columns):
    """The optimum is the unit vector of the cheapest column, so a cost is hard if that column is new."""
    return Model.from_arrays(np.zeros(columns), A_eq=np.ones((1, columns)), b_eq=[1])


def costs_for(items, columns):
    return 1 - np.eye(columns)[items]


def restarted(solver, **overrides):
    return Solver.from_snapshot(solver.model, solver.snapshot(), **overrides)


def statistics(solver):
    certificate, prior = solver.certificate, solver.prior
    counts = certificate.samples, certificate.hard, solver.sketch.rank, solver.drift_alarms, solver.generation
    screening = prior and (prior.phase, prior.screened, prior.outliers, prior.outlier_ratio)
    return counts, certificate.paper_bound, certificate.anytime_bound, screening


def test_the_anytime_bound_stays_above_the_true_risk_and_far_below_the_papers():
    weights, runs, exceeded, ratios = WEIGHTS["geometric"], 20, 0, []
    for seed in range(runs):
        items = np.random.default_rng(seed).choice(len(weights), 10_000, p=weights)
        hard, risks = flags_and_risks(items, weights)
        solver, slack = Solver(pick_one(len(weights))), []
        # Each batch but the first starts with a hard cost, so the bound is read at its lowest points.
        for batch in np.split(np.arange(len(items)), np.flatnonzero(hard)[1:]):
            assert (solver.solve_many(costs_for(items[batch], len(weights))).hard == hard[batch]).all()
            slack.append(solver.certificate.anytime_bound - risks[batch[-1]])
        assert solver.generation == solver.drift_alarms == 0
        exceeded += min(slack) < 0
        ratios.append(solver.certificate.paper_bound / solver.certificate.anytime_bound)
    assert exceeded <= 0.05 * runs
    assert np.median(ratios) >= 10


def test_at_the_rank_cap_the_paper_bound_reads_one_and_the_anytime_bound_holds():
    weights = WEIGHTS["geometric"]
    items = np.random.default_rng(0).choice(len(weights), 4000, p=weights)
    hard, risks = flags_and_risks(items, weights, capacity=21)
    solver = Solver(pick_one(len(weights)), max_rank=20, forgetting=False)
    solver.solve_many(costs_for(items, len(weights)))
    for one in solver, restarted(solver):
        assert one.certificate.paper_bound == 1
        assert risks[-1] < one.certificate.anytime_bound == certificate_of(hard).anytime_bound < 2 * risks[-1]


def jumping_items(seed, quiet):
    """Five familiar items and a rare sixth; after `quiet` costs, one cost in five picks an item never seen."""
    rng = np.random.default_rng(seed)
    items = rng.choice(6, quiet + 100, p=[0.1992] * 5 + [0.004])
    new = quiet + np.flatnonzero(rng.random(100) < 0.2)
    items[new] = 6 + np.arange(len(new))
    return items


@pytest.mark.parametrize("max_rank", [None, 4])
@pytest.mark.parametrize("quiet", [400, 5000])
def test_a_jump_withdraws_the_certificate_within_a_hundred_costs_and_is_logged_once(quiet, max_rank, caplog):
    for seed in range(5):
        costs = costs_for(jumping_items(seed, quiet), 50)
        solver = Solver(pick_one(50), max_rank=max_rank, forgetting=False)
        solver.solve_many(costs[:quiet])
        assert (solver.drift_alarms, solver.certificate.samples) == (0, quiet)
        caplog.clear()
        solver.solve_many(costs[quiet:])
        assert solver.drift_alarms == 1
        assert solver.certificate.samples < 100
        assert sum("drift" in message.lower() for message in caplog.messages) == 1


def test_without_detection_the_counts_run_on():
    solver = Solver(pick_one(50), drift_detection=False)
    solver.solve_many(costs_for(jumping_items(0, 2000), 50))
    assert (solver.drift_alarms, solver.certificate.samples) == (0, 2100)


def usual_and_wild_costs(seed, count):
    """Usual costs pick one of the first four columns. The wild 2% are far away, and pick one of the others."""
    rng = np.random.default_rng(seed)
    costs = np.where(np.arange(20) < 4, 0.0, 20.0) + rng.normal(size=(count, 20))
    wild = rng.random(count) < 0.02
    costs[wild, rng.integers(4, 20, wild.sum())] = -100
    return costs


def test_pilot_costs_and_outliers_are_answered_but_teach_nothing():
    costs = usual_and_wild_costs(0, 3000)
    solver = Solver(pick_one(20), rho=0.2, pilot_size=100)
    pilot = solver.solve_many(costs[:100])
    assert solver.prior.phase == "calibrated"
    assert solver.sketch.anchor is None
    assert not pilot.hard.any()
    assert (solver.certificate.samples, solver.certificate.paper_bound) == (0, 1)

    later, inside = solver.solve_many(costs[100:]), solver.prior.contains(costs[100:])
    assert np.r_[pilot.objective, later.objective] == pytest.approx(costs.min(axis=1))
    hard, _ = flags_and_risks(costs[100:][inside].argmin(axis=1), np.zeros(20))
    assert (later.hard[inside] == hard).all()
    assert not later.hard[~inside].any()
    assert solver.sketch.rank == hard.sum() - 1 < len(set(costs.argmin(axis=1))) - 1
    assert (solver.certificate.samples, solver.prior.outliers) == (inside.sum(), (~inside).sum())
    retained_bound = 4 / inside.sum() * (6 * hard.sum() + math.log(math.e / 0.05))
    assert solver.certificate.paper_bound == pytest.approx(0.2 + retained_bound)


def test_the_prior_and_its_bounds_cover_fresh_costs():
    fresh, runs, uncovered = usual_and_wild_costs(1000, 20_000), 40, 0
    for seed in range(runs):
        solver = Solver(pick_one(20), rho=0.1, prior_delta=0.1)
        solver.solve_many(usual_and_wild_costs(seed, 600))
        uncovered += solver.prior.contains(fresh).mean() < 0.9
        risk = np.isin(fresh.argmin(axis=1), solver.sketch.support, invert=True).mean()
        assert risk <= solver.certificate.anytime_bound < 0.2
    assert uncovered <= 0.1 * runs


def test_too_small_a_pilot_warns_and_rules_nothing_out(caplog):
    solver = Solver(pick_one(20), rho=0.01, pilot_size=50)
    solver.solve_many(usual_and_wild_costs(0, 1000))
    assert "pilot_size of at least 399" in caplog.text
    assert (solver.prior.outliers, solver.certificate.samples) == (0, 950)


def test_a_stream_that_leaves_the_prior_gets_a_new_pilot():
    costs = usual_and_wild_costs(0, 2000)
    costs[1000:] = costs[1000:, ::-1]
    solver = Solver(pick_one(20), rho=0.2)
    solver.solve_many(costs[:1050])
    assert (solver.drift_alarms, solver.prior.phase, solver.certificate.anytime_bound) == (1, "fitting", 1)
    solver.solve_many(costs[1050:])
    assert (solver.drift_alarms, solver.prior.phase) == (1, "calibrated")
    assert solver.certificate.anytime_bound < 0.3


@pytest.mark.parametrize(
    ("costs", "settings"),
    [
        (costs_for(jumping_items(0, 400), 50), {}),
        (np.vstack([usual_and_wild_costs(0, 400), -usual_and_wild_costs(1, 300)]), {"rho": 0.2}),
    ],
    ids=["drift", "prior"],
)
def test_restarts_in_every_phase_change_nothing(costs, settings):
    whole, pieces = (Solver(pick_one(costs.shape[1]), **settings) for _ in range(2))
    expected, hard = whole.solve_many(costs).hard, []
    for start in range(0, len(costs), 17):
        pieces = restarted(pieces)
        hard.extend(pieces.solve_many(costs[start : start + 17]).hard)
    assert whole.drift_alarms == 1
    assert hard == expected.tolist()
    assert statistics(pieces) == statistics(whole)


@pytest.mark.parametrize(("before", "after"), [(0.2, 0.1), (0.2, None), (None, 0.2)])
def test_a_restart_with_another_rho_counts_afresh(before, after):
    solver = Solver(pick_one(20), rho=before)
    solver.solve_many(usual_and_wild_costs(0, 1000))
    solver = restarted(solver, rho=after)
    assert (solver.certificate.samples, solver.certificate.anytime_bound) == (0, 1)
    assert (solver.prior and solver.prior.phase) == (after and "fitting")

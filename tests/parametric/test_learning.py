"""The bounds, drift, the prior, forgetting and checkpoints, on streams of demands."""

import pickle

import numpy as np
import pytest

from streamsketch import Solver, load_checkpoint, save_checkpoint
from streamsketch.files.checkpoint import ForeignCheckpoint, read_checkpoint
from tests.learning.known_risk import flags_and_risks
from tests.parametric.problems import orders, shop

ITEMS = 60
SHOP = shop(ITEMS)


def regime(rng, first, count, items=6):
    """Demands for a few neighbouring items, which never reach what can be made."""
    requests = orders(rng, np.zeros(count, int), ITEMS, amounts=0)
    requests[:, first : first + items] = rng.uniform(0.5, 1.5, (count, items))
    return requests


def test_both_bounds_cover_the_true_risk():
    """One order in ten is too large to fill. Those are no samples, so the risk is that among the others."""
    weights = 0.85 ** np.arange(ITEMS)
    weights /= weights.sum()
    runs = 20
    exceeded = np.zeros(2)
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        items = rng.choice(ITEMS, 3000, p=weights)
        feasible = rng.random(len(items)) < 0.9
        requests = orders(rng, items, ITEMS, np.where(feasible, 1.0, 4.0))
        hard = np.zeros(len(items), bool)
        risks = np.ones(len(items))
        hard[feasible], risks[feasible] = flags_and_risks(items[feasible], weights)
        risks = np.minimum.accumulate(risks)
        solver = Solver(SHOP)
        slack = []
        # Each batch but the first starts with a hard request, so the anytime bound is read at its lowest points.
        for batch in np.split(np.arange(len(items)), np.flatnonzero(hard)[1:]):
            answers = solver.solve_many(requests[batch])
            assert answers.hard.tolist() == hard[batch].tolist()
            assert answers.status.tolist() == np.where(feasible[batch], "optimal", "infeasible").tolist()
            slack.append(solver.certificate.anytime_bound - risks[batch[-1]])
        certificate = solver.certificate
        assert (certificate.samples, certificate.hard) == (feasible.sum(), hard.sum())
        assert certificate.anytime_bound < 0.05
        assert certificate.paper_bound < 0.5
        exceeded += min(slack) < 0, certificate.paper_bound < risks[-1]
    assert exceeded.max() <= 0.05 * runs


def test_new_demands_withdraw_the_certificate_and_the_old_ones_are_forgotten():
    rng = np.random.default_rng(0)
    solver = Solver(SHOP)
    solver.solve_many(regime(rng, 0, 600, items=40))
    assert (solver.sketch.rank, solver.drift_alarms, solver.generation) == (40, 0, 0)
    requests = regime(rng, 45, 2500, items=15)
    answers = solver.solve_many(requests)
    assert answers.objective == pytest.approx(requests[:, :-1].sum(axis=1) * requests[:, -1])
    assert (solver.sketch.rank, solver.generation) == (15, 1)

    solver = Solver(SHOP, forgetting=False)
    solver.solve_many(np.vstack([regime(rng, 0, 2000), regime(rng, 20, 100, items=30)]))
    assert solver.drift_alarms == 1
    assert solver.certificate.samples < 100


def test_the_prior_screens_parameters_and_outliers_teach_nothing():
    rng = np.random.default_rng(0)
    requests = regime(rng, 0, 1500)
    wild = 100 + np.flatnonzero(rng.random(1400) < 0.02)
    requests[wild, rng.integers(10, ITEMS, len(wild))] = 2.5
    solver = Solver(SHOP, rho=0.2, pilot_size=100)
    answers = solver.solve_many(requests)
    inside = solver.prior.contains(requests[100:])
    assert set(answers.status) == {"optimal"}
    assert not inside[wild - 100].any()
    assert (solver.sketch.rank, solver.certificate.samples) == (6, inside.sum())


@pytest.mark.parametrize("settings", [{}, {"rho": 0.2, "pilot_size": 60}], ids=["plain", "prior"])
def test_restarts_from_checkpoints_change_nothing(settings, tmp_path):
    rng = np.random.default_rng(0)
    requests = np.vstack([regime(rng, 0, 400, items=30), regime(rng, 40, 1400, items=12)])
    requests[::37, 3] = 9  # infeasible, and the first request is one
    whole = Solver(SHOP, **settings)
    expected = whole.solve_many(requests)
    solver = Solver(SHOP, **settings)
    for start in range(0, len(requests), 150):
        save_checkpoint(solver, tmp_path)
        solver = load_checkpoint(tmp_path, read_checkpoint(tmp_path).model)
        answers = solver.solve_many(requests[start : start + 150])
        assert answers.hard.tolist() == expected.hard[start : start + 150].tolist()
        np.testing.assert_allclose(answers.objective, expected.objective[start : start + 150])
    for each in solver, pickle.loads(pickle.dumps(solver)):
        assert (each.sketch.rank, each.generation) == (whole.sketch.rank, whole.generation)
        assert each.certificate.anytime_bound == whole.certificate.anytime_bound
    with pytest.raises(ForeignCheckpoint, match="61 parameters"):
        load_checkpoint(tmp_path, SHOP.at(SHOP.parameter_defaults))


def test_a_peer_rebuilds_the_sketch_from_the_hard_requests():
    solver = Solver(SHOP)
    peer = Solver(SHOP)
    solver.add_learn_listener(peer.learn)
    solver.solve_many(regime(np.random.default_rng(0), 7, 50))
    assert not peer.learn({"demand0": 9})
    assert peer.sketch.moving_columns.tolist() == list(range(7, 13))
    assert peer.certificate.samples == 0

import re
import tracemalloc
from fractions import Fraction
from math import comb

import numpy as np
import pytest

from streamsketch.errors import SnapshotError
from streamsketch.learning.prior import Prior
from streamsketch.learning.prior.pilot import binomial_cutoff
from streamsketch.learning.prior.score import RIDGE, Score
from streamsketch.settings import Settings


def feed(prior, costs, batch=None):
    """Which costs were inside, up to the end of the stream or the cost that contradicts the prior."""
    inside = []
    while len(inside) < len(costs) and not prior.contradicted:
        rest = costs[len(inside) :]
        plan = prior.plan(rest)[:batch]
        prior.record(rest[: len(plan)], plan)
        inside.extend(plan)
    return np.array(inside)


def calibrated(costs, **settings):
    prior = Prior(costs.shape[1], Settings(**settings))
    feed(prior, costs[: prior.pilot.size])
    assert prior.phase == "calibrated"
    return prior


DISTRIBUTIONS = {
    "gaussian": lambda rng, count: rng.normal(size=(count, 5)),
    "heavy tails": lambda rng, count: rng.standard_cauchy(size=(count, 3)),
    "more columns than samples": lambda rng, count: rng.normal(size=(count, 60)),
    "repeated costs": lambda rng, count: np.sin(np.arange(1, 8) * rng.geometric(0.3, size=(count, 1))),
    "rare moves": lambda rng, count: 5.0 + (rng.random((count, 20)) < 0.01),
}


@pytest.mark.parametrize("size", [1, 28, 29, 100, 333])
@pytest.mark.parametrize("rho", ["0.01", "0.1", "0.5"])
def test_the_cutoff_is_the_exact_binomial_one(size, rho):
    outside = Fraction(rho)
    mass = [comb(size, i) * (1 - outside) ** i * outside ** (size - i) for i in range(size + 1)]
    expected = next(k for k in range(size + 1, 0, -1) if sum(mass[k - 1 :]) > Fraction("0.05"))
    assert binomial_cutoff(size, float(outside), 0.05) == expected


def test_the_score_is_the_ridge_mahalanobis_distance_of_the_standardised_cost():
    rng = np.random.default_rng(0)
    for columns in 6, 50:
        costs, fresh = np.split(rng.normal(size=(30, columns)) @ rng.normal(size=(columns, columns)), [20])
        z = (fresh - costs.mean(axis=0)) / costs.std(axis=0)
        inverse = np.linalg.inv(np.corrcoef(costs.T) + RIDGE * np.eye(columns))
        assert Score.fit(costs)(fresh) == pytest.approx(RIDGE * np.vecdot(z @ inverse, z), rel=1e-8)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_prior_misses_more_than_rho_in_at_most_prior_delta_of_the_pilots(name):
    rng, runs = np.random.default_rng(0), 100
    fresh = DISTRIBUTIONS[name](rng, 5000)
    priors = [calibrated(DISTRIBUTIONS[name](rng, 70), rho=0.2, prior_delta=0.1, pilot_size=70) for _ in range(runs)]
    outside = np.array([1 - prior.contains(fresh).mean() for prior in priors])
    assert (outside > 0.2).sum() <= 0.1 * runs
    assert np.median(outside) > 0.01


def test_the_phases_follow_each_other_and_pilot_costs_are_not_inside():
    costs = np.random.default_rng(0).normal(size=(3000, 4))
    prior = Prior(4, Settings(rho=0.2, pilot_size=80))
    for phase, start in ("fitting", 0), ("calibrating", 40):
        assert prior.phase == phase
        assert prior.plan(costs[start:]).tolist() == [False] * 40
        feed(prior, costs[start : start + 40])
    assert (prior.phase, prior.screened, prior.outliers, prior.outlier_ratio) == ("calibrated", 0, 0, 0)
    outside = ~feed(prior, costs[80:])
    assert (prior.screened, prior.outliers, prior.outlier_ratio) == (2920, outside.sum(), outside[-1000:].mean())


@pytest.mark.parametrize("rho", [0.1, 0.01])
def test_too_small_a_pilot_gives_the_whole_space_and_names_the_size_needed(rho, caplog):
    costs = np.random.default_rng(0).normal(size=(500, 3))
    far = np.full((1, 3), 1e19)
    assert calibrated(costs, rho=rho, pilot_size=10).contains(far).all()
    needed = int(re.search(r"whole space.*pilot_size of at least (\d+)", caplog.text)[1])
    assert calibrated(costs, rho=rho, pilot_size=needed - 1).contains(far).all()
    caplog.clear()
    assert not calibrated(costs, rho=rho, pilot_size=needed).contains(far).any()
    assert not caplog.text


def test_the_units_and_origin_of_each_column_do_not_matter():
    rng = np.random.default_rng(0)
    costs = np.c_[rng.normal(size=(1000, 6)) @ rng.normal(size=(6, 6)), np.zeros(1000), np.full(1000, 0.1)]
    inside = feed(Prior(8, Settings(rho=0.3)), costs)
    assert 0.5 < inside[200:].mean() < 0.9
    assert (feed(Prior(8, Settings(rho=0.3)), (costs + 100) * 10.0 ** np.arange(-12, 12, 3)) == inside).all()


def test_a_stream_of_one_cost_is_inside_and_any_other_cost_is_not():
    costs = np.tile([0.1, 0.0, -7e9], (300, 1))
    prior = calibrated(costs, rho=0.1)
    assert feed(prior, costs).all()
    assert not prior.contains(costs[:3] + np.eye(3)).any()


def test_a_score_that_overflows_is_outside():
    prior = calibrated(1e-150 * np.random.default_rng(0).normal(size=(200, 3)), rho=0.1)
    assert prior.contains(np.array([[0, 0, 0], [1e19, -1e19, 1e19]])).tolist() == [True, False]


def test_a_hundred_thousand_columns_take_a_fraction_of_the_memory_budget():
    rng, budget = np.random.default_rng(0), 64 * 2**20
    loadings = rng.normal(size=(3, 100_000))
    prior = Prior(100_000, Settings(rho=0.3, pilot_size=40, memory_budget_mb=64))
    tracemalloc.start()
    for _ in range(60):
        feed(prior, rng.normal(size=(1, 3)) @ loadings)
        assert 0 < prior.memory_bytes <= budget / 6
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < budget / 2
    assert prior.contains(np.array([[0.1], [30]]) * loadings[0]).tolist() == [True, False]


@pytest.mark.parametrize("name", ["gaussian", "repeated costs"])
def test_batches_and_restarts_change_nothing(name):
    costs = DISTRIBUTIONS[name](np.random.default_rng(0), 600)
    costs[500:] += 3
    settings = Settings(rho=0.2)
    whole, pieces = Prior(costs.shape[1], settings), Prior(costs.shape[1], settings)
    expected, inside = feed(whole, costs), []
    for start in range(0, 600, 7):
        pieces = Prior.from_snapshot(pieces.snapshot(), settings)
        inside.extend(feed(pieces, costs[start : start + 7], batch=3))
    assert whole.contradicted
    assert inside == expected.tolist()
    np.testing.assert_equal(pieces.snapshot(), whole.snapshot())


def test_independent_draws_seldom_contradict_the_prior():
    priors = [Prior(2, Settings(rho=0.05)) for _ in range(40)]
    for seed, prior in enumerate(priors):
        feed(prior, np.random.default_rng(seed).normal(size=(10_000, 2)))
    assert sum(prior.contradicted for prior in priors) <= 0.05 * len(priors)


@pytest.mark.parametrize("detection", [True, False])
def test_a_stream_that_moves_away_contradicts_the_prior_unless_detection_is_off(detection):
    costs = np.random.default_rng(0).normal(size=(5100, 5))
    costs[5000:] += 4
    prior = Prior(5, Settings(rho=0.1, drift_detection=detection))
    seen = len(feed(prior, costs))
    assert prior.contradicted == detection
    assert 5000 < seen <= 5020 if detection else seen == 5100


def test_another_rho_starts_a_new_pilot_but_another_memory_budget_does_not():
    snapshot = calibrated(np.random.default_rng(0).normal(size=(200, 3)), rho=0.1).snapshot()
    assert Prior.from_snapshot(snapshot, Settings(rho=0.1, memory_budget_mb=0.001)).phase == "calibrated"
    assert not Prior.is_resumable(snapshot, Settings(rho=0.2))
    assert Prior.from_snapshot(snapshot, Settings(rho=0.2)).phase == "fitting"


@pytest.mark.parametrize(
    "damage",
    [
        {"piloted": 50},
        {"piloted": 201},
        {"dimension": 4},
        {"score": None},
        {"top_scores": np.zeros(0)},
        {"outliers": 3},
        {"outliers": 1, "latest_outliers": np.array([5])},
    ],
)
def test_impossible_saved_priors_are_refused(damage):
    snapshot = calibrated(np.random.default_rng(0).normal(size=(200, 3)), rho=0.1).snapshot()
    with pytest.raises(SnapshotError):
        Prior.from_snapshot(snapshot | damage, Settings(rho=0.1))

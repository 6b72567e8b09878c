"""The route chooser, on a made-up clock."""

import numpy as np
import pytest

from streamsketch import Route
from streamsketch.routing.choice import RouteChooser


def mean_seconds(chooser, reduced, full, count=20_000):
    spent = 0
    for _ in range(count):
        seconds = reduced if chooser.route is Route.REDUCED else full
        chooser.record(seconds, 1)
        spent += seconds
    return spent / count


@pytest.mark.parametrize(("reduced", "full"), [(1e-3, 1e-1), (1e-3, 3e-3), (3e-3, 1e-3), (1e-1, 1e-3)])
def test_it_stays_near_the_cheaper_route(reduced, full):
    assert mean_seconds(RouteChooser(2e-4), reduced, full) < 1.15 * min(reduced, full)


def test_it_comes_back_when_the_stream_calms_down():
    chooser = RouteChooser(2e-4)
    mean_seconds(chooser, 1e-2, 1e-3)
    mean_seconds(chooser, 1e-5, 1e-3)
    assert chooser.route is Route.REDUCED


def test_a_route_that_highs_cannot_beat_is_not_left_for_one_slow_moment():
    chooser = RouteChooser(2e-4)
    for seconds in [2e-5] * 5000 + [0.5] + [2e-5] * 5000:
        chooser.record(seconds, 1)
        assert chooser.route is Route.REDUCED


def test_trials_follow_the_work_and_not_the_clock_while_the_reduced_route_wins():
    runs = []
    for seed in range(2):
        chooser, routes = RouteChooser(2e-4, lambda: (1e-3, 0)), []
        for noise in np.random.default_rng(seed).uniform(0.5, 2, 5000):
            routes.append(chooser.route)
            chooser.record(noise * (1e-3 if chooser.route is Route.REDUCED else 1e-2), 1)
        runs.append(routes)
    assert runs[0] == runs[1]
    assert 0 < runs[0].count(Route.FULL) < 50


@pytest.mark.parametrize(("pivots", "has_trials"), [(10, True), (300, False)])
def test_highs_gets_no_trial_where_its_pivots_alone_would_be_too_slow(pivots, has_trials):
    chooser, routes = RouteChooser(2e-4, lambda: (1e-3, pivots)), set()
    for _ in range(500):
        routes.add(chooser.route)
        chooser.record(1e-3, 1)
    assert (Route.FULL in routes) is has_trials

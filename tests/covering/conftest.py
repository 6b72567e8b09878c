import math
from itertools import islice
from types import SimpleNamespace

import pytest

from streamsketch.covering import run
from streamsketch.covering.search import box_search
from tests.learning.counting_clock import CountingClock

SECONDS_PER_LP = 3e-4
MOST_STEPS = 1000


@pytest.fixture(autouse=True)
def counting_clock(monkeypatch):
    """The searches take turns by the number of their LPs, each of which reads the clock once."""
    clock = CountingClock(monkeypatch)
    monkeypatch.setattr(box_search, "time", SimpleNamespace(thread_time=lambda: SECONDS_PER_LP * clock.readings))
    monkeypatch.setattr(run, "_FIRST_LEARNING_SECONDS", math.inf)  # HiGHS would measure the turn on its own clock
    return clock


@pytest.fixture(params=["tile", "branch"])
def one_search(request, monkeypatch):
    """Each exact search has to find everything by itself, with no samples and no help from the other."""

    def run_alone(search):
        assert len(list(islice(getattr(search, request.param)(), MOST_STEPS))) < MOST_STEPS

    monkeypatch.setattr(box_search.BoxSearch, "run", run_alone)

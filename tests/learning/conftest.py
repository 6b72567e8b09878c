import pytest

from tests.learning.counting_clock import CountingClock


@pytest.fixture(autouse=True)
def counting_clock(monkeypatch):
    """The clock chooses the route, and a search on the full route is charged to the budget by it."""
    return CountingClock(monkeypatch)

import pytest

from streamsketch.dropin.linprog import cache, function


@pytest.fixture
def fresh_cache(monkeypatch):
    """`linprog` has seen no matrix yet."""
    monkeypatch.setattr(function, "CACHE", cache.SolverCache())
    return function.CACHE


@pytest.fixture
def no_patience(monkeypatch):
    """Each matrix gets its solver with its first call."""
    monkeypatch.setattr(cache, "_FIRST_PATIENCE", 1)
    monkeypatch.setattr(cache, "_LONGEST_PATIENCE", 1)
    monkeypatch.setattr(function, "CACHE", cache.SolverCache())

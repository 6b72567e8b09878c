"""scipy's own tests of its HiGHS methods, from the installed package. docs/drop-ins.md explains the differences."""

import warnings

import pytest

from streamsketch import linprog

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    suite = pytest.importorskip("scipy.optimize.tests.test_linprog")

COUNTS_ITERATIONS = pytest.mark.xfail(reason="nit and crossover_nit are always 0", raises=AssertionError, strict=True)


@pytest.fixture(autouse=True)
def ours(no_patience, monkeypatch):
    monkeypatch.setattr(suite, "linprog", linprog)


class TestDualSimplex(suite.TestLinprogHiGHSSimplexDual):
    @COUNTS_ITERATIONS
    def test_optimize_result(self):
        super().test_optimize_result()


class TestInteriorPoint(suite.TestLinprogHiGHSIPM):
    @COUNTS_ITERATIONS
    def test_optimize_result(self):
        super().test_optimize_result()

    @COUNTS_ITERATIONS
    def test_crossover(self):
        super().test_crossover()


@pytest.mark.xfail(reason="the message names streamsketch, and not HiGHS", raises=AssertionError, strict=True)
def test_the_message():
    suite.test_highs_status_message()

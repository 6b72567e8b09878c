"""The work that the sketch may take: a starting allowance, and a share of the solving done so far.

Work is counted in operations on eight numbers. Counting it, and not time, makes runs repeat.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from streamsketch.jit.compiling import inline
from streamsketch.jit.structs import Struct
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced import prices

OUT_OF_BUDGET = "containment_budget is used up"

_ALLOWANCE = 15_000_000
_ALLOWANCE_COSTS = 50
"""The allowance is this much work, and that of this many hot starts."""
_MOST_SAVED = 150_000_000
"""Savings stop at this, or at the allowance, so that no one answer waits long."""
_OVERDRAFT_SHARE = 1 / 16
_RESERVE_SHARE = 1 / 4
"""`SearchBudget.overdraft` and `SearchBudget.reserve` are these shares of the allowance."""


class SearchBudget(Struct):
    left: float
    """A search begins only while this is positive."""
    overdraft: float
    """How far below zero a search may go, so that one which begins gets somewhere."""
    reserve: float
    """What a trial sketch has to leave for the one in force."""
    allowance: float
    """The work that the budget starts with."""
    most: float
    """The most that `left` can rise to."""
    share: float
    """The setting `containment_budget`: the share of the work of solving that is added to `left`."""
    hot_start: float
    """The least that HiGHS would take for a cost. Every answer counts as this much solving, beside its pivots."""


def new_budget(form: StandardForm, share: float | None) -> SearchBudget:
    """A share of None sets no limit."""
    budget = SearchBudget.zeros()
    budget.hot_start = prices.hot_start(form)
    allowance = _ALLOWANCE + _ALLOWANCE_COSTS * budget.hot_start
    budget.overdraft = allowance * _OVERDRAFT_SHARE
    budget.reserve = allowance * _RESERVE_SHARE
    budget.share = share or 0.0
    budget.left = budget.allowance = math.inf if share is None else allowance
    budget.most = max(budget.left, _MOST_SAVED)
    return budget


@contextmanager
def apart(budget: SearchBudget, work: float) -> Iterator[None]:
    """For a while, searches draw on this much work, and the stream's budget stays as it is."""
    left, most = budget.left, budget.most
    budget.left = budget.most = work
    try:
        yield
    finally:
        budget.left = left
        budget.most = most


def earn(budget: SearchBudget, work: float) -> None:
    """left += share * work"""
    budget.left = min(budget.left + budget.share * work, budget.most)


earn_in_kernel = inline(earn)

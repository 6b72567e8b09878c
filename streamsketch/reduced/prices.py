"""Estimates of what the steps outside the simplex take, in its units of work: operations on eight numbers.

Decisions rest on these and not on a clock, so that a run repeats. The factors are rough rules of thumb, not
measurements. They only steer the solver, so judge a change to one by `make bench` and `make ordinary`.
"""

from __future__ import annotations

from streamsketch.jit.lanes import LANES
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced.basis.factor import Reference

WORK_PER_SECOND = 500e6
"""About what one core does."""
HIGHS_PIVOT_WORK = 2000
"""HiGHS takes about as many pivots as the compiled simplex, and at least this long for each."""

_HOT_START_CALLS = 75_000
"""0.15 ms for the calls that change HiGHS's costs and run it, whatever the model's size."""
_HOT_START_PER_VARIABLE = 50
_HOT_START_PER_ENTRY = 3

_REFRESH_CALLS = 500_000
"""A millisecond for the Python of a refresh, whatever the model's size."""
_FACTORING_PER_ENTRY = 150
_REFRESH_PER_CHUNK = 30
_REFRESH_PER_COLUMN = 10
_VARIABLES_PER_PASS = 4
"""Columns of the tableau are solved for together, so this many count as one pass through the factors."""

_PROOF_PER_VARIABLE = 2

_WIDENING_PER_ROW = 6
_WIDENING_PER_CHUNK = 20

NETWORK_NODE_WORK = 7
NETWORK_PRICING_WORK = 10
"""What the network simplex takes to visit a node, and to price eight arcs."""
_NETWORK_PASSES = 4
_NETWORK_PIVOT = 400
"""For a usual cost it prices all arcs that many times, and each pivot of the tableau's takes it this much work."""


def hot_start(form: StandardForm) -> int:
    """The least that HiGHS takes for one cost, with no pivot."""
    return _HOT_START_CALLS + _HOT_START_PER_VARIABLE * (form.d + form.m) + _HOT_START_PER_ENTRY * len(form.matrix.row)


def refresh(form: StandardForm, reference: Reference, variables: int, chunks: int) -> int:
    """Factoring a basis like this one, and building a tableau of this many variables and chunks for it."""
    factoring = _FACTORING_PER_ENTRY * reference.entries
    solving = variables // _VARIABLES_PER_PASS * reference.entries
    storing = _REFRESH_PER_CHUNK * chunks + _REFRESH_PER_COLUMN * form.d
    return _REFRESH_CALLS + factoring + solving + storing


def widening(form: StandardForm, reference: Reference, solves: int, chunks: int) -> int:
    """Solving for eight new columns of the tableau so many times, and storing these chunks."""
    return solves * (reference.entries + _WIDENING_PER_ROW * form.m) + _WIDENING_PER_CHUNK * chunks


def on_network(form: StandardForm, costs: int, pivots: int) -> int:
    """Solving so many costs by the network simplex, if the tableau takes these pivots for them."""
    pricing = _NETWORK_PASSES * NETWORK_PRICING_WORK * form.d // LANES
    return costs * (pricing + NETWORK_NODE_WORK * form.m) + _NETWORK_PIVOT * pivots


def proof(form: StandardForm) -> int:
    """Pricing, proving and writing out one answer of a block."""
    return _PROOF_PER_VARIABLE * (form.d + form.m) + len(form.matrix.row) // LANES

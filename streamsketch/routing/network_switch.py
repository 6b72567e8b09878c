"""Moves a flow problem's stream between the tableau and the network simplex, whichever takes less work.

The tableau prices only its working set, so it wins while a cost needs few pivots. The network simplex prices every
arc several times for each cost, but its pivots are cheaper. As with refreshes, counts decide, so a run repeats.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from streamsketch.lp.standard_form import Basis
from streamsketch.reduced import prices
from streamsketch.reduced.basis.factoring import SingularBasis, factor_reference
from streamsketch.reduced.network.graph import Graph, graph_of
from streamsketch.reduced.network.tree import NO_NETWORK, basis_of, network_at
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.refresh import Refresher

_FEWEST_COSTS = 16
_REFRESHES_A_WINDOW = 2
"""A simplex is judged on at least that many costs, and on the work of this many refreshes. A move takes about one."""
_CLEAR_LEAD = 1.3
"""The other simplex has to be expected to be this many times as quick."""
_FIRST_REST = 128
_LONGEST_REST = 65_536
"""After a return, the tableau keeps the stream for so many costs. The rest doubles while visits are shorter than it."""


class Counts(NamedTuple):
    costs: int
    work: int
    pivots: int


class NetworkSwitch:
    def __init__(self, lp: WorkingLP, refresher: Refresher) -> None:
        self.is_on_network = False
        self._lp = lp
        self._refresher = refresher
        self._window_start = self._counts()
        self._on_tableau = Counts(0, 0, 0)
        """The last window before the move to the network."""
        self._moved_at = 0
        self._rest = _FIRST_REST // 2
        self._end_of_rest = 0

    def review(self) -> None:
        """Call it between two costs."""
        now = self._counts()
        window = Counts(*(count - before for count, before in zip(now, self._window_start, strict=True)))
        is_long_enough = window.costs >= _FEWEST_COSTS and window.work >= _REFRESHES_A_WINDOW * self._refresher.price
        if not is_long_enough:
            return
        self._window_start = now
        if self.is_on_network:
            if _CLEAR_LEAD * self._work_on_tableau(window) < window.work:
                self.return_to_tableau()
        elif now.costs >= self._end_of_rest:
            expected_work = prices.on_network(self._lp.form, window.costs, window.pivots)
            if _CLEAR_LEAD * expected_work < window.work:
                self._move_to_network(window)

    def return_to_tableau(self) -> None:
        """The tableau goes on from the network's last tree."""
        working_set = self._lp.working_set
        basis = basis_of(self._lp.form, working_set.network)
        working_set.use_network(NO_NETWORK)
        self.is_on_network = False
        visit = self._lp.clock - self._moved_at
        if visit:
            self._refresher.refresh(basis)
        self._begin_rest(visit)

    def _work_on_tableau(self, window: Counts) -> float:
        """What the tableau would have taken for the network's window, going by its costs or by its pivots."""
        earlier = self._on_tableau
        return earlier.work * min(window.costs / earlier.costs, window.pivots / max(earlier.pivots, 1))

    def _move_to_network(self, window: Counts) -> None:
        if self._graph is None:
            return
        form, working_set = self._lp.form, self._lp.working_set
        try:
            reference = factor_reference(form, working_set.current_basis())  # for flows without the tableau's rounding
        except SingularBasis:
            return
        network = network_at(form, self._graph, Basis(reference.basic, reference.values))
        if network is None:
            self._begin_rest(0)
            return
        working_set.use_network(network)
        self.is_on_network = True
        self._on_tableau = window
        self._moved_at = self._lp.clock

    def _begin_rest(self, visit: int) -> None:
        """`visit` is the number of costs that the network has just answered."""
        self._rest = min(2 * self._rest, _LONGEST_REST) if visit < self._rest else _FIRST_REST
        self._end_of_rest = self._lp.clock + self._rest
        self._window_start = self._counts()

    def _counts(self) -> Counts:
        return Counts(self._lp.clock, self._lp.work, self._lp.pivots)

    @cached_property
    def _graph(self) -> Graph | None:
        return graph_of(self._lp.form)

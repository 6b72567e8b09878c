"""The reduced route: runs the compiled loop, and attends to whatever stops it."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.answer import Route, Status
from streamsketch.lp.batch import CEILING, Batch
from streamsketch.lp.face import NO_PROBE, Face, FaceUnexplored, Probe, reach_from
from streamsketch.lp.highs import Basis
from streamsketch.lp.model import Model
from streamsketch.lp.ray import RayProof
from streamsketch.reduced.engine import answer_costs, explore_face, find_edges, find_ray
from streamsketch.reduced.factoring import SingularBasis
from streamsketch.reduced.simplex import Outcome
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.refresh import RefreshRule

MOST_ROUNDS = 40
"""How often one cost may stop the compiled loop before it goes to the full solve."""
_FEWEST_ADDED = 48
_REVIEW_COSTS = 4
"""The refresh rule is asked only after this many costs, since it takes half as long as a small solve."""
_LARGEST_QUOTA = 20_000_000
_FAR_ENOUGH = 0.05
"""A walk over a face may stop once the probe has changed by this share of |x|: a step that long is exact enough."""
_PAYING_COSTS = 8
"""After a penalty had to be paid, this many costs are solved with their penalties at full size."""
_FOLLOWING = 3
"""A stream is a time series if the previous answer was the better start this many times as often."""


class Step(NamedTuple):
    end: int
    """The first cost that has no answer yet."""
    face: Face | None = None
    """The face of the last answer, if it may leave the slice."""
    stuck: bool = False
    """Cost `end` needs the full solve."""


class ReducedRoute:
    def __init__(self, model: Model, lp: WorkingLP, rays: RayProof, time_limit: float) -> None:
        self.lp = lp
        self.spoilt = False
        """Rounding has beaten this reference; the next full solve should supply another."""
        self._model, self._rays, self._time_limit = model, rays, time_limit
        self._probe = NO_PROBE
        self.deadline = math.inf
        """When the time limit of the cost in hand runs out."""
        self._rule = RefreshRule()
        self._changed, self._unreviewed = False, 0
        self._in_hand: tuple[Batch, int] | None = None
        self._rounds, self._refactored = 0, False
        self._restart_rule()

    def step(self, batch: Batch, start: int, stop: int, probe: Probe) -> Step:
        """Answer costs from `start` on, maybe none. Each call either answers one or uses up one of its rounds."""
        if self._rounds and self._in_hand != (batch, start):  # a caller may leave a cost half done
            self._begin_cost()
        if self._unreviewed >= _REVIEW_COSTS and not self._rounds:
            self._unreviewed, count = 0, self.lp.tableau.count
            if self._rule.is_due(count["clock"], count["work"]):
                self._refresh_centred()
        return self._run(batch, start, stop, probe)

    def expect_change(self) -> None:
        """The stream has drifted, so a refresh should come soon."""
        self._rule.expect_change()
        self._changed = True

    def explore(self, cost: FloatArray, probe: Probe, sign: float, enough: float) -> FloatArray:
        """`Face.explore` for the cost at whose face the simplex stands."""
        point = np.empty((1, len(cost)))
        for _ in range(MOST_ROUNDS):
            self._use_probe(probe)
            outcome, entering = explore_face(self.lp.box, *probe, sign, enough, point)
            if outcome == Outcome.RAY:
                edge = self._ray(entering)
                point[0] += edge * (reach_from(point[0]) / np.abs(edge).max())
            if outcome in (Outcome.DONE, Outcome.RAY):
                return point.ravel()
            if time.perf_counter() > self.deadline:
                break
            # Mending rebuilds the tableau, after which the simplex has to find the face again.
            if outcome != Outcome.PAUSED and not (self._mend(outcome, 0) and self.visit(cost)):
                break
        raise FaceUnexplored(f"the compiled simplex stopped ({Outcome(outcome).name.lower()})")

    def edges(self, probe: Probe, most: int) -> FloatArray:
        """`Face.edges` for the cost at whose face the simplex stands."""
        self._use_probe(probe)
        moves = np.empty((most, self.lp.form.d))
        return moves[: find_edges(self.lp.box, *probe, moves)]

    def visit(self, cost: FloatArray, examine: bool = True) -> Face | None:
        """Move the simplex to the optimum of a cost whose answer nobody waits for. Returns its face, if examined."""
        batch, step = Batch.of_one(self._model, cost, examine), Step(0)
        while not (step.end or step.stuck):
            step = self._run(batch, 0, 1, NO_PROBE)
        return step.face

    def _ray(self, entering: int) -> FloatArray:
        ray = np.empty(self.lp.form.d)
        find_ray(self.lp.box, entering, ray)
        return ray

    def _use_probe(self, probe: Probe) -> None:
        if probe is not self._probe:
            self._probe, self.lp.tableau.count["probed"] = probe, 0

    def refresh(self, basis: Basis) -> bool:
        try:
            self.lp.refresh(basis)
        except SingularBasis:
            self.spoilt = True
        else:
            self.spoilt = False
        self._restart_rule()
        return not self.spoilt

    def _run(self, batch: Batch, start: int, stop: int, probe: Probe) -> Step:
        self._use_probe(probe)
        began = time.perf_counter()
        quota = min(self._rule.price // 2, _LARGEST_QUOTA)
        outcome, end, detail = answer_costs(self.lp.box, *batch.rows, *probe, start, stop, quota)
        self._unreviewed += end - start
        if end > start or not self._rounds:
            self._begin_cost()
            self.deadline = began + self._time_limit
        if outcome == Outcome.DONE:
            return Step(end)
        if outcome == Outcome.SUSPECT:
            return Step(end, ReducedFace(self, batch.rows.costs[end - 1], batch.rows.x[end - 1]))
        if outcome == Outcome.RAY and self._proves_unbounded(batch, end, detail):
            self._begin_cost()
            self._unreviewed += 1
            return Step(end + 1)
        if outcome in (Outcome.RAY, Outcome.UNSTABLE) and self._lift_ceiling(batch, end):
            return Step(end)
        self._rounds, self._in_hand = self._rounds + 1, (batch, end)
        if self._rounds <= MOST_ROUNDS and time.perf_counter() < self.deadline and self._mend(outcome, detail):
            return Step(end)
        self._begin_cost()
        self.lp.stream.count["resume"] = 0
        return Step(end, stuck=True)

    def _lift_ceiling(self, batch: Batch, index: int) -> bool:
        """The trouble may be a penalty that has to be paid: for a while, take penalties at their true size."""
        clock, count = self.lp.tableau.count["clock"], self.lp.stream.count
        if np.isinf(batch.rows.sizes[index, CEILING]) or clock < count["paying_until"]:
            return False
        count["paying_until"] = clock + _PAYING_COSTS
        return True

    def _begin_cost(self) -> None:
        self._rounds, self._refactored = 0, False
        self._in_hand = None

    def _mend(self, outcome: int, candidates: int) -> bool:
        """Remove what stopped the loop. Returns whether it is worth going on."""
        if outcome == Outcome.PAUSED:
            return True
        if outcome == Outcome.NARROW:
            return self._widen(candidates)
        if outcome == Outcome.CROWDED:
            return self.lp.add_slots() or self.refresh(self.lp.current_basis())
        if self._refactored:
            self.spoilt = True
            return False
        self._refactored = True
        return self.refresh(self.lp.current_basis())

    def _widen(self, count: int) -> bool:
        """Add the candidates that gain most. A far cost names many that the simplex would never use."""
        proof, most = self.lp.stream.proof, _FEWEST_ADDED << self._rounds - 1
        variables = proof.candidates[:count]
        if count > most:
            scores = proof.gains[:count] / (1 + self.lp.form.column_norm[variables])
            variables = np.sort(variables[np.argpartition(-scores, most)[:most]])
        return self.lp.widen(variables)

    def _proves_unbounded(self, batch: Batch, index: int, entering: int) -> bool:
        form = self.lp.form
        proved = self._rays.proves_unbounded(form.sign * batch.rows.costs[index], self._ray(entering))
        if proved:
            batch.note(index, Status.UNBOUNDED, Route.REDUCED, objective=-form.sign * math.inf)
        return proved

    def _refresh_centred(self) -> None:
        """Move the reference to the latest answer of a time series, else to the optimum of the mean cost."""
        stream = self.lp.stream
        # After a change the mean mixes two regimes, and its optimum belongs to neither.
        changed, self._changed = self._changed, False
        if not changed and stream.count["followed"] <= _FOLLOWING * stream.count["returned"]:
            self.visit(stream.cost_sum.copy(), examine=False)
        self.refresh(self.lp.current_basis())

    def _restart_rule(self) -> None:
        lp = self.lp
        self._rule.restart(lp.tableau.count["clock"], lp.tableau.count["work"], lp.refresh_price)
        lp.stream.cost_sum[:] = 0
        for name in "summed", "followed", "returned", "losses":
            lp.stream.count[name] = 0


class ReducedFace:
    def __init__(self, route: ReducedRoute, cost: FloatArray, vertex: FloatArray) -> None:
        self.vertex = vertex
        self.is_point = not route.lp.stream.count["ties"]
        self._route, self._cost = route, cost
        self._enough = math.inf if self.is_point else _FAR_ENOUGH * (1 + math.sqrt(vertex @ vertex))

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        return self._route.explore(self._cost, probe, sign, self._enough)

    def edges(self, probe: Probe, most: int) -> FloatArray:
        return self._route.edges(probe, most)

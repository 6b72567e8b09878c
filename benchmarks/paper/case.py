"""An instance in one setting, at one multiple of the table's radius."""

from __future__ import annotations

from dataclasses import dataclass, replace

from benchmarks.paper.instances import Instance, Setting, draw_costs
from benchmarks.paper.plan import PILOT, TRAINING
from benchmarks.paper.region import Region
from streamsketch import Model, Solver
from streamsketch.arrays import FloatArray

SCALES = [step * 10**power for power in range(7) for step in (1, 3)]
LEAST_GROWTH = 10


@dataclass(frozen=True)
class Case:
    instance: Instance
    model: Model
    region: Region
    setting: Setting
    scale: int = 1

    def costs(self, seed: int, count: int) -> FloatArray:
        return draw_costs(self.instance, self.model.costs, self.setting, self.scale, seed, count)

    def solver(self, rho: float | None = None, pilot_size: int = PILOT) -> Solver:
        """The paper's learner, which searches every face to its end, keeps its certificate and never forgets."""
        return Solver(
            self.model,
            rho=rho,
            pilot_size=pilot_size,
            containment_budget=None,
            drift_detection=False,
            forgetting=False,
        )

    def moving(self) -> Case:
        """At the least of the scales 1, 3, 10, 30, ... where 100 costs add 10 directions to those of the first."""
        for scale in SCALES:
            case = replace(self, scale=scale)
            solver, costs = case.solver(), case.costs(seed=1000, count=TRAINING)
            solver.solve(costs[0])
            first_rank = solver.sketch.rank
            solver.solve_many(costs[1:])
            if solver.sketch.rank >= first_rank + LEAST_GROWTH:
                break
        return case

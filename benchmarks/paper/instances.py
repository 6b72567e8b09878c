"""The rows of the paper's table, and the cost distributions that they describe."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.paper import models
from streamsketch import Model, read_model
from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError


class Setting(StrEnum):
    KNOWN = "known"
    """Costs are clipped to a ball."""
    UNKNOWN = "unknown"
    """Costs are Gaussian, and the exact method calibrates a prior."""


@dataclass(frozen=True)
class Instance:
    name: str
    build: Callable[[np.random.Generator], Model] | None
    """None for a Netlib model, which is read from a file."""
    factors: int
    radius: float
    alpha: float = 0.70
    beta: float = 0.82
    eta: float = 1.0
    ambient: bool = False
    """With an unknown prior, every column has noise of its own."""
    box: float = np.inf
    """A limit on every |x|, for a model that is not bounded as the paper assumes."""

    def model(self, netlib: Path | None) -> Model:
        if self.build:
            return self.build(np.random.default_rng(0))
        for path in sorted(netlib.iterdir()) if netlib else ():
            if path.name.upper() in (f"{self.name}.MPS", f"{self.name}.MPS.GZ"):
                model = read_model(path)
                return replace(model, lower=model.lower.clip(min=-self.box), upper=model.upper.clip(max=self.box))
        raise ModelError(f"there is no {self.name.lower()}.mps or {self.name.lower()}.mps.gz in {netlib}")


INSTANCES = (
    Instance("Packing", models.packing, 28, 1.524, alpha=0.92, beta=0.94, eta=0.35),
    Instance("MaxFlow", models.max_flow, 12, 1.15e-3, alpha=0.95, beta=1.0),
    Instance("MinCostFlow", models.min_cost_flow, 28, 3.492, alpha=0.72, beta=0.94, eta=0.35),
    Instance("ShortestPath", models.shortest_path, 16, 4.49e-2),
    Instance("RandomLP A", partial(models.random_lp, columns=140, norm=10.763), 24, 2.64e-3, eta=20),
    Instance("RandomLP B", partial(models.random_lp, columns=180, norm=13.100), 26, 7.26e-3, eta=20),
    Instance("RandomLP C", partial(models.random_lp, columns=220, norm=14.803), 28, 1.89e-3, eta=20),
    Instance("RandomLP D", partial(models.random_lp, columns=260, norm=16.075), 30, 2.06e-3, eta=20),
    Instance("GROW7", None, 20, 1.16e-2, eta=0.35),
    Instance("SC205", None, 20, 3.58e-4, eta=5.2, ambient=True),
    Instance("SCAGR25", None, 24, 4.42e-2),
    Instance("STAIR", None, 10, 1.63e-6, box=1e4),
)


def draw_costs(
    instance: Instance, nominal: FloatArray, setting: Setting, scale: float, seed: int, count: int
) -> FloatArray:
    """c = c0 + U theta with theta_j ~ N(0, (alpha R beta^(j-1))^2), where R is `scale` times the table's radius."""
    rng, columns, radius = np.random.default_rng(seed), len(nominal), scale * instance.radius
    if setting is Setting.UNKNOWN and instance.ambient:
        moves = instance.alpha * radius / columns**0.5 * rng.normal(size=(count, columns))
    else:
        planted = np.linalg.qr(rng.normal(size=(columns, instance.factors))).Q
        sigma = instance.alpha * radius * instance.beta ** np.arange(instance.factors)
        moves = sigma * rng.normal(size=(count, instance.factors)) @ planted.T
    if setting is Setting.UNKNOWN:
        return np.asarray(nominal + instance.eta * moves)
    # An objective with one nonzero has the same optimum under every factor, so it keeps the additive moves.
    if instance.build is None and np.count_nonzero(nominal) > 1:
        typical_cost = np.linalg.norm(nominal) / np.sqrt(np.count_nonzero(nominal))
        moves = nominal * np.expm1(np.tanh(moves / typical_cost))
    moves *= radius / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), radius)
    return np.asarray(nominal + moves)

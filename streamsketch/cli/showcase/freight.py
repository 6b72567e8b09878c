"""The demo's problem: supply every store from the depots at the least freight cost, as prices and demands change."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streamsketch.arrays import FloatArray

DIESEL = 0.11
"""The usual cost of a pallet for a kilometre."""


class Freight:
    """A transport LP with one column for each pair of a depot and a store."""

    def __init__(self, depots: int = 16, stores: int = 80, seed: int = 7) -> None:
        random = np.random.default_rng(seed)
        offsets = random.uniform(0, 800, (depots, 1, 2)) - random.uniform(0, 800, (stores, 2))
        self.kilometres = np.linalg.norm(offsets, axis=2)
        self.handling = random.uniform(8, 14, (depots, 1))
        self._demands = random.integers(10, 60, stores)
        self._capacities = np.ceil(1.25 * self._demands.sum() * random.dirichlet(np.full(depots, 12.0)))
        self._lanes = np.array([[f"depot{i}_store{j}" for j in range(stores)] for i in range(depots)])

    def __str__(self) -> str:
        depots, stores = self._lanes.shape
        return f"supply {stores} stores from {depots} depots ({self._lanes.size:,} columns)"

    def write(self, path: Path) -> None:
        """As an LP file."""
        rates = (DIESEL * self.kilometres + self.handling).ravel()
        lines = ["Minimize", " freight:"]
        lines += [f"  + {rate:.4f} {lane}" for rate, lane in zip(rates, self._lanes.ravel(), strict=True)]
        lines.append("Subject To")
        lines += [f" depot{i}: {' + '.join(lanes)} <= {self._capacities[i]}" for i, lanes in enumerate(self._lanes)]
        lines += [f" store{j}: {' + '.join(lanes)} = {self._demands[j]}" for j, lanes in enumerate(self._lanes.T)]
        path.write_text("\n".join([*lines, "End", ""]))

    def parameters(self) -> dict[str, Any]:
        """The parameter file: the price of diesel, each depot's wages, and each store's demand."""
        kilometres = dict(zip(self._lanes.ravel().tolist(), self.kilometres.ravel().tolist(), strict=True))
        wages = {
            f"wages{i}": {"default": wage, "cost": {f"depot{i}_*": 1}}
            for i, wage in enumerate(self.handling.ravel().tolist())
        }
        return {"parameters": {"diesel": {"default": DIESEL, "cost": kilometres}} | wages, "vary": ["rhs:store*"]}

    def days(self, seed: int = 0) -> Iterator[FloatArray]:
        """Independent draws of the parameters. The depots can always meet the demand."""
        random = np.random.default_rng(seed)
        while True:
            diesel = DIESEL * random.lognormal(sigma=0.08)
            wages = self.handling.ravel() * random.lognormal(sigma=0.05, size=len(self.handling))
            demands = self._demands * random.uniform(0.97, 1.03) * random.uniform(0.85, 1.15, len(self._demands))
            yield np.concatenate([[diesel], wages, demands.round()])

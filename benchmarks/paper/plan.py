"""How much of each experiment to run."""

from dataclasses import dataclass

RHO = 0.1
PILOT = 300
"""Enough to calibrate the smallest rho of the sweep."""
TRAINING = 100
SIZE = 20
"""The baselines' K, where it is not what varies."""


@dataclass(frozen=True)
class Plan:
    seeds: int = 12
    growth_samples: tuple[int, ...] = (3, 10, 30, 100, 300, 1000, 3000, 10_000)
    training_samples: tuple[int, ...] = (3, 10, 30, 100)
    sizes: tuple[int, ...] = (5, 10, 20, 50)
    rhos: tuple[float, ...] = (0.02, 0.1, 0.25, 0.5)
    test_costs: int = 20
    """For objective ratios."""
    failure_costs: int = 1000
    """For failure rates, which are far smaller."""
    network_steps: int = 100


QUICK = Plan(
    seeds=2,
    growth_samples=(3, 10, 30, 100, 300, 1000),
    training_samples=(3, 10, 100),
    sizes=(5, 20),
    rhos=(0.1, 0.5),
    test_costs=10,
    failure_costs=200,
    network_steps=40,
)

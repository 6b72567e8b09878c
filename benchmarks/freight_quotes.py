"""A stream of costs for the demo's problem without its parameters."""

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import DIESEL, Freight


def quotes(problem: Freight, count: int, seed: int = 0, spread: float = 0.02) -> FloatArray:
    """Independent costs, one a row: diesel, wages, and each lane's own luck."""
    random = np.random.default_rng(seed)
    costs = np.empty((count, problem.kilometres.size))
    for cost in costs:
        per_kilometre = DIESEL * random.lognormal(sigma=0.08)
        handling = problem.handling * random.lognormal(sigma=0.05, size=problem.handling.shape)
        luck = random.lognormal(sigma=spread, size=problem.kilometres.shape)
        cost[:] = ((per_kilometre * problem.kilometres + handling) * luck).ravel()
    return costs.round(4)

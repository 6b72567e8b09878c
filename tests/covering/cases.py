"""Small models, each with a box."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from streamsketch import Model
from tests.problems import degenerate_lp


def _small(rng, bounded):
    while True:
        model = degenerate_lp(rng, bounded)
        bounds = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
        sides = np.vstack([np.eye(model.num_columns), model.matrix.toarray()])[np.isfinite(bounds).any(axis=0)]
        if model.num_columns <= 4 and len(sides) and np.linalg.matrix_rank(sides) == model.num_columns:
            return model


def degenerate(rng, bounded=True):
    """Whole numbers, so that many ties lie exactly on the edge of the box."""
    model = _small(rng, bounded)
    lower = rng.integers(-3, 3, model.num_columns).astype(float)
    return model, lower, lower + rng.choice([0, 0, 1, 1, 2], model.num_columns)


def unbounded(rng):
    return degenerate(rng, bounded=False)


def network(rng):
    """Flows and matchings: with whole or half supplies, and with or without an odd cycle."""
    matrix = np.zeros((3, 4))
    for column in matrix.T:
        column[rng.choice(3, 2, replace=False)] = rng.choice([-1, 1]), rng.choice([-1, -1, 0, 1])
    point = rng.integers(0, 3, 4) * rng.choice([1, 1, 0.5])
    sides = matrix @ point - rng.choice([0, 0, np.inf], 3), matrix @ point + rng.choice([0, 0, 1], 3)
    model = Model(matrix, *sides, np.zeros(4), point + rng.choice([0, 1, np.inf], 4), np.zeros(4))
    lower = rng.integers(-3, 3, 4).astype(float)
    return model, lower, lower + rng.choice([0, 1, 2, 3], 4)


def general(rng):
    columns = rng.integers(3, 5)
    matrix, limits = rng.normal(size=(4, columns)), rng.uniform(0.2, 1, 4)
    model = Model.from_arrays(rng.normal(size=columns), A_ub=matrix, b_ub=limits, bounds=(-1, 1))
    radius = rng.choice([0.1, 0.3, 0.6]) * np.abs(model.costs)
    return model, model.costs - radius, model.costs + radius


def parametric(rng):
    """Up to three parameters, each on some costs, bounds and right-hand sides. Many members have no optimum."""
    model = _small(rng, bounded=rng.random() < 0.6)
    model = replace(model, costs=rng.integers(-2, 3, model.num_columns))
    rows = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    targets = {
        "cost": model.column_names,
        "lower": np.array(model.column_names)[np.isfinite(model.lower)].tolist(),
        "upper": np.array(model.column_names)[np.isfinite(model.upper)].tolist(),
        "rhs": np.array(model.row_names)[rows].tolist(),
    }
    parameters = {}
    for k in range(rng.integers(1, 4)):
        factors = {
            target: {name: float(rng.choice([-1, 1, 2])) for name in names if rng.random() < 0.4}
            for target, names in targets.items()
            if rng.random() < 0.4
        }
        parameters[f"p{k}"] = {"default": 0} | ({t: f for t, f in factors.items() if f} or {"cost": {"x0": 1}})
    lower = rng.choice([-1, -0.5, 0, 0], len(parameters))
    return model.with_parameters(parameters), lower, lower + rng.choice([0.25, 0.5, 1, 2], len(parameters))


def in_other_units(rng, model, lower, upper, digits):
    """The same box of costs with every row, every column and the objective in a unit of its own."""
    rows, columns, money = (10 ** rng.uniform(-digits, digits, n) for n in (model.num_rows, model.num_columns, 1))
    matrix = sp.diags_array(rows, shape=(model.num_rows,) * 2) @ model.matrix @ sp.diags_array(columns)
    bounds = model.row_lower * rows, model.row_upper * rows, model.lower / columns, model.upper / columns
    twin = Model(matrix, *bounds, model.costs * columns * money, model.sense)
    return twin, lower * columns * money, upper * columns * money

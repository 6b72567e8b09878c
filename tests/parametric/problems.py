"""Models with parameters that the tests make themselves."""

import numpy as np

from streamsketch import Model
from tests.problems import degenerate_lp


def degenerate_parameters(rng, bounded=True, count=4):
    """A degenerate LP and parameters with small whole factors on every target, for many ties and conflicts."""
    plain = degenerate_lp(rng, bounded)
    sides = {"cost": plain.costs, "lower": plain.lower, "upper": plain.upper, "row_lower": plain.row_lower}
    sides |= {"row_upper": plain.row_upper, "rhs": np.minimum(np.abs(plain.row_lower), np.abs(plain.row_upper))}
    parameters = {}
    for k in range(count):
        parameters[f"p{k}"] = keys = {"default": int(rng.integers(-1, 2)), "offset": int(rng.integers(-1, 2))}
        for target, entries in sides.items():
            names = plain.row_names if target.startswith("r") else plain.column_names
            chosen = np.isfinite(entries) & (rng.random(len(entries)) < (0.6 if target == "cost" else 0.12))
            keys[target] = {names[i]: int(rng.choice([-2, -1, 1, 1])) for i in np.flatnonzero(chosen)}
    return plain, parameters


def small_moves(rng, model, count):
    shape = count, len(model.parameter_names)
    return model.parameter_defaults + rng.integers(-2, 3, shape) / 2 * (rng.random(shape) < 0.5)


def shop(items):
    """Each item's demand is made, up to 2, or bought at twice the price, up to 1. The parameters end with the price."""
    eye = np.eye(items)
    bounds = [(0, 2)] * items + [(0, 1)] * items
    plain = Model.from_arrays(
        [1] * items + [2] * items, A_eq=np.hstack([eye, eye]), b_eq=np.zeros(items), bounds=bounds
    )
    demands = {f"demand{i}": {"default": 0, "rhs": {f"r{i}": 1}} for i in range(items)}
    price = {"default": 1, "cost": dict(zip(plain.column_names, plain.costs, strict=True))}
    return plain.with_parameters(demands | {"price": price})


def orders(rng, chosen, items, amounts=1.0):
    """Requests for `shop` that each demand one item. With equal amounts, one is hard just if its item is new."""
    requests = np.zeros((len(chosen), items + 1))
    requests[np.arange(len(chosen)), chosen] = amounts
    requests[:, -1] = rng.uniform(1, 2, len(chosen))
    return requests


def noisy_sides(plain, count, spread, most=60, seed=0):
    """Parameters for up to `most` right-hand sides, and draws that move them by more and more, up to `spread`."""
    rng = np.random.default_rng(seed)
    sides = np.where(np.isfinite(plain.row_lower), plain.row_lower, plain.row_upper)
    finite = np.flatnonzero(np.isfinite(sides))
    rows = rng.permutation(finite[sides[finite] != 0] if sides[finite].any() else finite)[:most]
    parameters = {f"side{i}": {"default": sides.item(i), "rhs": {plain.row_names[i]: 1}} for i in rows}
    sizes = rng.permutation(np.geomspace(spread / 1000, spread, count))[:, None] * np.maximum(np.abs(sides[rows]), 1)
    return parameters, sides[rows] + sizes * rng.normal(size=sizes.shape)

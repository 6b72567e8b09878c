"""Models whose numbers mislead a scaling, and a judge in the model's own units."""

import numpy as np
import scipy.sparse as sp

from streamsketch import Model


def heating(hours):
    """Three rooms and a heater. Every value is about 1, but a fit compounds the ratios of the entries hour by hour."""
    step = np.array([[0.9, 0.05, 0.02], [0.04, 0.92, 0.01], [0.01, 0.02, 0.95]])
    states = sp.eye(3 * hours) - sp.kron(sp.eye(hours, k=-1), step)
    heater = -sp.kron(sp.eye(hours), [[0.3], [0.05], [0.01]])
    start = np.r_[0.9, -0.7, 0.9, np.zeros(3 * hours - 3)]
    prices = np.r_[np.zeros(3 * hours), 30 + 10 * np.sin(np.arange(hours) * np.pi / 12)]
    bounds = [(-2, 2)] * (3 * hours) + [(-1, 1)] * hours
    return Model.from_arrays(prices, A_eq=sp.hstack([states, heater]), b_eq=start, bounds=bounds)


def heating_prices(model, count, seed=1):
    return model.costs * (1 + 0.6 * np.random.default_rng(seed).normal(size=(count, model.num_columns)))


def chain():
    """x[t] <= x[t - 1] / 128 within -1 and 1. Release 0.2 gave the last column the scale 2^-132."""
    links = sp.eye(20) - sp.eye(20, k=-1) / 128
    return Model.from_arrays(np.ones(20), A_ub=links, b_ub=np.eye(20)[0], bounds=(-1, 1))


def chain_costs(count, seed=1):
    return np.random.default_rng(seed).normal(1, 0.6, (count, 20))


def caps(count, seed=0):
    return np.random.default_rng(seed).uniform(1, 10, (count, 2))


def two_caps(default):
    """x0 and x1 stand at their caps, whose default means no limit. x2 is their sum."""
    bounds = [(0, default), (0, default), (0, None)]
    return Model.from_arrays([-1, -2, 0], A_eq=[[1, 1, -1]], b_eq=[0], bounds=bounds, vary=["upper:x0", "upper:x1"])


def largest_miss(sketch, points):
    moves, directions = points - sketch.anchor, sketch.directions
    return np.abs(moves - moves @ directions @ directions.T).max(initial=0)

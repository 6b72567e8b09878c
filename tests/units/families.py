"""Small random LPs whose numbers span many orders of magnitude, each with a stream of costs."""

from dataclasses import replace

import numpy as np

from streamsketch import Model

INF = np.inf


def plain(rng, count, density=0.6, boxed=0.8):
    """Rows of all kinds around a feasible point, many of them tight there. Some columns never cost anything."""
    d, m = rng.integers(3, 11), rng.integers(2, 8)
    matrix = rng.integers(1, 10, (m, d)) * rng.choice([1.0, 1.0, -1.0], (m, d)) * (rng.random((m, d)) < density)
    point = rng.integers(0, 9, d) / 2
    upper = np.where(rng.random(d) < boxed, point + rng.integers(1, 7, d), INF)
    lower = np.where(rng.random(d) < 0.9, 0, -INF if boxed < 1 else -2)
    matrix_rows = _rows_around(rng, matrix, point)
    priced = rng.random(d) < 0.75
    costs = np.round(rng.normal(size=d) + rng.choice([0.3, 1, 3]) * rng.normal(size=(count, d)), 3) * priced
    return Model(matrix, *matrix_rows, lower, upper, costs[0], str(rng.choice(["min", "max"]))), costs, point


def _rows_around(rng, matrix, point):
    activity, kind = matrix @ point, rng.choice(4, len(matrix), p=[0.5, 0.25, 0.15, 0.1])
    gaps = rng.choice([0, 1, 3, 10], (2, len(matrix))) * (kind != 2)
    return np.where(kind == 0, -INF, activity - gaps[0]), np.where(kind == 1, INF, activity + gaps[1])


def in_other_units(rng, model, costs, bits=30):
    """The twin, its costs, and the powers of two that turn its x into the model's."""
    rows, columns = (np.ldexp(1.0, rng.integers(-bits, bits + 1, n)) for n in model.matrix.shape)
    matrix = model.matrix * rows[:, None] * columns
    bounds = rows * model.row_lower, rows * model.row_upper, model.lower / columns, model.upper / columns
    return Model(matrix, *bounds, model.costs * columns, model.sense, model.offset), costs * columns, columns


def dust(rng, count):
    """Zeros of the matrix replaced by 1e-35 to 1e-15."""
    model, costs, _ = plain(rng, count, density=rng.choice([0.3, 0.6]), boxed=rng.choice([0.8, 1]))
    matrix = model.matrix.toarray()
    specks = 10 ** rng.uniform(-35, -15, matrix.shape) * rng.choice([-1, 1], matrix.shape)
    dusty = (matrix == 0) & (rng.random(matrix.shape) < rng.choice([0.2, 1]))
    return replace(model, matrix=np.where(dusty, specks, matrix)), costs


def big_m(rng, count):
    """One or two switches that open some columns, with entries of 1e6 to 1e12."""
    model, costs, _ = plain(rng, count)
    d, m, k = model.num_columns, model.num_rows, rng.integers(1, 3)
    links = np.hstack([rng.random((k, d)) < 0.6, -np.diag(10.0 ** rng.integers(6, 13, k))])
    use = rng.integers(0, 3, (m, k)) * np.isinf(model.row_lower)[:, None] * (rng.random() < 0.5)
    matrix = np.vstack([np.hstack([model.matrix.toarray(), use]), links])
    rows = np.r_[model.row_lower, np.full(k, -INF)], np.r_[model.row_upper + use.sum(axis=1), np.zeros(k)]
    costs = np.hstack([costs, np.round(5 * rng.normal(size=(count, k)), 2)])
    bounds = np.r_[model.lower, np.zeros(k)], np.r_[model.upper, np.ones(k)]
    return Model(matrix, *rows, *bounds, costs[0], model.sense), costs


def large_entries(rng, count):
    """A few entries anywhere, equations included, multiplied by 1e4 to 1e12."""
    model, costs, point = plain(rng, count, boxed=1)
    matrix = model.matrix.toarray()
    for _ in range(rng.integers(1, 4)):
        matrix[rng.integers(len(matrix)), rng.integers(len(point))] = 10.0 ** rng.integers(4, 13) * rng.choice([-1, 1])
    row_lower, row_upper = _rows_around(rng, matrix, point)
    return replace(model, matrix=matrix, row_lower=row_lower, row_upper=row_upper), costs


def huge_bounds(rng, count):
    """1e10 to 1e14 in place of infinity."""
    model, costs, _ = plain(rng, count, boxed=0.4)
    huge = 10.0 ** rng.choice([10, 12, 14, 14])
    sides = ["lower", "upper", *["row_lower", "row_upper"] * (rng.random() < 0.3)]
    return replace(model, **{side: np.clip(getattr(model, side), -huge, huge) for side in sides}), costs


def mixed_units(rng, count):
    """Each row and column in units up to 2^30 either way, and each cost too."""
    model, costs, _ = plain(rng, count)
    model, costs, _ = in_other_units(rng, model, costs)
    return model, costs * np.ldexp(1.0, rng.integers(-30, 21, (count, 1)))


def penalties(rng, count):
    """Some rows may be broken at 1e6 to 1e19 a unit, and some have to be. Other columns get such a cost at times."""
    model, costs, _ = plain(rng, count, boxed=1)
    m, sign = model.num_rows, 1 if model.sense == "min" else -1
    soft = np.flatnonzero(rng.random(m) < 0.5)
    push = np.zeros(m)
    push[soft] = rng.choice([0, 0, 0, 100], len(soft))
    matrix = np.hstack([model.matrix.toarray(), np.eye(m)[:, soft]])
    prices = 10.0 ** rng.choice([6, 9, 12, 15, 19], rng.choice([1, len(soft)]))
    costs = np.hstack([costs, np.broadcast_to(sign * prices, (count, len(soft)))])
    closed = np.flatnonzero(rng.random(count) < 0.3)
    costs[closed, rng.integers(model.num_columns, size=len(closed))] = sign * 10.0 ** rng.integers(6, 20, len(closed))
    bounds = np.r_[model.lower, np.zeros(len(soft))], np.r_[model.upper, np.full(len(soft), INF)]
    return Model(matrix, model.row_lower + push, model.row_upper + push, *bounds, costs[0], model.sense), costs


def near_parallel(rng, count):
    """Two rows parallel to between 1e-12 and 1e-6, which close a direction that is otherwise a ray, or do not."""
    model, costs, _ = plain(rng, count, boxed=1)
    tilt = 10.0 ** rng.integers(-12, -5) * rng.choice([-1, 1, 1])
    wedge = np.hstack([rng.integers(0, 2, (2, model.num_columns)), [[1, -1], [-1, 1 + tilt]]])
    matrix = np.vstack([np.hstack([model.matrix.toarray(), np.zeros((model.num_rows, 2))]), wedge])
    rows = np.r_[model.row_lower, -INF, -INF], np.r_[model.row_upper, 50, 60]
    costs = np.hstack([costs, np.round(rng.normal(size=(count, 2)), 2)])
    return Model(matrix, *rows, np.r_[model.lower, 0, 0], np.r_[model.upper, INF, INF], costs[0], model.sense), costs


FAMILIES = {
    family.__name__: family
    for family in (dust, big_m, large_entries, huge_bounds, mixed_units, penalties, near_parallel)
}

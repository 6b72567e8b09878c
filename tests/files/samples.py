"""Small models and cost streams for the tests of files and commands."""

import highspy
import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from streamsketch import Model
from streamsketch.files.checkpoint import checkpoint_format

# max 3 wheat + 2 corn + café: the optimum is 3 * 4 + 2 * 5 + 1 = 23.
FARM_LP = """\
Maximize
 profit: 3 wheat + 2 corn + café
Subject To
 land: wheat + corn + café <= 10
Bounds
 wheat <= 4
 corn <= 5
End
"""


def farm():
    return Model.from_arrays(
        [3, 2, 1],
        [[1, 1, 1]],
        [10],
        bounds=[(0, 4), (0, 5), (0, None)],
        sense="max",
        column_names=["wheat", "corn", "café"],
    )


def general_model(seed=0, sense="min"):
    """Bounded, with equalities, ranges, a free and a fixed column, and a constant."""
    rng = np.random.default_rng(seed)
    columns, rows = 30, 14
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.4)
    matrix[0, 0] = 1.0
    inside = rng.uniform(1, 2, columns)
    lower, upper = np.zeros(columns), np.full(columns, 3.0)
    lower[0], upper[0] = -np.inf, np.inf
    lower[1] = upper[1] = inside[1]
    slack = np.where(np.arange(rows) < 5, 0.0, 1.0)
    row_lower, row_upper = matrix @ inside - slack, matrix @ inside + slack
    row_lower[-3:] = -np.inf
    return Model(matrix, row_lower, row_upper, lower, upper, rng.normal(size=columns), sense, 2.5)


def nearby_costs(model, count, spread=0.15, seed=1):
    return model.costs + spread * np.random.default_rng(seed).normal(size=(count, model.num_columns))


def optimum(model, costs=None):
    """The objective by a cold solve that shares no code with the solver; None if there is none."""
    sign = 1 if model.sense == "min" else -1
    matrix = model.matrix.toarray()
    rows, limits = np.vstack([matrix, -matrix]), np.concatenate([model.row_upper, -model.row_lower])
    finite = np.isfinite(limits)
    costs = model.costs if costs is None else np.asarray(costs)
    result = linprog(sign * costs, rows[finite], limits[finite], bounds=np.column_stack([model.lower, model.upper]))
    return sign * result.fun + model.offset if result.success else None


def highs_reading(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def assert_same_model(model, other):
    assert model.column_names == other.column_names
    assert (model.sense, model.offset, model.costs.tolist()) == (other.sense, other.offset, other.costs.tolist())
    assert model.matrix.toarray().tolist() == other.matrix.toarray().tolist()
    assert model.fingerprint == other.fingerprint


def damaged(data, draw):
    """`data` with a few bytes cut, repeated or replaced, chosen by hypothesis's `draw`."""
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        filler = draw(st.binary(max_size=3) | st.sampled_from([bytes([byte]) for byte in b'\n ,;"[]{}:+-<=.e9']))
        data = data[:at] + filler + data[max(at + draw(st.integers(-20, 20) | st.just(len(data))), 0) :]
    return data


def remove_from_checkpoint(path, part):
    """Leaves the solver's state without this part, under a right checksum."""
    tree = checkpoint_format.decode(path.read_bytes())
    del tree["solver"][part]
    with path.open("wb") as file:
        checkpoint_format.encode(tree, file)
    return path.read_bytes()

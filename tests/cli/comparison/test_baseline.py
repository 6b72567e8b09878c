import numpy as np
import pytest

from streamsketch import Model
from streamsketch.cli.comparison.baseline import STRATEGIES, HotHighs
from streamsketch.cli.comparison.changes import Changes

# Maximise gain * x0 + x1 + bonus, with x1 <= limit and x1 >= floor.
MODEL = Model.from_arrays(
    [-1, 1], A_ub=[[0, 1]], b_ub=[5], sense="max", vary=["cost:x0", "rhs:r0", "lower:x1", "offset"]
)
REQUESTS = np.array([[-1, 5, 0, 0], [-1, 3, 0, 10], [-1, 3, 4, 10], [1, 3, 2, 0], [-1, 3, 2, 0]], float)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_hot_highs_follows_the_parameters(strategy):
    highs = HotHighs(MODEL, strategy)
    assert [*highs(REQUESTS[:2]), *highs(REQUESTS[2:])] == [5, 13, -np.inf, np.inf, 3]


def test_only_what_has_changed_is_passed_on():
    changes = Changes(MODEL)
    counts = [[len(part.positions) for part in each[:3]] for each in (*changes(REQUESTS[:2]), *changes(REQUESTS[2:]))]
    assert counts == [[0, 0, 0], [0, 0, 1], [0, 1, 0], [1, 1, 0], [1, 0, 0]]

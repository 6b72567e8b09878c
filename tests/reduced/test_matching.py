from itertools import permutations

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch.lp.sparse import columns_of
from streamsketch.reduced.basis.matching import has_perfect_matching


def is_matched(pattern):
    return has_perfect_matching(columns_of(sp.csc_array(pattern, dtype=float)))


def test_it_agrees_with_trying_every_permutation():
    rng = np.random.default_rng(0)
    patterns = [rng.random((size, size)) < 0.4 for size in rng.integers(1, 7, 300)]
    expected = [
        any(pattern[range(len(pattern)), order].all() for order in permutations(range(len(pattern))))
        for pattern in patterns
    ]
    assert 50 < sum(expected) < 250
    assert list(map(is_matched, patterns)) == expected


@pytest.mark.parametrize("lacks_a_row", [False, True])
def test_a_long_band_with_very_many_paths(lacks_a_row):
    """A search that may come back to a row takes exponential time here."""
    band = sp.kron(sp.eye(200) + sp.eye(200, k=-1), np.ones((6, 6))).toarray()[::-1]
    band[600] *= not lacks_a_row
    assert is_matched(band) is not lacks_a_row

"""Products with a sliced matrix, against scipy."""

import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch.lp.sliced import products, sliced
from streamsketch.lp.sparse import columns_of


@pytest.mark.parametrize("density", [0, 0.02, 0.3, 1])
@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (5, 8), (200, 37), (9, 300)])
def test_sums_and_their_sizes(shape, density):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=shape) * (rng.random(shape) < density)
    dense[:, 0] = 1  # one long column among short ones
    vector = rng.normal(size=shape[0])
    sums, sizes = products(sliced(columns_of(sp.csc_array(dense)), shape[0]), vector, shape[1])
    np.testing.assert_allclose(sums, vector @ dense, atol=1e-12)
    np.testing.assert_allclose(sizes, abs(vector) @ abs(dense), atol=1e-12)

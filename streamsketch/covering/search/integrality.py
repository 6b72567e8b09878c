"""Recognises network problems with whole numbers, whose optimal faces are spanned by whole-numbered points."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from streamsketch.arrays import FloatArray


def has_integral_faces(matrix: sp.csc_array, limits: FloatArray) -> bool:
    """The test of Heller and Tompkins for total unimodularity: paths, flows, assignments and transport pass it.

    Each column has at most two entries, each 1 or -1, and some rows can be negated so that every two cancel.
    """
    counts = np.diff(matrix.indptr)
    has_network_columns = (counts <= 2).all() and (np.abs(matrix.data) == 1).all()
    has_whole_limits = (limits == np.round(limits)).all()
    if not (has_network_columns and has_whole_limits):
        return False
    # Node i is row i as it is, and node rows + i the row negated. A column ties the choices for its two rows.
    rows = matrix.shape[0]
    first = matrix.indptr[:-1][counts == 2]
    one = matrix.indices[first]
    other = matrix.indices[first + 1] + rows * (matrix.data[first] == matrix.data[first + 1])
    ends = np.r_[one, one + rows], np.r_[other, (other + rows) % max(2 * rows, 1)]
    ties = sp.csr_array((np.ones(2 * len(first)), ends), shape=(2 * rows,) * 2)
    _, groups = connected_components(ties, directed=False)
    # The choices can be made unless some row is tied to its own negation.
    return bool((groups[:rows] != groups[rows:]).all())

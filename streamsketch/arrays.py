"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Indices = NDArray[np.uint32]
"""The row indices, or the column starts, of a sparse matrix."""

"""A model as plain data, so that a checkpoint can be inspected and exported without the model file."""

import numpy as np
import scipy.sparse as sp

from streamsketch.errors import SnapshotError
from streamsketch.lp.model import Model
from streamsketch.snapshot import Snapshot

_FIELDS = ("row_lower", "row_upper", "lower", "upper", "costs", "sense", "offset", "column_names", "row_names", "name")


def snapshot_model(model: Model) -> Snapshot:
    matrix = model.matrix
    return {
        "values": matrix.data,
        "rows": matrix.indices.astype(np.int64),
        "starts": matrix.indptr.astype(np.int64),
        **{field: getattr(model, field) for field in _FIELDS},
    }


def restore_model(snapshot: Snapshot) -> Model:
    try:
        shape = len(snapshot["row_lower"]), len(snapshot["lower"])
        matrix = sp.csc_array((snapshot["values"], snapshot["rows"], snapshot["starts"]), shape=shape, copy=True)
        if matrix.nnz != len(snapshot["values"]) or (np.diff(matrix.indptr) < 0).any():
            # scipy checks neither in a matrix that claims to be empty, and then writes out of bounds.
            raise ValueError("its columns do not fit its entries")
        matrix.check_format()
        return Model(matrix, **{field: snapshot[field] for field in _FIELDS})
    except (ValueError, TypeError, LookupError) as error:
        raise SnapshotError(f"the saved model is incomplete: {error}") from None

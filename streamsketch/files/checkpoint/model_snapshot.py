"""A model as plain data, so that a checkpoint can be inspected and exported without the model file."""

import numpy as np
import scipy.sparse as sp

from streamsketch.errors import SnapshotError
from streamsketch.model.model import Model
from streamsketch.model.parameters.maps import Parameters, heights
from streamsketch.model.shapes import Layout
from streamsketch.snapshot import Snapshot

_FIELDS = ("row_lower", "row_upper", "lower", "upper", "costs", "sense", "offset", "column_names", "row_names", "name")


def snapshot_model(model: Model) -> Snapshot:
    snapshot = _snapshot_matrix(model.matrix) | {field: getattr(model, field) for field in _FIELDS}
    if (parameters := model.parameters) is not None:
        snapshot["parameters"] = {
            "names": parameters.names,
            "defaults": parameters.defaults,
            "origin": parameters.origin,
            **{target: _snapshot_matrix(factors) for target, factors in parameters.maps.items()},
        }
        if parameters.constants:
            snapshot["parameters"]["constants"] = dict(parameters.constants)
    if model.layouts:
        snapshot["layouts"] = [[name, list(shape), symmetric] for name, (shape, symmetric) in model.layouts.items()]
    return snapshot


def restore_model(snapshot: Snapshot) -> Model:
    try:
        shape = len(snapshot["row_lower"]), len(snapshot["lower"])
        fields = {field: snapshot[field] for field in _FIELDS}
        if "parameters" in snapshot:
            fields["parameters"] = _restore_parameters(snapshot["parameters"], *shape)
        fields["layouts"] = {
            str(name): Layout(tuple(map(int, shape)), bool(symmetric))
            for name, shape, symmetric in snapshot.get("layouts", ())
        }
        return Model(_restore_matrix(snapshot, shape), **fields)
    except (ValueError, TypeError, LookupError) as error:
        raise SnapshotError(f"the saved model is incomplete: {error}") from None


def _restore_parameters(snapshot: Snapshot, rows: int, columns: int) -> Parameters:
    names = list(map(str, snapshot["names"]))
    maps = {
        target: _restore_matrix(snapshot[target], (height, len(names)))
        for target, height in heights(rows, columns).items()
    }
    constants = dict(snapshot["constants"]) if "constants" in snapshot else None
    return Parameters.from_maps(names, snapshot["defaults"], snapshot["origin"], maps, constants)


def _snapshot_matrix(matrix: sp.csc_array) -> Snapshot:
    return {"values": matrix.data, "rows": matrix.indices.astype(np.int64), "starts": matrix.indptr.astype(np.int64)}


def _restore_matrix(snapshot: Snapshot, shape: tuple[int, int]) -> sp.csc_array:
    matrix = sp.csc_array((snapshot["values"], snapshot["rows"], snapshot["starts"]), shape=shape, copy=True)
    if matrix.nnz != len(snapshot["values"]) or (np.diff(matrix.indptr) < 0).any():
        # scipy checks neither in a matrix that claims to be empty, and then writes out of bounds.
        raise ValueError("its columns do not fit its entries")
    matrix.check_format()
    return matrix

"""Hashes that tell whether saved state, or a request, was meant for this model."""

from __future__ import annotations

import hashlib
import json
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.model.parameters.maps import Parameters

if TYPE_CHECKING:
    from streamsketch.model.model import Model


def fingerprint_of(model: Model) -> str:
    """`Model.fingerprint`. Checkpoints and messages store it, so what is hashed must never change."""
    digest = hashlib.sha256(json.dumps([model.num_rows, list(model.column_names)]).encode())
    indices = [model.matrix.indptr, model.matrix.indices]
    values = [model.matrix.data, model.row_lower, model.row_upper, model.lower, model.upper]
    if model.parameters is not None:
        digest.update(json.dumps(list(model.parameters.names)).encode())
        values += [model.costs, np.array([model.offset]), model.parameters.defaults]
        for factors in model.parameters.maps.values():
            indices += [factors.indptr, factors.indices]
            values.append(factors.data)
    for array in indices:
        digest.update(array.astype("<i8").tobytes())
    for array in values:
        digest.update((array + 0.0).astype("<f8").tobytes())  # adding zero turns -0.0 into 0.0
    return digest.hexdigest()[:32]


def first_signs(matrix: sp.sparray) -> FloatArray:
    """The sign of each row's first entry, and 1 for an empty row."""
    rows = sp.csr_array(matrix).sorted_indices()
    signs = np.ones(rows.shape[0])
    is_filled = np.diff(rows.indptr) > 0
    signs[is_filled] = np.sign(rows.data[rows.indptr[:-1][is_filled]])
    return signs


def with_rows_starting_positive(model: Model) -> Model:
    """The same LP, with each row negated whose first entry is negative."""
    signs = first_signs(model.matrix)
    is_negated = signs < 0
    if not is_negated.any():
        return model
    parameters = model.parameters
    if parameters is not None:
        kept, negated = sp.diags_array(1.0 * ~is_negated), sp.diags_array(-1.0 * is_negated)
        row_maps = {
            "row_lower": kept @ parameters.row_lower + negated @ parameters.row_upper,
            "row_upper": kept @ parameters.row_upper + negated @ parameters.row_lower,
        }
        maps = {**parameters.maps, **row_maps}
        parameters = Parameters.from_maps(parameters.names, parameters.defaults, parameters.origin, maps)
    return replace(
        model,
        matrix=sp.diags_array(signs) @ model.matrix,
        row_lower=np.where(is_negated, -model.row_upper, model.row_lower),
        row_upper=np.where(is_negated, -model.row_lower, model.row_upper),
        parameters=parameters,
    )

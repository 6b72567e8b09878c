"""Where the entries of CVXPY's variables and parameters, its *leaves*, stand in our vectors. Needs cvxpy."""

from typing import Any, NamedTuple

import numpy as np
from cvxpy.reductions.cvx_attr2constr import recover_value_for_leaf

from streamsketch.arrays import IntArray
from streamsketch.model.shapes import Layout, entry_name


class PlacedLeaf(NamedTuple):
    leaf: Any
    indices: IntArray
    """The index of each entry that is stored, one a row. A plain array has all of them, as `numpy.ravel` lists them."""
    span: slice
    """Where they stand among our columns or parameters."""

    @property
    def names(self) -> list[str]:
        name = self.leaf.name()
        return [entry_name(name, index) for index in self.indices.tolist()]


def placed(
    leaves: list[Any], final_ids: dict[int, list[int]], starts: dict[int, int]
) -> tuple[list[PlacedLeaf], IntArray]:
    """Place the leaves that occur in CVXPY's vector. Also returns, for each of our entries, its position there."""
    found = []
    positions = [np.zeros(0, np.int64)]
    count = 0
    for leaf in leaves:
        start = starts.get(final_ids.get(leaf.id, [leaf.id])[0])
        if start is not None:
            indices, offsets = _stored(leaf)
            found.append(PlacedLeaf(leaf, indices, slice(count, count + len(offsets))))
            positions.append(start + offsets)
            count += len(offsets)
    return found, np.concatenate(positions)


def is_structured(leaf: Any) -> bool:
    """Whether only some of its entries are stored."""
    return _is_symmetric(leaf) or leaf.attributes["diag"] or leaf.sparse_idx is not None


def layout_of(leaf: Any) -> Layout:
    return Layout(leaf.shape, _is_symmetric(leaf))


def _stored(leaf: Any) -> tuple[IntArray, IntArray]:
    """The indices of the entries that CVXPY stores, in row-major order, and the offset at which it stores each.

    CVXPY itself stores them in column-major order.
    """
    numbers = np.arange(1.0, leaf.size + 1)
    if leaf.attributes["diag"]:
        diagonal = np.arange(leaf.shape[0])
        return np.column_stack([diagonal, diagonal]), diagonal
    if is_structured(leaf):
        places = recover_value_for_leaf(leaf, numbers[: _stored_count(leaf)], project=False)
        places = np.triu(places) if _is_symmetric(leaf) else places
    else:
        places = numbers.reshape(leaf.shape, order="F")
    return np.argwhere(places), places[places > 0].astype(np.int64) - 1


def _stored_count(leaf: Any) -> int:
    """CVXPY stores one triangle of a symmetric array, and the pattern of a sparse one."""
    if not _is_symmetric(leaf):
        return len(leaf.sparse_idx[0])
    side = leaf.shape[-1]
    return int(leaf.size * (side + 1) // (2 * side))


def _is_symmetric(leaf: Any) -> bool:
    return any(leaf.attributes[key] for key in ("symmetric", "PSD", "NSD"))

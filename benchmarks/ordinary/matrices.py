"""Blocks that LPs of many fields share. A table of variables is laid out row by row."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator


def row_sums(rows: int, columns: int) -> sp.csr_array:
    return sp.csr_array(sp.kron(sp.eye_array(rows), np.ones((1, columns))))


def column_sums(rows: int, columns: int) -> sp.csr_array:
    return sp.csr_array(sp.kron(np.ones((1, rows)), sp.eye_array(columns)))


def each(count: int, block: Any) -> sp.csr_array:
    """The same block for each period, or each product."""
    return sp.csr_array(sp.kron(sp.eye_array(count), block))


def change(periods: int, size: int = 1, kept: float = 1.0) -> sp.csr_array:
    """stock[t] - kept * stock[t - 1], for `size` stocks a period."""
    return sp.csr_array(sp.eye_array(periods * size) - kept * sp.eye_array(periods * size, k=-size))


def incidence(tails: Any, heads: Any, nodes: int) -> sp.csr_array:
    """Inflow minus outflow at each node."""
    identity = sp.eye_array(nodes, format="csr")
    return sp.csr_array((identity[heads] - identity[tails]).T)


def street_grid(side: int) -> sp.csr_array:
    """The incidence of a square grid with an arc each way between neighbours."""
    node = np.arange(side * side).reshape(side, side)
    first = np.r_[node[:, :-1].flat, node[:-1].flat]
    second = np.r_[node[:, 1:].flat, node[1:].flat]
    return incidence(np.r_[first, second], np.r_[second, first], side * side)


def distances(rng: Generator, sources: int, sinks: int, extent: float) -> Any:
    """Between random places in a square, a row for each source."""
    offsets = rng.uniform(0, extent, (sources, 1, 2)) - rng.uniform(0, extent, (sinks, 2))
    return np.linalg.norm(offsets, axis=2)


def scattered(rng: Generator, rows: int, columns: int, per_column: int) -> Any:
    """A dense matrix of zeros with `per_column` ones in each column."""
    pattern = np.zeros((rows, columns))
    pattern[:per_column] = 1
    return rng.permuted(pattern, axis=0)

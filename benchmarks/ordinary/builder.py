"""Writes an LP block by block, much as a modelling language does, and gives the plain arrays of a `Problem`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.ordinary.moving import Moving, Stream, as_moving
from benchmarks.ordinary.problem import LP, Problem, Sense

_TARGETS = ("cost", "lower", "upper", "rhs", "row_lower", "row_upper")


@dataclass(frozen=True, eq=False)
class Columns:
    size: int


Terms = dict[Columns, Any]
"""The sum of matrix @ columns. A vector stands for a single row, and a number for that multiple of the identity."""


class Builder:
    """Every cost and limit may be a number, an array or a `Moving`."""

    def __init__(self, sense: Sense = "min") -> None:
        self._sense = sense
        self._columns: list[Columns] = []
        self._rows: list[sp.csr_array] = []
        self._vectors: dict[str, list[Moving]] = {target: [] for target in _TARGETS}

    def columns(self, size: int, cost: Any = 0, lower: Any = 0, upper: Any = np.inf) -> Columns:
        self._columns.append(Columns(size))
        self._extend(size, cost=cost, lower=lower, upper=upper)
        return self._columns[-1]

    def free_columns(self, size: int, cost: Any = 0) -> Columns:
        return self.columns(size, cost, lower=-np.inf)

    def equal(self, terms: Terms, side: Any = 0) -> None:
        self._extend(self._add_rows(terms), rhs=side, row_lower=0, row_upper=0)

    def between(self, terms: Terms, lower: Any, upper: Any) -> None:
        self._extend(self._add_rows(terms), rhs=0, row_lower=lower, row_upper=upper)

    def at_most(self, terms: Terms, side: Any = 0) -> None:
        self.between(terms, -np.inf, side)

    def at_least(self, terms: Terms, side: Any = 0) -> None:
        self.between(terms, side, np.inf)

    def problem(self) -> Problem:
        """The requests are the values of the parameters, and the first one gives their defaults."""
        parts = [part for vector in self._vectors.values() for part in vector]
        streams = list(dict.fromkeys(stream for part in parts for stream in part.factors))
        requests = np.hstack([stream.values for stream in streams])
        own, maps = {}, {}
        for target, vector in self._vectors.items():
            factors = sp.vstack([_factors(part, streams) for part in vector], format="csr")
            own[target] = np.concatenate([part.constant for part in vector]) + factors @ requests[0]
            if factors.nnz:
                maps[target] = factors
        sides = own["row_lower"] + own["rhs"], own["row_upper"] + own["rhs"]
        lp = LP(self._matrix(), *sides, own["lower"], own["upper"], own["cost"], self._sense)
        return Problem(lp, requests, maps, requests[0])

    def cost_problem(self) -> Problem:
        """For an LP whose limits stay: a model without parameters, whose requests are whole cost vectors."""
        problem = self.problem()
        if set(problem.maps) != {"cost"}:
            raise ValueError("only the costs may move")
        return Problem(problem.lp, np.array([problem.at(request).cost for request in problem.requests]))

    def _extend(self, size: int, **vectors: Any) -> None:
        for target, vector in vectors.items():
            self._vectors[target].append(as_moving(vector, size))

    def _add_rows(self, terms: Terms) -> int:
        blocks = {columns: _block(matrix, columns.size) for columns, matrix in terms.items()}
        count: int = next(iter(blocks.values())).shape[0]
        row = [blocks.get(columns, sp.csr_array((count, columns.size))) for columns in self._columns]
        self._rows.append(sp.hstack(row, format="csr"))
        return count

    def _matrix(self) -> sp.csc_array:
        width = sum(columns.size for columns in self._columns)
        for rows in self._rows:
            rows.resize(rows.shape[0], width)  # columns may have been added since
        matrix = sp.vstack(self._rows, format="csc")
        matrix.eliminate_zeros()
        return matrix


def _block(matrix: Any, width: int) -> sp.csr_array:
    if np.isscalar(matrix):
        matrix = matrix * sp.eye_array(width)
    block = sp.csr_array(matrix if sp.issparse(matrix) else np.atleast_2d(matrix), dtype=float)
    if block.shape[1] != width:
        raise ValueError(f"a block of shape {block.shape} cannot multiply {width} columns")
    return block


def _factors(part: Moving, streams: list[Stream]) -> sp.csr_array:
    size = len(part.constant)
    return sp.hstack([part.factors.get(stream, sp.csr_array((size, stream.values.shape[1]))) for stream in streams])

"""Sparse LU factors of a basis in rational numbers, with product-form updates."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

Rational: TypeAlias = Any
Sparse: TypeAlias = dict[int, Rational]


class _Step(NamedTuple):
    row: int
    position: int
    pivot: Rational
    multipliers: Sparse
    """By row: a column of L."""
    rest: Sparse
    """By position: a row of U, without its pivot."""


class RationalLU:
    """The factors of a square matrix, given by its columns. `check_time` is called often, and may raise."""

    def __init__(self, columns: Sequence[Sparse], check_time: Callable[[], None]) -> None:
        self.dependent: list[int] = []
        """The positions of columns that depend on the others. Unless there are none, nothing can be solved."""
        self.updates: list[tuple[int, Sparse]] = []
        self._steps: list[_Step] = []
        self._check_time = check_time
        rows: dict[int, Sparse] = {i: {} for i in range(len(columns))}
        for position, column in enumerate(columns):
            check_time()
            for i, value in column.items():
                rows[i][position] = value
        self._eliminate(rows, {position: set(column) for position, column in enumerate(columns)})
        self.uncovered = list(rows)
        """The rows that have no pivot, of which there are as many as there are dependent columns."""

    def _eliminate(self, rows: dict[int, Sparse], patterns: dict[int, set[int]]) -> None:
        """Any nonzero is a safe pivot, so sparsity alone decides: row singletons, then the shortest column."""
        queue = [(len(pattern), position) for position, pattern in patterns.items()]
        heapq.heapify(queue)
        singletons = [i for i, row in rows.items() if len(row) == 1]
        while patterns:
            self._check_time()
            if singletons:
                i = singletons.pop()
                if len(rows.get(i, ())) != 1:
                    continue
                [position] = rows[i]
            else:
                length, position = heapq.heappop(queue)
                if position not in patterns or len(patterns[position]) != length:
                    continue
                if not length:
                    del patterns[position]
                    self.dependent.append(position)
                    continue
                i = min(patterns[position], key=lambda i: len(rows[i]))
            step = _pivot(rows, patterns, i, position, self._check_time)
            self._steps.append(step)
            singletons += [i for i in step.multipliers if len(rows[i]) == 1]
            for position in step.rest:
                heapq.heappush(queue, (len(patterns[position]), position))

    def update(self, position: int, solved: Sparse) -> None:
        """Replace a column by the one whose `solve` is given."""
        self.updates.append((position, solved))

    def solve(self, vector: Sparse) -> Sparse:
        """inv(B) vector, by position."""
        vector, result = dict(vector), dict[int, Rational]()
        for step in self._steps:
            self._check_time()
            _subtract(vector, vector.get(step.row), step.multipliers)
        for step in reversed(self._steps):
            self._check_time()
            if remainder := vector.get(step.row, 0) - dot(step.rest, result):
                result[step.position] = remainder / step.pivot
        for position, solved in self.updates:
            if position in result:
                factor = result[position] / solved[position]
                _subtract(result, factor, solved)
                result[position] = factor
        return {position: value for position, value in result.items() if value}

    def solve_transposed(self, vector: Sparse) -> Sparse:
        """inv(B') vector, by row."""
        vector, result = dict(vector), dict[int, Rational]()
        for position, solved in reversed(self.updates):
            own = vector.pop(position, 0)
            vector[position] = (own - dot(solved, vector)) / solved[position]
        for step in self._steps:
            self._check_time()
            if vector.get(step.position):
                result[step.row] = vector[step.position] / step.pivot
                _subtract(vector, result[step.row], step.rest)
        for step in reversed(self._steps):
            self._check_time()
            result[step.row] = result.get(step.row, 0) - dot(step.multipliers, result)
        return {i: value for i, value in result.items() if value}


def _pivot(
    rows: dict[int, Sparse], patterns: dict[int, set[int]], i: int, position: int, check_time: Callable[[], None]
) -> _Step:
    """row_k -= (a_k / a_i) row_i, for the other rows k of the column."""
    rest = rows.pop(i)
    pivot = rest.pop(position)
    multipliers = {k: rows[k].pop(position) / pivot for k in patterns.pop(position) if k != i}
    for other, value in rest.items():
        check_time()
        patterns[other].discard(i)
        for k, multiplier in multipliers.items():
            if entry := rows[k].get(other, 0) - multiplier * value:
                rows[k][other] = entry
                patterns[other].add(k)
            else:
                del rows[k][other]
                patterns[other].discard(k)
    return _Step(i, position, pivot, multipliers, rest)


def dot(short: Sparse, long: Sparse) -> Rational:
    return sum(value * long[key] for key, value in short.items() if key in long)


def _subtract(vector: Sparse, factor: Rational | None, other: Sparse) -> None:
    if factor:
        for key, value in other.items():
            vector[key] = vector.get(key, 0) - factor * value

"""Polytopes in the box, given by affine functions that may not be negative."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP
from streamsketch.covering.search.family import Family, lowest_corners
from streamsketch.covering.search.limits import MARGINS, Undecided

_ROOM = 1e-8


class Guards(NamedTuple):
    """Affine functions of t, one a row, and how large the terms are that each coefficient is the sum of."""

    values: FloatArray
    sizes: FloatArray

    def take(self, rows: IntArray | BoolArray) -> Guards:
        return Guards(self.values[rows], self.sizes[rows])

    def size_at(self, rows: IntArray | int, t: FloatArray) -> FloatArray:
        """Of each of these rows, at its own row of t."""
        sizes = self.sizes[rows]
        return np.asarray((sizes[..., :-1] * np.abs(t)).sum(axis=-1) + sizes[..., -1])

    def near_zero(self, rows: IntArray, lower: FloatArray, upper: FloatArray) -> IntArray:
        lowest, corners = lowest_corners(self.values[rows], lower, upper)
        return rows[lowest <= MARGINS.tie * self.size_at(rows, corners)]

    def normalised(self) -> Guards:
        """So that a value is a distance. One that hardly depends on t keeps a constant that HiGHS can take."""
        norms = np.maximum(np.linalg.norm(self.values[:, :-1], axis=1), 1e-6 * np.abs(self.values[:, -1]))[:, None]
        return Guards(self.values / norms, self.sizes / norms)


class Outline(NamedTuple):
    facets: Guards
    """They imply the other guards."""
    ties: dict[int, FloatArray]
    """The guards that may reach zero, each with a t where it is least."""


def outline(family: Family, guards: Guards, cuts: FloatArray, tick: Callable[[], None]) -> Outline:
    """Of the t at which no guard is negative, within the cuts. Raises `Undecided`.

    It takes an LP for each guard that comes near zero: how low that gets while the others hold.
    """
    near = guards.near_zero(np.arange(len(guards.values)), family.lower, family.upper)
    lowest, corners = lowest_corners(guards.values[near], family.lower, family.upper)
    crosses = lowest < -MARGINS.region * guards.size_at(near, corners)
    ties = dict(zip(near[~crosses].tolist(), corners[~crosses], strict=True))
    near = near[crosses]
    crossing = guards.take(near).normalised()
    if not len(near):
        return Outline(crossing, ties)
    polytope = _Polytope(family, np.vstack([crossing.values, cuts]), tick)
    is_facet = polytope.in_force[: len(near)]
    if len(near) > 4 * len(family.lower):
        rows = np.arange(len(near))
        is_facet[:] = np.isin(rows, crossing.near_zero(rows, *polytope.bounding_box()))
    for k in np.flatnonzero(is_facet).tolist():
        is_facet[k] = False
        least, t = polytope.least(crossing.values[k])
        size = crossing.size_at(k, t)
        is_facet[k] = least < -MARGINS.region * size
        if least <= MARGINS.tie * size:
            ties[int(near[k])] = t
    return Outline(crossing.take(is_facet), ties)


class _Polytope:
    """The t of the box at which no cut that is in force is negative."""

    def __init__(self, family: Family, cuts: FloatArray, tick: Callable[[], None]) -> None:
        self.in_force: BoolArray = np.ones(len(cuts), np.bool_)
        self._family = family
        self._limits = -cuts[:, -1]
        self._lp = CheckedLP(cuts[:, :-1], tick)
        self._upper = np.r_[family.upper, np.full(len(cuts), np.inf)]

    def least(self, function: FloatArray) -> tuple[float, FloatArray]:
        """A proved lower bound on an affine function, and a t where it is about that low. Raises `Undecided`."""
        lower = np.concatenate([self._family.lower, np.where(self.in_force, self._limits, -np.inf)])
        solution = self._lp.minimise(function[:-1], lower, self._upper)
        if solution.values is None or solution.multipliers is None:
            raise Undecided
        return self._lp.bound(solution.multipliers).value + function[-1], solution.values[: len(function) - 1]

    def bounding_box(self) -> tuple[FloatArray, FloatArray]:
        """With some room, so that a cut which is positive on all of it is certain to be redundant."""
        axes = np.eye(len(self._family.lower), len(self._family.lower) + 1)
        lower = np.array([self.least(axis)[0] for axis in axes]) - _ROOM
        upper = np.array([-self.least(-axis)[0] for axis in axes]) + _ROOM
        return np.maximum(lower, self._family.lower), np.minimum(upper, self._family.upper)

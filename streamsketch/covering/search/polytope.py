"""Polytopes in the box, given by affine functions that may not be negative."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family, lowest_corners
from streamsketch.lp.tolerances import COVER_TOLERANCES

_GUARDS_PER_PARAMETER = 4
"""A bounding box takes two LPs for each parameter. It is worth them if there are more guards than this for each."""


class Guards(NamedTuple):
    """Affine functions of t, one a row, that may not be negative."""

    values: FloatArray
    sizes: FloatArray
    """For each coefficient, the size of the terms that it is the sum of. Its rounding is a small share of that."""

    def take(self, rows: IntArray | BoolArray) -> Guards:
        return Guards(self.values[rows], self.sizes[rows])

    def size_at(self, rows: IntArray | int, t: FloatArray) -> FloatArray:
        """The size of the terms of each of these guards, at the matching row of `t`."""
        sizes = self.sizes[rows]
        return np.asarray((sizes[..., :-1] * np.abs(t)).sum(axis=-1) + sizes[..., -1])

    def near_zero(self, rows: IntArray, lower: FloatArray, upper: FloatArray) -> IntArray:
        """Those of these guards that come close to zero, or pass it, somewhere in a box."""
        lowest, corners = lowest_corners(self.values[rows], lower, upper)
        return rows[lowest <= COVER_TOLERANCES.tie * self.size_at(rows, corners)]

    def normalised(self) -> Guards:
        """The same guards, scaled so that the value of each is the distance from where it is zero."""
        slopes = np.linalg.norm(self.values[:, :-1], axis=1)
        norms = np.maximum(slopes, COVER_TOLERANCES.flat_guard * np.abs(self.values[:, -1]))[:, None]
        return Guards(self.values / norms, self.sizes / norms)


class Outline(NamedTuple):
    facets: Guards
    """The guards that bound the polytope. They imply the others."""
    ties: dict[int, FloatArray]
    """The guards that may reach zero, each with a t where it is least."""


def outline(family: Family, guards: Guards, cuts: FloatArray, tick: Callable[[], None]) -> Outline:
    """The facets and ties of the polytope in which no guard and no cut is negative. Raises `Undecided`.

    It takes an LP for each guard that comes near zero: how low that gets while the others hold.
    """
    near = guards.near_zero(np.arange(len(guards.values)), family.lower, family.upper)
    lowest, corners = lowest_corners(guards.values[near], family.lower, family.upper)
    crosses = lowest < -COVER_TOLERANCES.region * guards.size_at(near, corners)
    ties = dict(zip(near[~crosses].tolist(), corners[~crosses], strict=True))
    near = near[crosses]
    crossing = guards.take(near).normalised()
    if not len(near):
        return Outline(crossing, ties)
    polytope = _Polytope(family, np.vstack([crossing.values, cuts]), tick)
    is_facet = polytope.in_force[: len(near)]  # a view, so a guard that is found redundant leaves the polytope
    if len(near) > _GUARDS_PER_PARAMETER * len(family.lower):
        rows = np.arange(len(near))
        is_facet[:] = np.isin(rows, crossing.near_zero(rows, *polytope.bounding_box()))
    for k in np.flatnonzero(is_facet).tolist():
        is_facet[k] = False
        least, t = polytope.least(crossing.values[k])
        size = crossing.size_at(k, t)
        is_facet[k] = least < -COVER_TOLERANCES.region * size
        if least <= COVER_TOLERANCES.tie * size:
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
        """A box around the polytope, with some room. A cut that is positive on all of it is certain to be redundant."""
        axes = np.eye(len(self._family.lower), len(self._family.lower) + 1)
        lower = np.array([self.least(axis)[0] for axis in axes]) - COVER_TOLERANCES.bounding_room
        upper = np.array([-self.least(-axis)[0] for axis in axes]) + COVER_TOLERANCES.bounding_room
        return np.maximum(lower, self._family.lower), np.minimum(upper, self._family.upper)

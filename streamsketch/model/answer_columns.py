"""The columns of a table of answers, which frames and files share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.model.model import Model
from streamsketch.model.outputs import Outputs
from streamsketch.model.parameters.maps import LIMIT_TARGETS


class Extras(NamedTuple):
    """Which of the vectors that take extra work, and so are left out by default, are wanted in the answers."""

    reduced_costs: bool = False
    ray: bool = False

    def joined_with(self, other: Extras) -> Extras:
        return Extras(self.reduced_costs or other.reduced_costs, self.ray or other.ray)


NO_EXTRAS = Extras()


class ColumnGroup(NamedTuple):
    """One of an answer's vectors, with a column for each of its entries."""

    key: str
    prefix: str
    names: Sequence[str]
    values_of: Callable[[Any], FloatArray]
    """Takes an `Answer` or `Answers`. The values are NaN where an answer has no such vector."""

    @property
    def titles(self) -> list[str]:
        return [self.prefix + name for name in self.names]


def column_groups(outputs: Outputs, duals: bool, extras: Extras) -> list[ColumnGroup]:
    """The groups of a table's columns, in order: x, and then each other vector that is asked for."""
    columns, rows = outputs.column_names, outputs.row_names
    groups = [ColumnGroup("x", "", columns, attrgetter("x"))]
    if duals:
        groups.append(ColumnGroup("duals", "dual:", rows, attrgetter("duals")))
    if extras.reduced_costs:
        groups.append(ColumnGroup("reduced_costs", "reduced_cost:", columns, attrgetter("reduced_costs")))
    if extras.ray:
        groups.append(ColumnGroup("ray", "ray:", columns, partial(_rays, "unbounded", len(columns))))
        groups.append(ColumnGroup("dual_ray", "dual_ray:", rows, partial(_rays, "infeasible", len(rows))))
    return groups


def may_be_infeasible(model: Model) -> bool:
    """Whether a request can move the model's limits. The tables of such a model end with a column of reasons."""
    return model.parameters is not None and any(model.parameters.maps[target].nnz for target in LIMIT_TARGETS)


def _rays(status: str, width: int, answers: Any) -> FloatArray:
    """The rays of the answers with this status."""
    if isinstance(answers.status, str):
        return answers.ray if answers.status == status else np.full(width, np.nan)
    rays = np.full((len(answers), width), np.nan)
    for row in np.flatnonzero(answers.status == status):
        rays[row] = answers.ray[row]
    return rays

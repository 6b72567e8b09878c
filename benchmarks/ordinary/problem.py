"""An LP and its requests as plain arrays, from which the solver's model and the judge's LPs are made separately."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from streamsketch import Model
from streamsketch.arrays import FloatArray

Sense = Literal["min", "max"]
NO_LIMIT = 1e20
"""A limit of this size or more stands for none, as in HiGHS."""


@dataclass(frozen=True)
class LP:
    matrix: sp.csc_array
    row_lower: FloatArray
    row_upper: FloatArray
    lower: FloatArray
    upper: FloatArray
    cost: FloatArray
    sense: Sense = "min"
    offset: float = 0.0

    @property
    def sign(self) -> int:
        """The factor that makes the objective one to minimise."""
        return 1 if self.sense == "min" else -1


@dataclass(frozen=True)
class Problem:
    """Each target's vector is the LP's own plus `maps[target] @ (request - defaults)`.

    The targets are cost, lower, upper, rhs, row_lower and row_upper. Without maps, a request is the cost itself.
    """

    lp: LP
    requests: FloatArray
    maps: dict[str, sp.csr_array] = field(default_factory=dict)
    defaults: FloatArray = field(default_factory=lambda: np.zeros(0))

    def at(self, request: FloatArray) -> LP:
        """The LP of one request, with true infinities for its missing limits."""
        lp = self.lp
        move = {target: factors @ (request - self.defaults) for target, factors in self.maps.items()}
        return replace(
            lp,
            cost=lp.cost + move.get("cost", 0) if self.maps else request,
            lower=_with_infinities(lp.lower + move.get("lower", 0)),
            upper=_with_infinities(lp.upper + move.get("upper", 0)),
            row_lower=_with_infinities(lp.row_lower + move.get("rhs", 0) + move.get("row_lower", 0)),
            row_upper=_with_infinities(lp.row_upper + move.get("rhs", 0) + move.get("row_upper", 0)),
        )

    def model(self) -> Model:
        lp = self.lp
        model = Model(lp.matrix, lp.row_lower, lp.row_upper, lp.lower, lp.upper, lp.cost, lp.sense, lp.offset)
        if not self.maps:
            return model
        parameters: list[dict[str, Any]] = [{"default": default} for default in self.defaults.tolist()]
        for target, factors in self.maps.items():
            names = model.column_names if target in ("cost", "lower", "upper") else model.row_names
            for position, parameter, factor in zip(*sp.find(factors), strict=True):
                parameters[parameter].setdefault(target, {})[names[position]] = float(factor)
        return model.with_parameters({f"p{number}": parameter for number, parameter in enumerate(parameters)})


def _with_infinities(limits: FloatArray) -> FloatArray:
    return np.where(np.abs(limits) < NO_LIMIT, limits, np.copysign(np.inf, limits))

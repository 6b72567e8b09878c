"""A range of requests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import CostError
from streamsketch.lp.tolerances import COVER_TOLERANCES
from streamsketch.model.labels import Requests
from streamsketch.model.model import Model
from streamsketch.model.numbers import INFINITE


@dataclass(frozen=True, eq=False)
class Box:
    """All requests between `lower` and `upper`, both included.

    >>> box = Box.around(Model.from_arrays([10, -20, 0]), share=0.1)
    >>> box.lower, box.upper
    (array([  9., -22.,   0.]), array([ 11., -18.,   0.]))
    >>> box.holds(np.array([[11, -20, 0], [11, -20, 1]]))
    array([ True, False])
    """

    lower: FloatArray
    upper: FloatArray

    @classmethod
    def between(cls, model: Model, lower: Requests, upper: Requests) -> Box:
        """Each end is a request, as `Solver.solve` takes it. Raises `CostError`."""
        ends = []
        for name, end in ("lower", lower), ("upper", upper):
            try:
                ends.append(model.check_costs(end).copy())
            except CostError as error:
                raise CostError(f"the {name} end of the range: {error}") from None
            ends[-1].setflags(write=False)
        box = cls(*ends)
        is_empty = box.lower > box.upper
        if is_empty.any():
            k = int(is_empty.argmax())
            raise CostError(
                f"the range of {model.request_words[1]} {model.parameter_names[k]!r} is empty: "
                f"its lower end {box.lower[k]:.15g} is above its upper end {box.upper[k]:.15g}"
            )
        is_unbounded = (box.lower < box.upper) & (np.maximum(-box.lower, box.upper) >= INFINITE)
        if is_unbounded.any():
            k = int(is_unbounded.argmax())
            raise CostError(f"the range of parameter {model.parameter_names[k]!r} needs finite ends, or equal ones")
        return box

    @classmethod
    def around(cls, model: Model, share: float) -> Box:
        """Each of the model's own costs, or each default of a parameter, give or take this share of itself."""
        centre = model.parameter_defaults
        radius = share * np.where(np.isinf(centre), 0.0, np.abs(centre))
        return cls.between(model, centre - radius, centre + radius)

    def holds(self, requests: FloatArray) -> BoolArray:
        """For each row, whether it is in the box. An end has some room for rounding."""
        least, most = self._accepted
        return np.asarray(((requests >= least) & (requests <= most)).all(axis=-1))

    @cached_property
    def _accepted(self) -> tuple[FloatArray, FloatArray]:
        """The least and the most that each entry of a request may be.

        "No limit" is stored as 1e30, but a request may write it as any number from `INFINITE` on, or as infinity.
        """
        least = self.lower - COVER_TOLERANCES.box_end * np.abs(self.lower)
        most = self.upper + COVER_TOLERANCES.box_end * np.abs(self.upper)
        no_upper_limit, no_lower_limit = self.lower >= INFINITE, self.upper <= -INFINITE
        least[no_upper_limit], most[no_upper_limit] = INFINITE, np.inf
        least[no_lower_limit], most[no_lower_limit] = -np.inf, -INFINITE
        return least, most

    def includes(self, other: Box) -> bool:
        return bool(self.holds(np.array([other.lower, other.upper])).all())

    def equals(self, other: Box) -> bool:
        return np.array_equal(self.lower, other.lower) and np.array_equal(self.upper, other.upper)

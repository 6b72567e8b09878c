"""Named numbers on which a model's costs, bounds and right-hand sides depend linearly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.lp.tolerances import INFINITE

COLUMN_TARGETS = ("cost", "lower", "upper")
ROW_TARGETS = ("row_lower", "row_upper")
TARGETS = (*COLUMN_TARGETS, *ROW_TARGETS, "offset")


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """Each target's entries are the model's own plus `map @ (values - defaults)`. A map has a column a parameter.

    So that all code rounds alike, entries are computed in one way, with the product summed first and in order:

        model.constants[target] + map @ (values - origin)

    A parameter's origin is its default, so that the defaults give the model's own entries to the last digit. It is 0
    where the entries are multiples of the parameter, as under `vary`, so that they get the value given to the last
    digit too.
    """

    names: Sequence[str]
    defaults: FloatArray
    origin: FloatArray
    cost: sp.csc_array
    lower: sp.csc_array
    upper: sp.csc_array
    row_lower: sp.csc_array
    row_upper: sp.csc_array
    offset: FloatArray

    def __post_init__(self) -> None:
        for vector in self.defaults, self.origin, self.offset:
            if vector.shape != (len(self.names),) or not (np.abs(vector) < INFINITE).all():
                raise ModelError(f"each parameter needs a default, an origin and an offset below {INFINITE:g} in size")
            vector.setflags(write=False)
        if len(set(self.names)) < len(self.names):
            raise ModelError("two parameters have the same name")

    @classmethod
    def from_maps(
        cls, names: Sequence[str], defaults: FloatArray, origin: FloatArray, maps: Mapping[str, sp.sparray]
    ) -> Parameters:
        """The inverse of `maps`."""
        tidy = {target: sp.csc_array(maps[target], dtype=np.float64, copy=True) for target in TARGETS}
        for factors in tidy.values():
            factors.sum_duplicates()
            factors.eliminate_zeros()
        offset = tidy.pop("offset").toarray().ravel()
        return cls(list(names), np.array(defaults, float), np.array(origin, float), **tidy, offset=offset)

    @classmethod
    def none(cls, rows: int, columns: int) -> Parameters:
        maps = {target: sp.csc_array((height, 0)) for target, height in heights(rows, columns).items()}
        return cls.from_maps([], np.zeros(0), np.zeros(0), maps)

    @cached_property
    def maps(self) -> dict[str, sp.csc_array]:
        """By target. The offset's has one row."""
        matrices = self.cost, self.lower, self.upper, self.row_lower, self.row_upper, sp.csc_array(self.offset[None])
        return dict(zip(TARGETS, matrices, strict=True))

    def moves(self, values: FloatArray) -> dict[str, FloatArray]:
        """What the parameters add to each target's constants."""
        shifted = values - self.origin
        return {target: factors @ shifted for target, factors in self.maps.items()}

    def check_against(self, entries: Mapping[str, FloatArray]) -> None:
        """The maps must fit a model with these entries."""
        for target, factors in self.maps.items():
            if factors.shape != (len(entries[target]), len(self.names)):
                raise ModelError(f"the parameters' map of {target} has shape {factors.shape}, which fits another model")
            if not (np.abs(factors.data) < INFINITE).all():
                raise ModelError(f"the parameters' map of {target} holds NaN or a value of {INFINITE:g} or more")
            if np.isinf(entries[target][factors.indices]).any():
                raise ModelError(f"a parameter has a factor on an infinite entry of {target}")

    def __repr__(self) -> str:
        return f"<Parameters: {len(self.names)}, with {sum(factors.nnz for factors in self.maps.values())} factors>"


def heights(rows: int, columns: int) -> dict[str, int]:
    """The number of entries of each target."""
    return dict.fromkeys(COLUMN_TARGETS, columns) | dict.fromkeys(ROW_TARGETS, rows) | {"offset": 1}


def origin_of(defaults: FloatArray, maps: Mapping[str, sp.sparray], entries: Mapping[str, FloatArray]) -> FloatArray:
    """0 for a parameter if each entry that it moves is its factor times the default; otherwise the default."""
    origin = np.zeros(len(defaults))
    for target, factors in maps.items():
        positions, parameters, values = sp.find(factors)
        other = parameters[entries[target][positions] != values * defaults[parameters]]
        origin[other] = defaults[other]
    return origin

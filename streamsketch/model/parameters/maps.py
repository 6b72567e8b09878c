"""Named numbers on which a model's costs, bounds and right-hand sides depend linearly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import ModelError
from streamsketch.model.numbers import INFINITE, LEAST_LIFTING_FACTOR, with_infinities
from streamsketch.model.read_only import ReadOnlyFields, read_only, read_only_matrix

# A target is one of the model's vectors that a parameter can move.
COLUMN_TARGETS = ("cost", "lower", "upper")
ROW_TARGETS = ("row_lower", "row_upper")
LIMIT_TARGETS = ("lower", "upper", *ROW_TARGETS)
TARGETS = (*COLUMN_TARGETS, *ROW_TARGETS, "offset")

_LOOSER = {"lower": -1, "upper": 1, "row_lower": -1, "row_upper": 1}
"""The direction in which each kind of limit gets looser."""


@dataclass(frozen=True, eq=False, repr=False)
class Parameters(ReadOnlyFields):
    """A model's parameters, and for each target the matrix, or *map*, by which they move its entries.

    A map has a column for each parameter. A target's entries are the model's own plus `map @ (values - defaults)`.

    `Formulas` computes the entries, as a rule from `map @ (values - origin)`. A parameter's origin is usually its
    default, so that the defaults give the model's own entries exactly. The origin is 0 where the entries are multiples
    of the parameter, as under `vary`, so that those entries get exactly the value that is given.

    A default is infinite where the model has no limit. For a finite value, such an entry is `map @ values` plus the
    entry's constant, if it has one.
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
    constants: Mapping[str, FloatArray] | None = None
    """For some targets, the entries where all parameters are 0, or NaN where that is not known. The model's own entries
    imply them too, but lose their digits beside a large default."""
    is_valueless: BoolArray | None = None
    """The parameters whose default is 0 only because they were given no value, if there are any."""

    def __post_init__(self) -> None:
        for vector in self.finite_defaults, self.origin, self.offset:
            if vector.shape != (len(self.names),) or not (np.abs(vector) < INFINITE).all():
                raise ModelError(f"each parameter needs a default, an origin and an offset below {INFINITE:g} in size")
        if len(set(self.names)) < len(self.names):
            raise ModelError("two parameters have the same name")
        self._set_read_only(dict(vars(self)))

    @classmethod
    def from_maps(
        cls,
        names: Sequence[str],
        defaults: FloatArray,
        origin: FloatArray,
        maps: Mapping[str, sp.sparray],
        constants: Mapping[str, FloatArray] | None = None,
    ) -> Parameters:
        """Make parameters from a map for each target, as `maps` gives them. The arrays are copied."""
        tidy = {target: sp.csc_array(maps[target], dtype=np.float64, copy=True) for target in TARGETS}
        for factors in tidy.values():
            factors.sum_duplicates()
            factors.eliminate_zeros()
        offset = tidy.pop("offset").toarray().ravel()
        defaults, origin = with_infinities(np.array(defaults, float)), np.array(origin, float)
        if constants is not None:
            constants = {target: np.array(values, float) for target, values in constants.items()}
        return cls(list(names), defaults, origin, **tidy, offset=offset, constants=constants)

    @classmethod
    def none(cls, rows: int, columns: int) -> Parameters:
        """An empty set of parameters. A model that has it may have bounds that cross, unlike a plain model."""
        maps = {target: sp.csc_array((height, 0)) for target, height in heights(rows, columns).items()}
        return cls.from_maps([], np.zeros(0), np.zeros(0), maps)

    @cached_property
    def maps(self) -> Mapping[str, sp.csc_array]:
        """The map of each target. That of the offset has one row."""
        offset = read_only_matrix(sp.csc_array(self.offset[None]))
        matrices = self.cost, self.lower, self.upper, self.row_lower, self.row_upper, offset
        return MappingProxyType(dict(zip(TARGETS, matrices, strict=True)))

    @property
    def finite_defaults(self) -> FloatArray:
        """The defaults, with 0 in place of an infinite one."""
        return np.where(np.isinf(self.defaults), 0.0, self.defaults)

    @cached_property
    def lifting_signs(self) -> FloatArray:
        """For each parameter, the sign of the infinity at which it lifts all that it moves, or 0 if there is none.

        Only limits can be lifted: an upper one by rising, and a lower one by falling.
        """
        lifts_by_rising, lifts_by_falling, all_factors = np.zeros((3, len(self.names)))
        for target, factors in self.maps.items():
            parameter = np.repeat(np.arange(len(self.names)), np.diff(factors.indptr))
            loosening = _LOOSER.get(target, 0) * factors.data
            all_factors += np.diff(factors.indptr)
            lifts_by_rising += np.bincount(parameter, loosening >= LEAST_LIFTING_FACTOR, len(self.names))
            lifts_by_falling += np.bincount(parameter, loosening <= -LEAST_LIFTING_FACTOR, len(self.names))
        signs: FloatArray = 1.0 * (lifts_by_rising == all_factors) - 1.0 * (lifts_by_falling == all_factors)
        return read_only(signs)

    def check_against(self, entries: Mapping[str, FloatArray]) -> None:
        """Raises `ModelError` unless the maps fit a model with these entries."""
        for target in TARGETS:
            self._check_map(target, entries[target])
        is_wrongly_infinite = np.isinf(self.defaults) & (np.sign(self.defaults) != self.lifting_signs)
        if is_wrongly_infinite.any():
            k = is_wrongly_infinite.argmax()
            raise ModelError(
                f"the default of {self.names[k]!r} is {self.defaults[k]:g}; "
                "a parameter may be infinite only if that lifts limits and does nothing else"
            )
        for target, constants in (self.constants or {}).items():
            fits_model = target in entries and constants.shape == entries[target].shape
            if not fits_model or np.isinf(constants).any():
                raise ModelError(f"the parameters' constants of {target} are infinite, or fit another model")

    def _check_map(self, target: str, own: FloatArray) -> None:
        factors = self.maps[target]
        if factors.shape != (len(own), len(self.names)):
            raise ModelError(f"the parameters' map of {target} has shape {factors.shape}, which fits another model")
        if not (np.abs(factors.data) < INFINITE).all():
            raise ModelError(f"the parameters' map of {target} holds NaN or a value of {INFINITE:g} or more")
        # A moved entry is infinite exactly if a parameter with an infinite default moves it.
        moved = factors.indices
        lifted = moved[np.repeat(np.isinf(self.defaults), np.diff(factors.indptr))]
        if not np.isin(moved[np.isinf(own[moved])], lifted).all():
            raise ModelError(f"a parameter has a factor on an infinite entry of {target}")
        if np.isfinite(own[lifted]).any():
            raise ModelError(f"a parameter with an infinite default has a factor on a finite entry of {target}")

    def __repr__(self) -> str:
        return f"<Parameters: {len(self.names)}, with {sum(factors.nnz for factors in self.maps.values())} factors>"


def heights(rows: int, columns: int) -> dict[str, int]:
    """The number of entries of each target."""
    return dict.fromkeys(COLUMN_TARGETS, columns) | dict.fromkeys(ROW_TARGETS, rows) | {"offset": 1}


def joined(entries: Mapping[str, FloatArray]) -> FloatArray:
    """The entries of all targets as one new vector."""
    return np.concatenate([entries[target] for target in TARGETS])


def split(vector: NDArray[Any], like: Mapping[str, FloatArray]) -> dict[str, NDArray[Any]]:
    """The inverse of `joined`, for a model with the entries `like`."""
    parts = {}
    start = 0
    for target in TARGETS:
        parts[target] = vector[start : start + len(like[target])]
        start += len(like[target])
    return parts


def origin_of(defaults: FloatArray, maps: Mapping[str, sp.sparray], entries: Mapping[str, FloatArray]) -> FloatArray:
    """0 for a parameter if each entry that it moves is its factor times the default; otherwise the default."""
    origin = np.zeros(len(defaults))
    for target, factors in maps.items():
        positions, parameters, values = sp.find(factors)
        is_multiple = entries[target][positions] == values * defaults[parameters]
        other = parameters[~is_multiple]
        origin[other] = defaults[other]
    return np.where(np.abs(origin) < INFINITE, origin, 0.0)

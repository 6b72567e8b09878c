"""Turns the keys of a parameter file into `Parameters`. Each error begins with the key that is wrong."""

import logging
import math
import reprlib
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.model.names import NameIndex, suggestion
from streamsketch.model.numbers import INFINITE
from streamsketch.model.parameters.maps import COLUMN_TARGETS, ROW_TARGETS, TARGETS, Parameters, origin_of

log = logging.getLogger(__name__)

MAX_FACTORS = 50_000_000
"""Patterns can make a short file declare very many factors. This many take 1.2 GB while they are collected."""

_NAMED_TARGETS = (*COLUMN_TARGETS, "rhs", *ROW_TARGETS)
_KEYS = ("default", *_NAMED_TARGETS, "offset")


class DeclarationError(ModelError):
    """A declaration of parameters is invalid. The message begins with the key that is wrong.

    >>> farm.with_parameters(vary="rhs:land")
    Traceback (most recent call last):
    streamsketch.model.parameters.declaration.DeclarationError: vary: expected a list ...
    """

    def __init__(self, key: str, problem: str = "") -> None:
        super().__init__(f"{key}: {problem}" if problem else key)


def declare(
    parameters: Any, vary: Any, entries: Mapping[str, FloatArray], columns: Sequence[str], rows: Sequence[str]
) -> Parameters:
    """Read the keys `parameters` and `vary`. `entries` are the model's own values by target; the rest are its names."""
    draft = _Draft(entries, columns, rows)
    if parameters is not None:
        for name, keys in _mapping("parameters", parameters, "{gas: {default: 21.3, cost: {unit3: 2.1}}}").items():
            draft.add_named(name, keys)
    named = len(draft.defaults)
    if vary is not None:
        if isinstance(vary, str | bytes) or not isinstance(vary, Sequence | np.ndarray):
            raise DeclarationError("vary", f'expected a list such as ["upper:wind*"], not {reprlib.repr(vary)}')
        for item in vary:
            draft.add_varied(item)
    if not draft.defaults:
        raise DeclarationError("no parameter is declared: give `parameters`, `vary` or both")
    draft.check_infinite_entries()
    defaults = np.array(list(draft.defaults.values()))
    maps = draft.maps()
    origin = origin_of(defaults, maps, entries)
    origin[named:] = 0  # a parameter from `vary` is the very value of its entry
    return Parameters.from_maps(list(draft.defaults), defaults, origin, maps)


def declare_constants(
    constants: Any, entries: Mapping[str, FloatArray], columns: Sequence[str], rows: Sequence[str]
) -> dict[str, FloatArray]:
    """`Parameters.constants`, from the key of that name. The other arguments are those of `declare`."""
    draft = _Draft(entries, columns, rows)
    declared = {}
    for target, given in _mapping("constants", constants, "{row_upper: {line: -1.3}}").items():
        key = f"constants.{target}"
        if target not in TARGETS:
            raise DeclarationError(key, f"unknown key; the keys are {', '.join(TARGETS)}")
        values = declared[target] = np.full(len(entries[target]), np.nan)
        if target == "offset":
            values[0] = _number(key, given)
            continue
        for pattern, value in _mapping(key, given, f"{{{_kind(target)} name: constant}}").items():
            values[draft.find(f"{key}.{pattern}", target, pattern)] = _number(f"{key}.{pattern}", value)
    return declared


class _Draft:
    """The parameters declared so far. Each `key` argument is the place in the file that an error should name."""

    def __init__(self, entries: Mapping[str, FloatArray], columns: Sequence[str], rows: Sequence[str]) -> None:
        self.defaults: dict[str, float] = {}
        self._entries = entries
        self._names = {"column": NameIndex(columns), "row": NameIndex(rows)}
        self._factors = {target: (array("d"), array("q"), array("q")) for target in entries}
        self._count = 0
        self._lifted: set[tuple[str, int]] = set()
        """The entries that a parameter with an infinite default moves."""
        self._moved_infinities: dict[tuple[str, int], str] = {}
        """The infinite entries that any parameter moves, each with the first key that says so."""

    def add_named(self, name: str, keys: Any) -> None:
        key = f"parameters.{name}"
        keys = _mapping(key, keys, "{default: 21.3, cost: {unit3: 2.1}}")
        for word in keys:
            if word not in _KEYS:
                hint = suggestion(word, _KEYS) or f"; the keys are {', '.join(_KEYS)}"
                raise DeclarationError(f"{key}.{word}", f"unknown key{hint}")
        if "default" not in keys:
            raise DeclarationError(f"{key}.default", "missing; give the value for which the model is written")
        self._begin(key, name, _number(f"{key}.default", keys["default"], may_be_infinite=True))
        if "offset" in keys:
            self._add_factor(key, "offset", 0, _number(f"{key}.offset", keys["offset"]))
        for target in _NAMED_TARGETS:
            if target in keys:
                self._add_factors(f"{key}.{target}", target, keys[target])

    def _add_factors(self, target_key: str, target: str, factors: Any) -> None:
        given: dict[int, str] = {}
        for pattern, value in _mapping(target_key, factors, f"{{{_kind(target)} name: factor}}").items():
            key = f"{target_key}.{pattern}"
            factor = _number(key, value)
            for position in self.find(key, target, pattern):
                if given.setdefault(position, pattern) != pattern:
                    twice = f"{self._label(target, position)} is given twice, here and as {given[position]!r}"
                    raise DeclarationError(key, twice)
                if factor == 0:
                    continue
                for side in self._sides(key, target, position):
                    self._add_factor(key, side, position, factor)

    def add_varied(self, item: Any) -> None:
        key = f"vary: {reprlib.repr(item)}"
        if not isinstance(item, str):
            raise DeclarationError(key, 'expected text such as "upper:wind*", with no space after the colon')
        key = f"vary: {item!r}"
        if item == "offset":
            self._begin(key, item, self._entries["offset"].item())
            self._add_factor(key, "offset", 0, 1.0)
            return
        target, colon, pattern = item.partition(":")
        if not colon or target not in _NAMED_TARGETS:
            raise DeclarationError(key, f"expected TARGET:NAME, where the target is one of {', '.join(_NAMED_TARGETS)}")
        ranges = []
        for position in self.find(key, target, pattern):
            sides = self._sides(key, target, position)
            values = [self._entries[side].item(position) for side in sides]
            self._begin(key, f"{target}:{self._names[_kind(target)].names[position]}", values[0])
            for side in sides:
                self._add_factor(key, side, position, 1.0)
            is_range = values[0] != values[-1]  # a row with two finite sides that differ
            if is_range:
                ranges.append(position)
        if ranges:
            log.warning(
                "%s: the value for a range, such as %s, is its lower side, and the upper side moves along",
                key,
                self._label(target, ranges[0]),
            )

    def maps(self) -> dict[str, sp.csc_array]:
        maps = {}
        for target, (factors, positions, parameters) in self._factors.items():
            shape = len(self._entries[target]), len(self.defaults)
            maps[target] = sp.csc_array((np.asarray(factors), (np.asarray(positions), np.asarray(parameters))), shape)
        return maps

    def _begin(self, key: str, name: str, default: float) -> None:
        if not name.strip():
            raise DeclarationError(key, "a parameter needs a name")
        if name in self.defaults:
            raise DeclarationError(key, f"the parameter {name!r} is given twice")
        self.defaults[name] = default

    def _add_factor(self, key: str, target: str, position: int, factor: float) -> None:
        """Add a factor to the parameter that was begun last."""
        self._count += 1
        if self._count > MAX_FACTORS:
            raise DeclarationError(key, f"this passes the limit of {MAX_FACTORS:,} factors")
        if math.isinf(self._entries[target].item(position)):
            self._moved_infinities.setdefault((target, position), key)
        default = next(reversed(self.defaults.values()))
        if math.isinf(default):
            self._lifted.add((target, position))
        factors, positions, parameters = self._factors[target]
        factors.append(factor)
        positions.append(position)
        parameters.append(len(self.defaults) - 1)

    def find(self, key: str, target: str, pattern: str) -> list[int]:
        """The positions of the columns or rows that fit a pattern. It is an error if there are none."""
        kind = _kind(target)
        index = self._names[kind]
        positions = index.matches(pattern)
        if len(positions) > 1 and "*" not in pattern:
            raise DeclarationError(key, f"{len(positions)} {kind}s of the model have this name")
        if positions:
            return positions
        other = "row" if kind == "column" else "column"
        if self._names[other].matches(pattern):
            hint = f"; it fits a {other}, but {target} goes by {kind}"
        elif "*" not in pattern and "?" in pattern:
            hint = "; only * is a wildcard"
        else:
            hint = suggestion(pattern, index.names)
        problem = f"the pattern matches no {kind}" if "*" in pattern else f"the model has no {kind} {pattern!r}"
        raise DeclarationError(key, problem + hint)

    def _sides(self, key: str, target: str, position: int) -> list[str]:
        """The targets that `target` stands for: `rhs` means each finite side of the row, and any other means itself."""
        if target != "rhs":
            return [target]
        finite = [side for side in ROW_TARGETS if math.isfinite(self._entries[side][position])]
        if not finite:
            label = self._label(target, position)
            raise DeclarationError(key, f"each side of {label} is infinite; name one, as row_lower or row_upper")
        return finite

    def check_infinite_entries(self) -> None:
        """An entry can be infinite only through a parameter whose default is."""
        for (target, position), key in self._moved_infinities.items():
            if (target, position) not in self._lifted:
                bound = f"the {target.removeprefix('row_')} bound of {self._label(target, position)}"
                raise DeclarationError(
                    key,
                    f"{bound} is infinite, so a parameter with a finite default cannot move it; "
                    "make the default infinite too, or give the bound a finite value in the model",
                )

    def _label(self, target: str, position: int) -> str:
        return f"{_kind(target)} {self._names[_kind(target)].names[position]!r}"


def _kind(target: str) -> str:
    return "column" if target in COLUMN_TARGETS else "row"


def _mapping(key: str, value: Any, example: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise DeclarationError(key, f"expected a mapping such as {example}, not {reprlib.repr(value)}")
    for name in value:
        if not isinstance(name, str):
            raise DeclarationError(key, f"a name must be text, not {reprlib.repr(name)}")
    return value


def _number(key: str, value: Any, may_be_infinite: bool = False) -> float:
    """The value as a float. A number in a string is accepted too, since YAML reads 1e3 as a string."""
    try:
        number = math.nan if isinstance(value, bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if may_be_infinite and abs(number) >= INFINITE:
        return math.copysign(math.inf, number)
    if not abs(number) < INFINITE:
        raise DeclarationError(key, f"expected a number below {INFINITE:g} in size, not {reprlib.repr(value)}")
    return number

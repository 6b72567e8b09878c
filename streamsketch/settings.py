"""The keywords of `Solver`. The command line's flags and the config's `solver` section are derived from them."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from streamsketch.errors import SettingsError

T = TypeVar("T")

# The shares of the memory budget. A trial sketch takes as much as the sketch, and with that they add up to 1.
_SKETCH_SHARE = 0.3
_REDUCED_LP_SHARE = 0.275
_PRIOR_SHARE = 0.125
_MIB = 2**20
_MOST_THREADS = 64


class Declaration(NamedTuple):
    """The type, default, meaning and allowed values of one setting."""

    name: str
    kind: type
    is_optional: bool
    """Whether None is a value."""
    default: Any
    meaning: str
    choices: tuple[str, ...] = ()
    least: float | None = None
    above: float = 0
    below: float = math.inf
    """A number must be below `below`. It must be at least `least` if that is given, and otherwise above `above`."""

    def checked(self, value: Any) -> Any:
        """The value as a plain Python one. Raises `SettingsError`."""
        if value is None and self.is_optional:
            return None
        if not self._allows(value):
            raise SettingsError(f"{self.name} must be {self._wanted()}, not {value!r}")
        return self.kind(value)

    def _allows(self, value: Any) -> bool:
        if self.choices:
            return isinstance(value, str) and value in self.choices
        if self.kind is bool or isinstance(value, bool):
            return self.kind is bool and isinstance(value, bool)
        if not isinstance(value, Integral if self.kind is int else Real):
            return False
        number: Any = value
        is_large_enough = number > self.above if self.least is None else number >= self.least
        would_overflow = self.kind is float and isinstance(value, int) and value > sys.float_info.max
        return bool(is_large_enough and number < self.below and not would_overflow)

    def _wanted(self) -> str:
        if self.choices:
            return " or ".join(map(repr, self.choices))
        if self.kind is bool:
            return "true or false"
        number = "a whole number" if self.kind is int else "a finite number"
        if self.least is not None:
            return f"{number} of at least {self.least}" + ("" if math.isinf(self.below) else f" and below {self.below}")
        if math.isinf(self.below):
            return f"{number} above {self.above}"
        return f"{number} strictly between {self.above} and {self.below}"


def _setting(default: T, meaning: str, **limits: float) -> T:
    return field(default=default, metadata={"meaning": meaning, **limits})


@dataclass(frozen=True)
class Settings:
    """The settings of a solver, which you can read from its attribute ``settings``.

    You do not create this object yourself. Pass its fields as keyword arguments to `Solver`, which raises
    `SettingsError` for an unknown name or a value out of range.

    Settings cannot be changed afterwards. To go on with other settings and keep what was learned, pass them to
    `Solver.from_snapshot`.

    >>> Solver(farm, max_rank=100).settings.max_rank
    100
    """

    delta: float = _setting(0.05, "The certificate's bounds hold at confidence 1 - delta.", below=1)
    max_rank: int | None = _setting(None, "The most directions that the sketch may hold.", least=0)
    memory_budget_mb: float = _setting(512.0, "MiB for the sketch and the reduced LP together.")
    time_limit: float | None = _setting(60.0, "Seconds that one cost may take, the search of its face included.")
    rho: float | None = _setting(None, "Turn on the calibrated prior, which may rule out this share of costs.", below=1)
    prior_delta: float = _setting(0.05, "The prior is calibrated at confidence 1 - this.", below=1)
    pilot_size: int | None = _setting(None, "Costs spent on fitting and calibrating the prior.", least=2)
    drift_detection: bool = _setting(True, "Withdraw the certificate when the stream contradicts it.")
    forgetting: bool = _setting(True, "Start a new generation of the sketch when the old one no longer fits.")
    containment_budget: float | None = _setting(
        0.15, "The sketch's upkeep may take this share of the work of solving; none sets no limit.", least=0
    )
    learning: bool = _setting(True, "Keep a sketch and its certificate; without, there are only answers.")
    on_hard: Literal["widen", "full"] = _setting("widen", "Who answers a hard cost: the reduced LP, or HiGHS.")
    tolerance: float = _setting(0.0, "Each row and bound may be missed by this much, in the model's units.", least=0)
    threads: int = _setting(1, "Threads that share each large batch.", least=1, below=_MOST_THREADS + 1)

    def __post_init__(self) -> None:
        for setting in DECLARATIONS:
            object.__setattr__(self, setting.name, setting.checked(getattr(self, setting.name)))

    @property
    def sketch_bytes(self) -> float:
        """The memory for the sketch. A trial sketch may take as much again."""
        return _SKETCH_SHARE * self._budget_bytes

    @property
    def working_bytes(self) -> float:
        """The memory for one reduced LP. Each thread has its own, so they divide their share among them."""
        return _REDUCED_LP_SHARE * self._budget_bytes / self.threads

    @property
    def prior_bytes(self) -> float:
        """The memory for the costs that the prior is fitted to. The fit briefly needs as much again, and its axes."""
        return _PRIOR_SHARE * self._budget_bytes

    @property
    def _budget_bytes(self) -> float:
        """A huge budget, given to mean "no limit", must not overflow to infinity."""
        return min(self.memory_budget_mb * _MIB, sys.maxsize)

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Settings:
        known = [setting.name for setting in DECLARATIONS]
        for name in keywords:
            if name not in known:
                raise SettingsError(f"unknown setting {name!r}; the settings are {', '.join(known)}")
        return cls(**keywords)


def _declarations() -> list[Declaration]:
    hints = get_type_hints(Settings)
    declarations = []
    for each in fields(Settings):
        hint = hints[each.name]
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        kinds = (str,) if choices else get_args(hint) or (hint,)  # `int | None` gives both of its types
        is_optional = type(None) in kinds
        declarations.append(
            Declaration(each.name, kinds[0], is_optional, each.default, choices=choices, **each.metadata)
        )
    return declarations


DECLARATIONS = _declarations()

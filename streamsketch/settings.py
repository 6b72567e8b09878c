"""The keywords of `Solver`."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from streamsketch.errors import SettingsError


@dataclass(frozen=True)
class Settings:
    delta: float = 0.05
    """The certificate's bounds hold at confidence 1 - delta."""
    max_rank: int | None = None
    """The most directions the sketch may hold; None leaves the cap to the memory budget."""
    memory_budget_mb: float = 512.0
    """What the sketch and the reduced LP may take together, in MiB."""
    time_limit: float | None = 60.0
    """Seconds that one cost may take before it gets the status `failed`."""
    rho: float | None = None
    """The share of costs that the calibrated prior may rule out; None turns the prior off."""
    prior_delta: float = 0.05
    """The prior covers 1 - rho of the costs at confidence 1 - prior_delta."""
    pilot_size: int | None = None
    """Costs spent on fitting and calibrating the prior; None picks enough for rho and prior_delta."""
    drift_detection: bool = True
    """Withdraw the certificate when the stream contradicts it."""
    forgetting: bool = True
    """Start a new generation of the sketch when the old one no longer fits the stream."""

    def __post_init__(self) -> None:
        self._require_between("delta", 0, 1)
        self._require_between("prior_delta", 0, 1)
        self._require_between("memory_budget_mb", 0, math.inf)
        for name, upper in ("rho", 1), ("time_limit", math.inf):
            if getattr(self, name) is not None:
                self._require_between(name, 0, upper)
        for name, least in ("max_rank", 0), ("pilot_size", 2):
            if getattr(self, name) is not None:
                self._require_count(name, least)
        for name in "drift_detection", "forgetting":
            if not isinstance(getattr(self, name), bool):
                raise SettingsError(f"{name} must be true or false, not {getattr(self, name)!r}")

    # The memory budget's shares: the sketch, a trial sketch as large, the reduced LP, and an eighth for the prior.
    @property
    def sketch_bytes(self) -> float:
        return 0.3 * self.memory_budget_mb * 2**20

    @property
    def working_bytes(self) -> float:
        return 0.275 * self.memory_budget_mb * 2**20

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Settings:
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise SettingsError(f"unknown setting {name!r}; the settings are {', '.join(known)}")
        return cls(**keywords)

    def _require_between(self, name: str, lower: float, upper: float) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, Real) or not lower < float(value) < upper:
            wanted = f"above {lower}" if math.isinf(upper) else f"strictly between {lower} and {upper}"
            raise SettingsError(f"{name} must be a finite number {wanted}, not {value!r}")
        object.__setattr__(self, name, float(value))

    def _require_count(self, name: str, least: int) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise SettingsError(f"{name} must be a whole number of at least {least}, not {value!r}")
        object.__setattr__(self, name, int(value))

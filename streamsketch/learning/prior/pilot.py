"""The size of the pilot, which is the first costs of a stream, and which of its scores is the prior's radius."""

from __future__ import annotations

import logging
import math
from bisect import bisect_left
from typing import NamedTuple

import scipy  # loads scipy.special, which is slow to import, on first use

from streamsketch.settings import Settings

logger = logging.getLogger(__name__)

MAX_FITTING = 100
"""The most costs that the score is fitted to."""
MAX_CALIBRATION = 10**15
"""More than any stream has, and still exact as a float."""
LEAST_DEFAULT_CALIBRATION = 100
DEFAULT_CALIBRATION_FACTOR = 3
"""A calibration of the least size would rule out only a third of rho. This many times as long, it rules out half."""


def least_calibration_size(rho: float, delta: float) -> int:
    """The least m with (1 - rho)^m <= delta: with fewer scores even the largest is no safe radius."""
    return math.ceil(min(math.log(delta) / math.log1p(-rho), MAX_CALIBRATION))


def binomial_cutoff(size: int, rho: float, delta: float) -> int:
    """The least k in 1..size + 1 with P[Bin(size, 1 - rho) >= k] <= delta."""
    return 1 + bisect_left(
        range(1, size + 1), True, key=lambda k: scipy.special.betaincc(size - k + 1, k, rho) <= delta
    )


def fitting_limit(dimension: int, settings: Settings) -> int:
    """The most costs that the score may be fitted to, within the memory budget."""
    affordable = settings.prior_bytes / (8 * dimension)
    return max(1, int(min(MAX_FITTING, affordable)))


def warn_of_small_pilot(rho: float, settings: Settings, dimension: int) -> None:
    calibration = least_calibration_size(rho, settings.prior_delta)
    logger.warning(
        "the pilot is too small for rho=%g and prior_delta=%g, so the prior is the whole space: "
        "calibration needs %d costs, which takes a pilot_size of at least %d",
        rho,
        settings.prior_delta,
        calibration,
        calibration + min(calibration - 1, fitting_limit(dimension, settings)),
    )


class Pilot(NamedTuple):
    """`fitting` costs shape the score; of the next `calibration` scores, the `cutoff`-th smallest is the radius."""

    fitting: int
    calibration: int
    cutoff: int

    @classmethod
    def design(cls, rho: float, settings: Settings, most_fitting: int) -> Pilot:
        if settings.pilot_size is None:
            fitting = most_fitting
            least = least_calibration_size(rho, settings.prior_delta)
            calibration = max(LEAST_DEFAULT_CALIBRATION, DEFAULT_CALIBRATION_FACTOR * least)
        else:
            fitting = min(most_fitting, settings.pilot_size // 2)
            calibration = min(settings.pilot_size - fitting, MAX_CALIBRATION)
        return cls(fitting, calibration, binomial_cutoff(calibration, rho, settings.prior_delta))

    @property
    def size(self) -> int:
        return self.fitting + self.calibration

    @property
    def top(self) -> int:
        """The radius is the `top`-th largest score. Zero stands for an infinite radius: the whole space."""
        return self.calibration + 1 - self.cutoff

    def outlier_limit(self, delta: float) -> float:
        """The share of costs outside the prior exceeds this with probability at most delta."""
        return float(scipy.special.betainccinv(self.top, self.cutoff, delta)) if self.top else 1.0

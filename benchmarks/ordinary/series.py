"""Generated data for the requests: independent draws, and time series."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from streamsketch.arrays import FloatArray


def draws(rng: Generator, length: int, nominal: Any, spread: float) -> FloatArray:
    """Each entry moves by about the share `spread` on its own, and keeps its sign."""
    return np.asarray(nominal * np.exp(spread * rng.normal(size=(length, np.size(nominal)))))


def wander(rng: Generator, length: int, size: int, memory: float = 0.95) -> FloatArray:
    """Autoregressive series with mean 0 and variance 1."""
    values = rng.normal(size=(length, size))
    for now in range(1, length):
        values[now] = memory * values[now - 1] + np.sqrt(1 - memory**2) * values[now]
    return values


def drift(rng: Generator, length: int, nominal: Any, spread: float) -> FloatArray:
    """Like `draws`, but each request is close to the one before."""
    return np.asarray(nominal * np.exp(spread * wander(rng, length, np.size(nominal))))


def load_shape(rng: Generator, hours: int) -> FloatArray:
    """Hourly demand as a share of the usual peak."""
    hour = np.arange(hours)
    daily = 0.75 - 0.15 * np.cos(2 * np.pi * (hour - 2) / 24) - 0.06 * np.cos(4 * np.pi * (hour - 2) / 24)
    weekend = hour // 24 % 7 >= 5
    return np.asarray(daily - 0.08 * weekend + 0.03 * wander(rng, hours, 1)[:, 0])


def power_prices(rng: Generator, hours: int) -> FloatArray:
    """Hourly prices in EUR/MWh, to the cent. Wind makes a few of them negative."""
    wind = wander(rng, hours, 1)[:, 0]
    return np.asarray(np.round(110 * load_shape(rng, hours) - 42 - 13 * wind + 3 * rng.normal(size=hours), 2))


def windows(series: FloatArray, length: int, horizon: int) -> FloatArray:
    """What a rolling plan sees: each request looks `horizon` steps ahead, one step later than the last."""
    return sliding_window_view(series, horizon)[:length]

"""Fitting and learning with absolute and largest errors."""

import numpy as np
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    column_sums,
    row_sums,
    scattered,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import drift, windows


def curve_fit(length: int, rng: Generator) -> Problem:
    """The polynomial with the least largest error, for one noisy curve after another. Bases are ill-conditioned."""
    points, terms = 200, 12
    time = np.linspace(0, 1, points)
    curve = moving(np.sin(rng.uniform(3, 4, (length, 1)) * time) + 0.01 * rng.normal(size=(length, points)))
    lp = Builder()
    coefficients = lp.free_columns(terms)
    error = lp.free_columns(1, cost=1)
    lp.at_least({coefficients: np.vander(time, terms), error: np.ones((points, 1))}, curve)
    lp.at_least({coefficients: -np.vander(time, terms), error: np.ones((points, 1))}, -curve)
    return lp.problem()


def quantile_regression(length: int, rng: Generator) -> Problem:
    """House prices in dollars on raw data, with an intercept beside every district's dummy, quantile by quantile."""
    houses = 300
    area, year = np.round(rng.lognormal(7.4, 0.35, houses)), rng.integers(1920, 2020, houses)
    districts = scattered(rng, 6, houses, 1).T
    features = np.column_stack([np.ones(houses), area, area**2, year, rng.integers(1, 6, houses), districts])
    price = (150 * area + 400 * (year - 1900) + districts @ rng.uniform(0, 9e4, 6)) * rng.lognormal(0, 0.2, houses)
    quantile = moving(np.linspace(0.05, 0.95, length))
    lp = Builder()
    coefficients = lp.free_columns(features.shape[1])
    above = lp.columns(houses, cost=quantile)
    below = lp.columns(houses, cost=1 - quantile)
    lp.equal({coefficients: features, above: 1, below: -1}, np.round(price, -3))
    return lp.problem()


def basis_pursuit(length: int, rng: Generator) -> Problem:
    """A signal with five spikes from 40 dense measurements. Each optimum is very degenerate, and unlike the last."""
    measurements, size = 40, 120
    sensing = rng.normal(size=(measurements, size)) / np.sqrt(measurements)
    signals = scattered(rng, size, length, 5) * rng.normal(size=(size, length))
    lp = Builder()
    positive, negative = (lp.columns(size, cost=1) for _ in range(2))
    lp.equal({positive: sensing, negative: -sensing}, moving((sensing @ signals).T))
    return lp.problem()


def sparse_svm(length: int, rng: Generator) -> Problem:
    """A classifier with an L1 penalty, in a random search over the penalty and the weight of one class."""
    samples, size = 200, 30
    features = rng.normal(size=(samples, size)) * rng.lognormal(0, 1.5, size)
    score = (features / features.std(axis=0))[:, :5].sum(axis=1) + rng.normal(size=samples)
    label = np.where(score > 0, 1.0, -1.0)
    penalty = moving(10 ** rng.uniform(-3, -1, length))
    class_weight = (label > 0) * moving(rng.uniform(0.5, 2, length)) + (label < 0)
    lp = Builder()
    positive, negative = (lp.columns(size, cost=penalty) for _ in range(2))
    bias = lp.free_columns(1)
    hinge = lp.columns(samples, cost=class_weight * (1 / samples))
    signed = label[:, None] * features
    lp.at_least({positive: signed, negative: -signed, bias: label[:, None], hinge: 1}, 1)
    return lp.cost_problem()


def earth_mover(length: int, rng: Generator) -> Problem:
    """The distance between two bell-shaped histograms. The tails are tiny, and the sums are 1 only up to rounding."""
    bins = 40
    grid = np.linspace(0, 1, bins)
    lp = Builder()
    plan = lp.columns(bins * bins, cost=((grid[:, None] - grid) ** 2).ravel())
    for sums, centre in (row_sums(bins, bins), 0.35), (column_sums(bins, bins), 0.6):
        histogram = np.exp(-0.5 * ((grid - drift(rng, length, centre, 0.1)) / drift(rng, length, 0.09, 0.2)) ** 2)
        lp.equal({plan: sums}, moving(histogram / histogram.sum(axis=1, keepdims=True)))
    return lp.problem()


def trend_filter(length: int, rng: Generator) -> Problem:
    """A piecewise linear trend through a sliding window of an index, with absolute errors and second differences."""
    days = 120
    index = np.round(4000 * np.exp(np.cumsum(0.01 * rng.normal(size=length + days))), 2)
    lp = Builder()
    trend = lp.free_columns(days)
    above, below = (lp.columns(days, cost=1) for _ in range(2))
    bend_up, bend_down = (lp.columns(days - 2, cost=15) for _ in range(2))
    lp.equal({trend: 1, above: 1, below: -1}, moving(windows(index, length, days)))
    lp.equal({trend: np.diff(np.eye(days), 2, axis=0), bend_up: -1, bend_down: 1})
    return lp.problem()


FAMILIES = (
    curve_fit,
    quantile_regression,
    basis_pursuit,
    sparse_svm,
    earth_mover,
    trend_filter,
)

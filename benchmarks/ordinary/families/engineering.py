"""Structures, filters, heat and pipes, in physical units."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    column_sums,
    incidence,
    row_sums,
    street_grid,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, wander


def truss_layout(length: int, rng: Generator) -> Problem:
    """The lightest cantilever among all short bars of a grid, in N, mm and MPa, for a tip load that turns."""
    places = 500.0 * np.array([(across, up) for across in range(9) for up in range(5)])
    first, second = np.triu_indices(len(places), 1)
    near = np.abs(places[first] - places[second]).max(axis=1) <= 1000
    first, second = first[near], second[near]
    span = places[second] - places[first]
    bar_length, angle = np.hypot(*span.T), np.arctan2(span[:, 1], span[:, 0])
    ends = incidence(first, second, len(places))[5:]  # the first five nodes are in the wall
    balance = sp.vstack([ends @ sp.diags_array(np.cos(angle)), ends @ sp.diags_array(np.sin(angle))])
    tip = np.eye(balance.shape[0])[:, [ends.shape[0] - 3, -3]]
    load = moving([0, -2e5] + 5e4 * wander(rng, length, 2))
    lp = Builder()
    tension = lp.columns(len(angle), cost=7.85e-6 * bar_length / 235)
    compression = lp.columns(len(angle), cost=7.85e-6 * bar_length / 140)
    lp.equal({tension: balance, compression: -balance}, tip @ load)
    return lp.problem()


def beam_shaping(length: int, rng: Generator) -> Problem:
    """Twelve jacks level a beam whose sag is measured in mm. Forces are in N, stresses in Pa and lengths in m."""
    points, span, stiffness = 80, 12.0, 210e9 * 8.36e-5
    place = np.linspace(0, span, points + 2)[1:-1]
    jack = np.linspace(0, span, 14)[1:-1]
    left, right = np.minimum(place[:, None], jack), span - np.maximum(place[:, None], jack)
    lift = 1e3 * left * right * (span**2 - left**2 - right**2) / (6 * stiffness * span)
    modes = np.sin(np.pi * np.outer(place / span, np.arange(1, 7))) / np.arange(1, 7) ** 2
    sag = moving(15 * rng.normal(size=(length, 6)) @ modes.T + 0.02 * rng.normal(size=(length, points)))
    lp = Builder()
    force = lp.columns(len(jack), lower=-5e4, upper=5e4)
    worst = lp.columns(1, cost=1)
    lp.at_least({force: lift, worst: np.ones((points, 1))}, sag)
    lp.at_most({force: lift, worst: -np.ones((points, 1))}, sag)
    lp.between({force: left * right / span / 5.57e-4}, -2.35e8, 2.35e8)  # the bending stress
    return lp.problem()


def filter_design(length: int, rng: Generator) -> Problem:
    """A low-pass filter with 49 taps and the least gain in the stop band, for one allowed ripple after another."""
    taps = np.arange(25)
    passing = np.cos(np.pi * np.outer(np.linspace(0, 0.3, 70), taps))
    stopping = np.cos(np.pi * np.outer(np.linspace(0.42, 1, 130), taps))
    ripple = moving(10 ** rng.uniform(-3.5, -1.5, length))
    lp = Builder()
    coefficients = lp.free_columns(len(taps))
    gain = lp.columns(1, cost=1)
    lp.between({coefficients: passing}, 1 - ripple, 1 + ripple)
    lp.at_most({coefficients: stopping, gain: -np.ones((130, 1))})
    lp.at_least({coefficients: stopping, gain: np.ones((130, 1))})
    return lp.problem()


def chip_power(length: int, rng: Generator) -> Problem:
    """The most useful watts for sixteen cores, with the heat equation on a grid and no cell above 358 K."""
    side = 16
    neighbours = street_grid(side)
    conductance = 0.15 * neighbours @ neighbours.T + 0.012 * sp.eye_array(side * side)
    strip = np.kron(np.eye(4), [[0], [0.5], [0.5], [0]])
    lp = Builder("max")
    watts = lp.columns(16, cost=moving(drift(rng, length, np.ones(16), 0.3)), lower=0.5, upper=15)
    kelvin = lp.columns(side * side, upper=358.15)
    lp.equal({kelvin: conductance, watts: -np.kron(strip, strip)}, 0.012 * moving(308 + 4 * wander(rng, length, 1)))
    return lp.problem()


def pipe_sizing(length: int, rng: Generator) -> Problem:
    """Metres of each diameter along a branched water main, so that every node keeps its pressure in Pa."""
    pipes, diameter = 60, np.array([0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5])
    feeder = np.maximum(np.arange(pipes) - rng.integers(0, 4, pipes), 0)
    tree = incidence(feeder, np.arange(1, pipes + 1), pipes + 1)
    flow = np.linalg.solve(tree[1:].toarray(), rng.uniform(0.001, 0.005, pipes))
    loss_per_metre = 9810 * 10.67 * (flow[:, None] / 130) ** 1.852 / diameter**4.87  # Hazen and Williams
    metres = rng.uniform(100, 600, pipes)
    lp = Builder()
    price = moving(draws(rng, length, 900 * diameter**1.4, 0.05))
    laid = lp.columns(pipes * len(diameter), cost=column_sums(pipes, len(diameter)).T @ price)
    pressure = lp.columns(pipes + 1, lower=2e5)
    lp.equal({laid: row_sums(pipes, len(diameter))}, metres)
    lp.equal({pressure: tree.T, laid: sp.block_diag(np.vsplit(loss_per_metre, pipes))})
    lp.equal({pressure: np.eye(1, pipes + 1)}, moving(rng.uniform(3e5, 6e5, length)))
    return lp.problem()


FAMILIES = (
    truss_layout,
    beam_shaping,
    filter_design,
    chip_power,
    pipe_sizing,
)

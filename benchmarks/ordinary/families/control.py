"""Predictive control: long chains of equations, along which the states decay or grow."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.linalg import expm, toeplitz

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    each,
    row_sums,
)
from benchmarks.ordinary.moving import Moving, moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import power_prices, wander, windows
from streamsketch.arrays import FloatArray

_ROOM_STEP = np.array([[0.9, 0.05, 0.02], [0.04, 0.92, 0.01], [0.01, 0.02, 0.95]])
_ROOM_PUSH = np.array([[0.3], [0.05], [0.01]])


def _discretised(rates: Any, gains: Any, seconds: float) -> tuple[FloatArray, FloatArray]:
    """The step and the push of  d state / dt = rates @ state + gains @ input,  with the input held over a step."""
    states, inputs = np.shape(gains)
    whole = expm(seconds * np.block([[np.array(rates), np.array(gains)], [np.zeros((inputs, states + inputs))]]))
    return whole[:states, :states], whole[:states, states:]


def _dynamics(step: FloatArray, push: FloatArray, steps: int) -> tuple[sp.csr_array, sp.csr_array, sp.csr_array]:
    """state[t] = step @ state[t - 1] + push @ input[t]: the blocks of the states and inputs, and the start's map."""
    size = len(step)
    states = sp.eye_array(size * steps) - sp.kron(sp.eye_array(steps, k=-1), step)
    return states, -each(steps, push), sp.eye_array(size * steps, size) @ sp.csr_array(step)


def _measured(rng: Generator, length: int, step: FloatArray, largest: float) -> Moving:
    """States that follow the damped dynamics under random kicks."""
    states = rng.normal(size=(length, len(step)))
    for now in range(1, length):
        states[now] += 0.9 * step @ states[now - 1]
    return moving(states * largest / np.abs(states).max())


def _regulator(step: FloatArray, push: FloatArray, steps: int, start: Moving) -> Problem:
    """The least sum of |state| and |input|, each split into its positive and negative part."""
    states, inputs, first = _dynamics(step, push, steps)
    lp = Builder()
    above, below = (lp.columns(states.shape[1], cost=1, upper=4) for _ in range(2))
    more, less = (lp.columns(inputs.shape[1], cost=1, upper=0.5) for _ in range(2))
    lp.equal({above: states, below: -states, more: inputs, less: -inputs}, first @ start)
    return lp.problem()


def heating(length: int, rng: Generator) -> Problem:
    """A building shifts its one heater's load to cheap hours, and keeps three temperatures within 2 degrees."""
    hours = 48
    states, inputs, first = _dynamics(_ROOM_STEP, _ROOM_PUSH, hours)
    price = moving(windows(power_prices(rng, length + hours), length, hours))
    lp = Builder()
    temperature = lp.columns(3 * hours, lower=-2, upper=2)
    heat = lp.columns(hours, cost=price, lower=-1, upper=1)
    lp.equal({temperature: states, heat: inputs}, first @ _measured(rng, length, _ROOM_STEP, 1.5))
    return lp.problem()


def rooms(length: int, rng: Generator) -> Problem:
    """One heater brings three rooms back to their set point."""
    return _regulator(_ROOM_STEP, _ROOM_PUSH, 48, _measured(rng, length, _ROOM_STEP, 1.5))


def springs(length: int, rng: Generator) -> Problem:
    """Three masses in a line between two walls are brought to rest by pushing the first and the last."""
    stiffness = np.eye(3, k=1) + np.eye(3, k=-1) - 2 * np.eye(3)
    rates = np.block([[np.zeros((3, 3)), np.eye(3)], [stiffness, np.zeros((3, 3))]])
    step, push = _discretised(rates, np.eye(6)[:, [3, 5]], 0.5)
    return _regulator(step, push, 36, _measured(rng, length, step, 1.5))


def pendulum(length: int, rng: Generator) -> Problem:
    """An unstable pendulum on a cart, with the least largest weighted state at each step. Some starts are lost."""
    steps = 40
    rates = [[0, 1, 0, 0], [0, -0.18, 2.67, 0], [0, 0, 0, 1], [0, -0.45, 31.2, 0]]
    states, inputs, first = _dynamics(*_discretised(rates, [[0], [1.82], [0], [4.55]], 0.05), steps)
    limit = np.tile([1, 1e30, 0.35, 1e30], steps)
    lp = Builder()
    state = lp.columns(4 * steps, lower=-limit, upper=limit)
    force = lp.columns(steps, lower=-2, upper=2)
    error = lp.columns(steps, cost=1)
    lp.equal(
        {state: states, force: inputs}, first @ moving(np.array([0.25, 0.3, 0.1, 0.4]) * wander(rng, length, 4, 0.8))
    )
    weights = each(steps, np.diag([1, 0.1, 10, 0.1]))
    lp.at_least({error: row_sums(steps, 4).T, state: weights})
    lp.at_least({error: row_sums(steps, 4).T, state: -weights})
    return lp.problem()


def rendezvous(length: int, rng: Generator) -> Problem:
    """A spacecraft docks with the least fuel, by the Clohessy-Wiltshire equations in metres and seconds."""
    steps, orbit_rate = 60, 0.00113
    rates = [[0, 0, 1, 0], [0, 0, 0, 1], [3 * orbit_rate**2, 0, 0, 2 * orbit_rate], [0, 0, -2 * orbit_rate, 0]]
    states, inputs, first = _dynamics(*_discretised(rates, np.eye(4)[:, 2:] / 500, 30), steps)
    start = rng.normal([0, -2000, 0, 0], [300, 800, 0.3, 0.3], (length, 4))
    lp = Builder()
    state = lp.free_columns(4 * steps)
    forward, backward = (lp.columns(2 * steps, cost=30 / (220 * 9.81), upper=2) for _ in range(2))
    lp.equal({state: states, forward: inputs, backward: -inputs}, first @ moving(start))
    lp.equal({state: sp.eye_array(4, 4 * steps, k=4 * steps - 4)})
    return lp.problem()


def step_response_control(length: int, rng: Generator) -> Problem:
    """Dynamic matrix control of a slow plant with dead time: no states, but a dense triangle of step responses."""
    horizon, moves = 60, 20
    response = 12.8 * (1 - np.exp(-np.maximum(np.arange(horizon) - 2, 0) / 16.7))
    effect = toeplitz(response, np.zeros(moves))
    shapes = np.column_stack([np.ones(horizon), np.exp(-np.arange(horizon) / 10)])
    lp = Builder()
    opened, closed = (lp.columns(moves, cost=0.5, upper=0.05) for _ in range(2))
    over, under = (lp.columns(horizon, cost=1) for _ in range(2))
    lp.equal({opened: effect, closed: -effect, over: -1, under: 1}, shapes @ moving(2 * wander(rng, length, 2)))
    so_far = np.tri(moves)
    lp.between({opened: so_far, closed: -so_far}, -0.3, 0.3)
    return lp.problem()


FAMILIES = (
    heating,
    rooms,
    springs,
    pendulum,
    rendezvous,
    step_response_control,
)

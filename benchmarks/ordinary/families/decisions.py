"""Markov decision processes, and other decisions under uncertainty."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.linalg import toeplitz

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    column_sums,
    scattered,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift


def decision_process(length: int, rng: Generator) -> Problem:
    """A walk on a line with noisy rewards. The time spent in a state falls by many powers of ten along the line."""
    states, actions = 120, 4
    gap = np.arange(states)[:, None] - np.arange(states)
    moves = [np.exp(-0.5 * ((gap - action + 1.5) / 1.2) ** 2) * (np.abs(gap) < 9) for action in range(actions)]
    balance = np.hstack([np.eye(states) - 0.97 * move / move.sum(axis=0) for move in moves])
    lp = Builder()
    visits = lp.columns(states * actions, cost=moving(draws(rng, length, -rng.random(states * actions), 0.01)))
    lp.equal({visits: balance}, np.eye(states)[states // 2])
    return lp.cost_problem()


def queue_control(length: int, rng: Generator) -> Problem:
    """The speed of a server for the least average cost within an energy budget. Long queues are geometrically rare."""
    places, arrival, speeds = 60, 0.3, np.array([0.2, 0.4, 0.65])
    balance = []
    for speed in speeds:
        moves = arrival * np.eye(places, k=-1) + speed * np.eye(places, k=1)
        balance.append(moves - np.diag(moves.sum(axis=0)))
    waiting = np.tile(np.arange(places), len(speeds)) * moving(drift(rng, length, 0.2, 0.5))
    lp = Builder()
    share = lp.columns(places * len(speeds), cost=waiting + np.repeat(10 * speeds**2, places))
    lp.equal({share: np.hstack(balance)})
    lp.equal({share: np.ones(share.size)}, 1)
    lp.at_most({share: np.repeat(speeds**3, places)}, moving(drift(rng, length, 0.06, 0.25)))
    return lp.problem()


def inventory_values(length: int, rng: Generator) -> Problem:
    """Bellman's inequalities for a stock with Poisson demand and a discount of 0.995. The values are free columns."""
    levels, mean = 40, 6.0
    demand = np.arange(levels)
    chance = np.exp(-mean) * np.cumprod(np.r_[1, mean / demand[1:]])
    following = np.tril(toeplitz(chance))
    following[:, 0] += 1 - following.sum(axis=1)
    stock, filled = np.triu_indices(levels)
    left_over = following @ demand
    lost = mean - demand + left_over
    amounts = np.column_stack([filled > stock, filled - stock, left_over[filled], lost[filled]])
    lp = Builder("max")
    value = lp.free_columns(levels, cost=1 / levels)
    prices = moving(draws(rng, length, [40, 5, 0.4, 25], 0.2))
    lp.at_most({value: np.eye(levels)[stock] - 0.995 * following[filled]}, amounts @ prices)
    return lp.problem()


def frozen_lake(length: int, rng: Generator) -> Problem:
    """A slippery walk to a goal, from a new start each time. By symmetry, many moves are equally good."""
    side = 10
    cells = side * side
    row, column = np.divmod(np.arange(cells), side)
    steps = [
        np.eye(cells)[:, np.clip(row + down, 0, side - 1) * side + np.clip(column + right, 0, side - 1)]
        for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0))
    ]
    goes_on = rng.random(cells) > 0.1
    goes_on[-1] = False
    moves = [(steps[way - 1] + steps[way] + steps[(way + 1) % 4]) / 3 * goes_on for way in range(4)]
    lp = Builder("max")
    visits = lp.columns(4 * cells, cost=np.concatenate([move[-1] for move in moves]))
    start = np.eye(cells)[rng.choice(np.flatnonzero(goes_on), length)]
    lp.equal({visits: np.hstack([np.eye(cells) - 0.99 * move for move in moves])}, moving(start))
    return lp.problem()


def airline_seats(length: int, rng: Generator) -> Problem:
    """Seats for 600 fares through a hub, as departure nears and both the seats left and the demand to come run out."""
    legs, fares = 40, 600
    uses = np.vstack(
        [scattered(rng, legs // 2, fares, 1), scattered(rng, legs // 2, fares, 1) * (rng.random(fares) < 0.6)]
    )
    price = 10 * np.round(rng.lognormal(2.8, 0.5, fares) * uses.sum(axis=0)) - 1
    demand = rng.gamma(2, 4.5, fares)
    to_come = np.linspace(1, 0.02, length)[:, None]
    lp = Builder("max")
    sold = lp.columns(fares, cost=price, upper=moving(to_come * drift(rng, length, demand, 0.1)))
    lp.at_most({sold: uses}, moving(np.floor(to_come * drift(rng, length, np.full(legs, 180), 0.1))))
    return lp.problem()


def two_stage_farm(length: int, rng: Generator) -> Problem:
    """Acres are planted before the yields are known, and crops traded after, in 100 scenarios, for uncertain prices."""
    scenarios = 100
    harvest = draws(rng, scenarios, [2.5, 3, 20], 0.15).ravel()
    every = column_sums(scenarios, 3).T
    price = every @ moving(draws(rng, length, [170, 150, 36], 0.12)) * (1 / scenarios)
    lp = Builder("max")
    acres = lp.columns(3, cost=[-150, -230, -260])
    sold = lp.columns(3 * scenarios, cost=price, upper=np.tile([1e30, 1e30, 6000], scenarios))
    # Where the price rises above the fixed one for buying, reselling pays without end.
    bought = lp.columns(3 * scenarios, cost=np.tile([-215, -190, -100], scenarios) / scenarios)
    lp.at_most({acres: np.ones(3)}, 500)
    lp.at_least({acres: sp.diags_array(harvest) @ every, bought: 1, sold: -1}, np.tile([200, 240, 0], scenarios))
    return lp.cost_problem()


FAMILIES = (
    decision_process,
    queue_control,
    inventory_values,
    frozen_lake,
    airline_seats,
    two_stage_farm,
)

"""Markets, games and national accounts."""

import numpy as np
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    incidence,
    row_sums,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, load_shape, wander


def security_game(length: int, rng: Generator) -> Problem:
    """A mixed strategy in a zero-sum game with whole payoffs, where each opposing move has a changing bonus."""
    moves = 50
    payoff = rng.integers(-5, 6, (moves, moves))
    lp = Builder("max")
    strategy = lp.columns(moves)
    value = lp.free_columns(1, cost=1)
    lp.at_least({strategy: payoff, value: -np.ones((moves, 1))}, moving(0.3 * wander(rng, length, moves)))
    lp.equal({strategy: np.ones(moves)}, 1)
    return lp.problem()


def correlated_equilibrium(length: int, rng: Generator) -> Problem:
    """The best equilibrium of a game for changing weights on its outcomes. All sides but one are zero."""
    moves = 10
    first, second = rng.integers(0, 10, (2, moves, moves))
    regrets = []
    for told, other in zip(*np.nonzero(1 - np.eye(moves)), strict=True):
        regret = np.zeros((2, moves, moves))
        regret[0, told] = first[other] - first[told]
        regret[1, :, told] = second[:, other] - second[:, told]
        regrets.append(regret.reshape(2, -1))
    lp = Builder("max")
    probability = lp.columns(moves * moves, cost=moving(draws(rng, length, (first + second).ravel(), 0.1)))
    lp.at_most({probability: np.vstack(regrets)})
    lp.equal({probability: np.ones(moves * moves)}, 1)
    return lp.cost_problem()


def input_output(length: int, rng: Generator) -> Problem:
    """The most consumption that a Leontief economy delivers when its sectors, of very unequal size, lose capacity."""
    sectors = 70
    size = rng.lognormal(10, 1.5, sectors)  # millions of dollars
    inputs = rng.lognormal(0, 2, (sectors, sectors)) * size[:, None]
    inputs *= rng.uniform(0.3, 0.7, sectors) / inputs.sum(axis=0)
    usual = np.linalg.solve(np.eye(sectors) - inputs, size)
    lp = Builder("max")
    output = lp.columns(sectors, upper=moving(np.minimum(draws(rng, length, usual, 0.15), usual)))
    consumed = lp.columns(sectors, cost=1, lower=0.5 * size, upper=size)
    imported = lp.columns(sectors, cost=-1.5)
    lp.equal({output: np.eye(sectors) - inputs, consumed: -1, imported: 1})
    lp.at_most({imported: np.ones(sectors)}, 0.02 * size.sum())
    return lp.problem()


def branch_efficiency(length: int, rng: Generator) -> Problem:
    """Additive data envelopment analysis of each bank branch in turn, with staff in heads and loans in dollars."""
    branches = 400
    usual = np.array([12, 350, 9e5, 4e7, 6e7, 2500])  # three inputs, then three outputs
    data = np.round(usual[:, None] * rng.lognormal(0, 0.6, branches) * rng.lognormal(0, 0.25, (6, branches)))
    lp = Builder("max")
    peers = lp.columns(branches)
    slack = lp.columns(6, cost=1 / np.ptp(data, axis=1))
    lp.equal({peers: data, slack: np.diag([1, 1, 1, -1, -1, -1])}, moving(data.T[np.arange(length) % branches]))
    lp.equal({peers: np.ones(branches)}, 1)
    return lp.problem()


def market_coupling(length: int, rng: Generator) -> Problem:
    """Bids in six zones clear for the most welfare, with prices from -500 to 4,000 EUR and limited borders."""
    zones, bids = 6, 40
    asks = np.tile(np.r_[-500, 0, 0, np.linspace(10, 250, bids - 3)], zones)
    offers = np.tile(np.r_[4000, np.linspace(200, 0, bids - 1)], zones)
    offered = rng.uniform(50, 900, zones * bids)
    wanted = rng.uniform(5, 60, zones * bids)
    wanted[::bids] = rng.uniform(4000, 12_000, zones)
    borders = incidence(*np.triu_indices(zones, 1), zones)
    demand = np.round(load_shape(rng, length)[:, None] * draws(rng, length, wanted, 0.05), 1)
    lp = Builder("max")
    sold = lp.columns(zones * bids, cost=-asks, upper=moving(np.round(drift(rng, length, offered, 0.3), 1)))
    bought = lp.columns(zones * bids, cost=offers, upper=moving(demand))
    exchanged = lp.columns(borders.shape[1], lower=-400, upper=400)
    lp.equal({sold: row_sums(zones, bids), bought: -row_sums(zones, bids), exchanged: borders})
    return lp.problem()


def cost_sharing(length: int, rng: Generator) -> Problem:
    """The least core of a game of eight players: a row for each coalition, and only nine free columns."""
    players = 8
    members = (np.arange(1, 2**players - 1)[:, None] >> np.arange(players)) & 1
    demand = drift(rng, length, rng.uniform(10, 200, players), 0.2)
    lp = Builder("max")
    share = lp.free_columns(players)
    saving = lp.free_columns(1, cost=1)
    lp.at_most({share: members, saving: np.ones((len(members), 1))}, moving(5e4 * (demand @ members.T) ** 0.7))
    lp.equal({share: np.ones(players)}, moving(5e4 * demand.sum(axis=1) ** 0.7))
    return lp.problem()


FAMILIES = (
    security_game,
    correlated_equilibrium,
    input_output,
    branch_efficiency,
    market_coupling,
    cost_sharing,
)

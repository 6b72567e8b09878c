"""Portfolios, bonds, currencies and options."""

import numpy as np
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    change,
    incidence,
    scattered,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, wander
from streamsketch.arrays import FloatArray


def _returns(rng: Generator, days: int, assets: int) -> FloatArray:
    """Daily returns with three common factors and heavy tails."""
    common = rng.normal(size=(days, 3)) @ rng.normal(0.004, 0.003, (3, assets))
    return np.asarray(common + 0.01 * rng.standard_t(4, (days, assets)))


def cvar_portfolio(length: int, rng: Generator) -> Problem:
    """The least expected loss on the worst 5% of days for a target return, which is sometimes out of reach."""
    days, assets = 250, 40
    returns = _returns(rng, days, assets)
    expected = rng.uniform(1e-4, 8e-4, assets)
    lp = Builder()
    weight = lp.columns(assets, upper=0.1)
    value_at_risk = lp.free_columns(1, cost=1)
    excess = lp.columns(days, cost=1 / (0.05 * days))
    lp.at_least({weight: returns, value_at_risk: np.ones((days, 1)), excess: 1})
    lp.equal({weight: np.ones(assets)}, 1)
    lp.at_least({weight: expected}, moving(rng.uniform(0.6, 1.02, length) * np.sort(expected)[-10:].mean()))
    return lp.problem()


def mean_deviation_portfolio(length: int, rng: Generator) -> Problem:
    """Forecast returns against the mean absolute deviation of past ones, long and short, within a gross limit."""
    days, assets = 120, 60
    returns = _returns(rng, days, assets)
    returns -= returns.mean(axis=0)
    forecast = moving(5e-4 * wander(rng, length, assets))
    lp = Builder("max")
    long = lp.columns(assets, cost=forecast, upper=0.08)
    short = lp.columns(assets, cost=-forecast - 2e-5, upper=0.03)
    gain, loss = (lp.columns(days, cost=-0.2 / days) for _ in range(2))
    lp.equal({long: returns, short: -returns, gain: -1, loss: 1})
    lp.equal({long: np.ones(assets), short: -np.ones(assets)}, 1)
    lp.at_most({long: np.ones(assets), short: np.ones(assets)}, 1.6)
    return lp.cost_problem()


def rebalancing(length: int, rng: Generator) -> Problem:
    """Trades in shares, with exposures and turnover in millions of dollars, from holdings that change every day."""
    assets, sectors = 200, 11
    price = np.round(rng.lognormal(4, 1.2, assets), 2)
    millions = price / 1e6
    exposure = np.vstack([scattered(rng, sectors, assets, 1), rng.normal(1, 0.3, assets)]) * millions
    benchmark = 2.5 / millions
    held = moving(np.round(drift(rng, length, benchmark, 0.15)))
    lp = Builder("max")
    position = lp.columns(assets, cost=price * moving(0.002 * wander(rng, length, assets)), upper=3 * benchmark)
    bought, sold = (lp.columns(assets, cost=-0.005 - 5e-4 * price) for _ in range(2))
    lp.equal({position: 1, bought: -1, sold: 1}, held)
    lp.equal({bought: millions, sold: -millions})
    lp.between({position: exposure}, 0.95 * exposure @ benchmark, 1.05 * exposure @ benchmark)
    lp.at_most({bought: millions, sold: millions}, 50)
    return lp.problem()


def cash_matching(length: int, rng: Generator) -> Problem:
    """The cheapest bonds whose coupons pay thirty years of pensions, in dollars, as the yield curve moves."""
    periods, bonds = 60, 150
    maturity = np.r_[np.arange(periods), rng.integers(0, periods, bonds - periods)]
    period = np.arange(periods)[:, None]
    payments = rng.integers(4, 48, bonds) / 16 * (period <= maturity) + 100 * (period == maturity)
    years = (np.arange(periods) + 1) / 2
    curves = 0.04 + 0.005 * wander(rng, length, 2) @ [np.ones(periods), np.exp(-years / 5)]
    prices = np.round(np.exp(-curves * years) @ payments * draws(rng, length, np.ones(bonds), 0.001), 3)
    pensions = 2e7 * np.exp(-(((years - 8) / 12) ** 2)) * moving(drift(rng, length, 1, 0.02))
    lp = Builder()
    bought = lp.columns(bonds, cost=moving(prices))
    cash = lp.columns(periods)
    lp.equal({bought: payments, cash: -change(periods, kept=1.0025)}, pensions)
    return lp.problem()


def funding_spreads(length: int, rng: Generator) -> Problem:
    """Money moves among twelve desks at quoted spreads, with no limits. A cycle that pays makes it unbounded."""
    desks = 12
    tails, heads = np.nonzero(1 - np.eye(desks))
    moves = incidence(tails, heads, desks)
    surplus = 1e6 * rng.integers(-50, 50, desks)
    surplus[0] -= surplus.sum()
    rates = 0.03 + 0.01 * wander(rng, length, desks)
    quotes = rates @ moves + 1e-4 * (2 + 0.95 * rng.normal(size=(length, len(tails))))
    lp = Builder()
    moved = lp.columns(len(tails), cost=moving(quotes), upper=1e30)
    lp.equal({moved: moves}, -surplus)
    return lp.cost_problem()


def option_bounds(length: int, rng: Generator) -> Problem:
    """The highest price of a digital option that the quoted calls allow. Stale quotes allow no distribution at all."""
    spot = np.linspace(20, 300, 281)
    calls = np.maximum(spot - np.arange(70, 135, 5)[:, None], 0)
    density = np.exp(-0.5 * (np.log(spot / 100) / drift(rng, length, 0.2, 0.15)) ** 2) / spot
    density /= density.sum(axis=1, keepdims=True)
    middle = moving(np.round(density @ calls.T + 0.08 * rng.normal(size=(length, len(calls))), 2))
    lp = Builder("max")
    probability = lp.columns(len(spot), cost=np.exp(-0.03) * (spot > 107))
    lp.equal({probability: np.ones(len(spot))}, 1)
    lp.equal({probability: spot}, moving(density @ spot))
    lp.between({probability: calls}, middle - 0.05, middle + 0.05)
    return lp.problem()


FAMILIES = (
    cvar_portfolio,
    mean_deviation_portfolio,
    rebalancing,
    cash_matching,
    funding_spreads,
    option_bounds,
)

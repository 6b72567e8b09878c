"""Plans over decades for pension funds, savers and the climate, with discounting and compound growth."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import change, column_sums, each, row_sums
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift


def pension_tree(length: int, rng: Generator) -> Problem:
    """A pension fund's assets in EUR on a tree of returns, with trading costs and a sponsor who makes up shortfalls.
    Each month brings new holdings and a new value of the liabilities."""
    branches, assets, nodes, leaves = 4, 4, 21, 64
    parent = (np.arange(1, nodes + leaves) - 1) // branches
    stage = np.repeat(np.arange(4), branches ** np.arange(4))
    weight = (0.25 / 1.03**3) ** stage  # the chance of a node, discounted over stages of three years
    shocks = rng.normal(size=(nodes, branches // 2, assets))
    shocks = np.concatenate([shocks, -shocks], axis=1).reshape(-1, assets)  # antithetic
    growth = np.exp(3 * np.array([0.01, 0.025, 0.055, 0.04]) + np.sqrt(3) * shocks * [0.005, 0.06, 0.17, 0.11])
    inherited = sp.kron(np.eye(nodes)[parent], sp.eye_array(assets))
    grown = sp.vstack([sp.csr_array((assets, nodes * assets)), sp.diags_array(growth.ravel()) @ inherited]).tocsr()
    liabilities = moving(drift(rng, length, 4.2e9, 0.06))
    holdings = moving(np.round(drift(rng, length, [2e8, 2.2e9, 1.6e9, 5e8], 0.08), 2))
    size, wealth = nodes * assets, row_sums(nodes + leaves, assets) @ grown
    lp = Builder("max")
    held = lp.columns(size, cost=weight[nodes:] @ wealth[nodes:])
    bought, sold = (lp.columns(size) for _ in range(2))
    paid_in = lp.columns(nodes, cost=-1.5 * weight[:nodes], upper=3e8)
    shortfall = lp.columns(nodes + leaves - 1, cost=-4 * weight[1:])
    lp.equal({held: sp.eye_array(size) - grown[:size], bought: -1, sold: 1}, np.eye(size, assets) @ holdings)
    fee = np.array([[0, 0.001, 0.003, 0.02]])
    benefits = 0.08 * 1.06 ** stage[:nodes] * liabilities
    lp.equal({sold: each(nodes, 1 - fee), bought: -each(nodes, 1 + fee), paid_in: 1}, benefits)
    lp.at_most({held: each(nodes, np.eye(assets)[2:] - [[0.5], [0.15]])})
    lp.at_least({held: wealth[1:], shortfall: 1}, 1.05 * 0.99 ** stage[1:] * liabilities)
    return lp.problem()


def retirement_taxes(length: int, rng: Generator) -> Problem:
    """The largest steady spending in dollars from taxable, deferred and tax-free accounts over thirty years, for one
    household after another. Income fills the tax brackets from the bottom, and many households lack an account."""
    years = 30
    rates = np.array([0, 0.1, 0.12, 0.22, 0.24, 0.32, 0.35, 0.37])
    widths = np.array([29_200, 23_200, 71_100, 106_750, 182_850, 103_550, 243_750, np.inf])
    prices = 1.025 ** np.arange(years)
    age = 65 + np.arange(years)
    savings = np.round(draws(rng, length, [2e5, 8e5, 1e5], 0.9), -3) * (rng.random((length, 3)) > [0.2, 0, 0.4])
    opening = [np.eye(years)[0] * moving(account) for account in savings.T]
    pension = prices * (age >= 67) * moving(12 * np.round(draws(rng, length, 3200, 0.3)))
    bequest = moving(rng.choice([0, 1e5, 5e5, 1e6], length, p=[0.5, 0.3, 0.15, 0.05]))
    lp = Builder("max")
    spending = lp.columns(1, cost=1, lower=36_000)
    taxable, deferred, tax_free, from_deferred, from_tax_free, converted = (lp.columns(years) for _ in range(6))
    from_taxable = lp.free_columns(years)
    bracket = lp.columns(years * len(rates), upper=np.kron(prices, widths))
    lp.equal({taxable: change(years, kept=1.045), from_taxable: 1}, opening[0])
    lp.equal({deferred: change(years, kept=1.055), from_deferred: 1, converted: 1}, opening[1])
    lp.equal({tax_free: change(years, kept=1.055), from_tax_free: 1, converted: -1}, opening[2])
    lp.equal({bracket: row_sums(years, len(rates)), from_deferred: -1, converted: -1}, 0.85 * pension)
    tax = each(years, rates[None])
    lp.equal({spending: prices[:, None], bracket: tax, from_taxable: -1, from_deferred: -1, from_tax_free: -1}, pension)
    required = (age >= 73) / np.round(26.5 - 0.82 * (age - 73), 1)
    lp.at_least({from_deferred: 1, deferred: -1.055 * required[:, None] * np.eye(years, k=-1)})
    last = np.eye(years)[-1]
    lp.at_least({taxable: last, deferred: 0.76 * last, tax_free: last}, prices[-1] * bequest)
    return lp.problem()


def emission_pathway(length: int, rng: Generator) -> Problem:
    """The cheapest abatement to 2100 in Gt of CO2 a year, over a sweep of carbon budgets and discount rates. Measures
    spread only so fast, which puts the smallest budgets out of reach."""
    periods, measures = 16, 18
    year = 5 * np.arange(periods)
    baseline = 42 * 1.004**year
    potential = np.r_[40 * rng.dirichlet(np.full(measures - 2, 3)), 6, 15]  # the last two remove CO2 from the air
    dollars_a_tonne = np.r_[np.sort(rng.lognormal(4, 0.9, measures - 2)) - 25, 140, 450]
    learning = (1 - rng.uniform(0, 0.015, measures)) ** year[:, None]
    budget = 1200 - 50 * (np.arange(length) % 25)
    rate = 0.01 + 0.004 * (np.arange(length) // 25 % 16)
    discount = row_sums(periods, measures).T @ moving((1 + rate[:, None]) ** -year)
    lp = Builder()
    cost = 5 * (learning * dollars_a_tonne).ravel() * discount
    abated = lp.columns(periods * measures, cost=cost, upper=np.kron(baseline / 42, potential))
    emitted = lp.free_columns(periods)
    lp.equal({emitted: 1, abated: row_sums(periods, measures)}, baseline)
    lp.at_most({abated: change(periods, measures, kept=1.06**5)}, np.tile(0.07 * potential, periods))
    lp.at_least({abated: change(periods, measures, kept=0.8)})  # what is built stays for its lifetime
    allowed = moving(budget)
    lp.at_most({emitted: np.full(periods, 5)}, allowed)
    lp.at_most({emitted: 5 * np.tri(periods)}, allowed + 350)  # overshoot
    lp.at_most({abated: 5 * np.eye(measures)[-2:].sum(axis=0) @ column_sums(periods, measures)}, 900)  # storage
    return lp.problem()


FAMILIES = (
    pension_tree,
    retirement_taxes,
    emission_pathway,
)

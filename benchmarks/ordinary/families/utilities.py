"""Water, gas, heat and charging networks, each in the units of its trade."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.special import exp1

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import change, column_sums, each, incidence, row_sums, scattered
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, load_shape, power_prices, wander, windows


def pump_scheduling(length: int, rng: Generator) -> Problem:
    """The share of each hour that ten pumps run to keep six tanks within their levels, in metres. Flows are in l/s,
    and the tariff has only three prices."""
    hours, tanks = 24, 6
    feeds, fills = np.array([0, 0, 0, 1, 1, 2, 1, 4, 2, 3]), np.array([1, 1, 2, 3, 3, 4, 4, 5, 6, 6])  # 0 is the works
    flow = np.array([160, 160, 110, 45, 45, 50, 40, 35, 20, 20])
    kilowatts = 9.81e-3 * flow * rng.uniform(30, 70, len(flow)) / 0.75
    rise = 3.6 / (np.pi / 4 * np.array([36, 28, 20, 20, 14, 12]) ** 2)  # metres an hour for each l/s
    hour = np.arange(length + hours) % 24
    tariff = np.select([hour < 7, (hour >= 16) & (hour < 19)], [0.089, 0.312], 0.154)
    use = moving(windows(load_shape(rng, length + hours), length, hours))
    start = moving(np.round(3.4 + 1.2 * np.tanh(wander(rng, length, tanks)), 2))
    lp = Builder()
    bill = np.kron(np.eye(hours), kilowatts[:, None]) @ moving(windows(tariff, length, hours))
    running = lp.columns(hours * len(flow), cost=bill, upper=1)
    level = lp.columns(hours * tanks, lower=np.r_[np.full((hours - 1) * tanks, 1.5), np.full(tanks, 3.5)], upper=5)
    lifted = rise[:, None] * incidence(feeds, fills, tanks + 1).toarray()[1:] * flow
    drawn = each(hours, (rise * [90, 60, 40, 35, 24, 22])[:, None]) @ use
    lp.equal({level: change(hours, tanks), running: -each(hours, lifted)}, np.eye(hours * tanks, tanks) @ start - drawn)
    lp.at_most({running: np.tile(3.6e-3 * flow * (feeds == 0), hours)}, 21.5)  # the licence, in megalitres a day
    return lp.problem()


def well_field(length: int, rng: Generator) -> Problem:
    """Monthly pumping in m3/day for the least cost, with drawdowns by the Theis solution, whose responses fade to
    nothing with distance. A dry year's demand cannot always be met."""
    months, wells, gauges = 12, 16, 14
    transmissivity, storativity = 450, 0.08
    sites = rng.uniform(0, 5000, (wells, 2))
    radius = np.linalg.norm(sites[:gauges, None] + rng.normal(0, 90, (gauges, 1, 2)) - sites, axis=2)
    days = 30.4 * np.arange(1, months + 1)[:, None, None]
    theis = exp1(radius**2 * storativity / (4 * transmissivity * days)) / (4 * np.pi * transmissivity)
    pulses = np.diff(theis, axis=0, prepend=0)
    response = sum(np.kron(np.eye(months, k=-lag), pulse) for lag, pulse in enumerate(pulses))
    season = 1 - 0.45 * np.cos(2 * np.pi * np.arange(months) / months)
    demand = np.round(draws(rng, length, 22_000, 0.15) * draws(rng, length, season, 0.05), -1)
    usual_drawdown = (response @ np.repeat(22_000 * season / wells, wells)).reshape(months, gauges).max(axis=0)
    lp = Builder()
    lift_cost = np.tile(30.4 * 0.0006 * rng.uniform(25, 110, wells), months)
    pumped = lp.columns(months * wells, cost=lift_cost, upper=np.tile(rng.choice([2200, 3300, 5450], wells), months))
    lp.at_least({pumped: row_sums(months, wells)}, moving(demand))
    lp.at_most({pumped: response}, np.tile(np.round(1.1 * usual_drawdown, 1), months))
    return lp.problem()


def gas_nominations(length: int, rng: Generator) -> Problem:
    """A shipper's week in kWh/day, with take-or-pay contracts, linepack, and 1e9 for pipes that never bind."""
    days, nodes, contracts = 7, 24, 6
    heads = np.r_[1:nodes, rng.integers(5, nodes, 8)]
    tails = np.maximum(heads - rng.integers(1, 5, len(heads)), 0)
    rating = np.tile(rng.choice([6e7, 1.2e8, 1e9], len(heads)), days)
    daily_quantity = rng.choice([6e7, 9e7, 1.5e8], contracts)
    degree_days = np.maximum(9 + 3.5 * wander(rng, length + days, 1, 0.8)[:, 0], 0)
    offtake = 0.75 * daily_quantity.sum() * rng.dirichlet(np.full(nodes, 2))
    demand = each(days, offtake[:, None]) @ (0.4 + 0.06 * moving(windows(degree_days, length, days)))
    price = column_sums(days, contracts).T @ moving(np.round(drift(rng, length, np.full(contracts, 0.032), 0.12), 5))
    lp = Builder()
    bought = lp.columns(days * contracts, cost=price, upper=np.tile(daily_quantity, days))
    forward, backward = (lp.columns(days * len(heads), cost=fee, upper=rating) for fee in (1.1e-4, 2.4e-4))
    linepack = lp.columns(days * nodes, lower=-2e6, upper=2e6)  # against the target
    cashed_out = lp.columns(days * nodes, cost=0.25)
    pipes = each(days, incidence(tails, heads, nodes))
    entries = each(days, scattered(rng, nodes, contracts, 1))
    lp.equal({bought: entries, forward: pipes, backward: -pipes, linepack: -change(days, nodes), cashed_out: 1}, demand)
    lp.at_least({bought: column_sums(days, contracts)}, 0.3 * days * daily_quantity)
    return lp.problem()


def district_heating(length: int, rng: Generator) -> Problem:
    """Two days of a combined heat and power plant, run between the corners of its operating region, with a heat pump,
    a boiler and a hot water store."""
    hours = 48
    power, heat, fuel = np.array([[60, 0, 165], [240, 0, 560], [195, 270, 560], [52, 85, 175]]).T
    price = moving(windows(power_prices(rng, length + hours), length, hours))
    weather = 1 + 0.25 * np.tanh(wander(rng, length + hours, 1, 0.99)[:, 0])
    load = moving(np.round(windows(340 * weather * load_shape(rng, length + hours), length, hours), 1))
    lp = Builder()
    corners = lp.columns(4 * hours, cost=np.tile(17.5 * fuel, hours) - each(hours, power[:, None]) @ price)
    pump = lp.columns(hours, cost=(price + 21) * (1 / 3.1), upper=40)
    boiler = lp.columns(hours, cost=48 / 0.92, upper=150)
    stored = lp.columns(hours, upper=1200)
    cyclic = change(hours, kept=0.9985) - 0.9985 * sp.eye_array(hours, k=hours - 1)
    lp.equal({corners: row_sums(hours, 4)}, 1)
    lp.equal({corners: each(hours, heat[None]), pump: 1, boiler: 1, stored: -cyclic}, load)
    lp.between({stored: cyclic}, -120, 120)
    lp.between({corners: change(hours)[1:] @ each(hours, fuel[None])}, -90, 90)
    return lp.problem()


def depot_charging(length: int, rng: Generator) -> Problem:
    """Thirty vans charge overnight, in kW by the half hour, with a fee on the peak. A van that is away has a limit
    of zero."""
    vans, slots = 30, 28
    slot = np.arange(slots)
    back = rng.integers(0, 8, (vans, 1)) + rng.poisson(1, (length, vans, 1))
    parked = (slot >= back) & (slot < rng.integers(21, slots + 1, (vans, 1)))
    charger = rng.choice([7.4, 11, 22], (vans, 1))
    need = np.round(np.minimum(draws(rng, length, rng.uniform(20, 55, vans), 0.25), 68), 1)
    nights = power_prices(rng, 24 * length + 24)[17:-7].reshape(length, 24)[:, : slots // 2]
    price = np.tile(np.repeat(np.eye(slots // 2), 2, axis=0), (vans, 1)) @ moving(nights / 1000 + 0.07)
    lp = Builder()
    power = lp.columns(vans * slots, cost=0.5 * price, upper=moving(parked * charger))
    peak = lp.columns(1, cost=0.11, upper=250)
    missing = lp.columns(vans, cost=1000)
    lp.equal({power: 0.5 * 0.93 * row_sums(vans, slots), missing: 1}, moving(need))
    lp.at_most({power: column_sums(vans, slots), peak: -np.ones((slots, 1))}, -np.where(slot < 6, 45, 12))
    return lp.problem()


FAMILIES = (
    pump_scheduling,
    well_field,
    gas_nominations,
    district_heating,
    depot_charging,
)

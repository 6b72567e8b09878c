"""Power systems, in MW, MWh and EUR."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    change,
    column_sums,
    each,
    incidence,
    row_sums,
    scattered,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, load_shape, power_prices, wander, windows
from streamsketch.arrays import FloatArray


def economic_dispatch(length: int, rng: Generator) -> Problem:
    """Twelve units with ramp limits plan a day ahead every hour. Lost load costs 10,000 EUR/MWh."""
    hours, units = 24, 12
    capacity = rng.choice([50, 120, 400, 800], units)
    efficiency = rng.uniform(0.35, 0.6, units)
    gas = moving(drift(rng, length, 30, 0.1))
    load = moving(windows(1.1 * capacity.sum() * load_shape(rng, length + hours), length, hours))
    lp = Builder()
    output = lp.columns(hours * units, cost=gas * np.tile(1 / efficiency, hours), upper=np.tile(capacity, hours))
    shed = lp.columns(hours, cost=10_000)
    lp.equal({output: row_sums(hours, units), shed: 1}, load)
    ramp = np.tile(0.15 * capacity, hours - 1)
    lp.between({output: change(hours, units)[units:]}, -ramp, ramp)
    return lp.problem()


def _power_lines(rng: Generator, buses: int) -> tuple[sp.csr_array, FloatArray]:
    """A tree with some loops, so that some lines are radial. Gives the incidence and the susceptances."""
    heads = np.r_[1:buses, rng.integers(6, buses, buses // 2)]
    tails = np.maximum(heads - rng.integers(1, 7, len(heads)), 0)
    return incidence(tails, heads, buses), 1 / rng.uniform(0.01, 0.3, len(heads))


def ptdf_dispatch(length: int, rng: Generator) -> Problem:
    """Line flows by transfer factors from a matrix inverse, rounding dust included. Peak hours are infeasible."""
    buses, units = 80, 30
    lines, susceptance = _power_lines(rng, buses)
    flow = susceptance[:, None] * lines.T.toarray()
    ptdf = np.zeros_like(flow)
    ptdf[:, 1:] = flow[:, 1:] @ np.linalg.inv((lines @ flow)[1:, 1:])
    at_bus = scattered(rng, buses, units, 1)
    peak = rng.uniform(10, 90, buses)
    capacity = rng.uniform(100, 350, units)
    even_flow = ptdf @ (at_bus @ capacity * peak.sum() / capacity.sum() - peak)
    rating = np.round(0.85 * np.abs(even_flow) + 5)
    offers = moving(drift(rng, length, rng.uniform(15, 90, units), 0.1))
    load = moving(load_shape(rng, length)[:, None] * draws(rng, length, peak, 0.02))
    lp = Builder()
    output = lp.columns(units, cost=offers, upper=capacity)
    lp.equal({output: np.ones(units)}, np.ones((1, buses)) @ load)
    lp.between({output: ptdf @ at_bus}, ptdf @ load - rating, ptdf @ load + rating)
    return lp.problem()


def angle_dispatch(length: int, rng: Generator) -> Problem:
    """DC power flow with free angles in radians, wind that may be curtailed, and 9,900 MW for lines with no rating."""
    buses, units, farms = 300, 60, 20
    lines, susceptance = _power_lines(rng, buses)
    flow = sp.diags_array(100 * susceptance) @ lines.T
    rating = rng.choice([150, 300, 9900], len(susceptance))
    lp = Builder()
    output = lp.columns(units, cost=rng.uniform(15, 90, units), upper=rng.uniform(100, 500, units))
    angle = lp.free_columns(buses)
    shed = lp.columns(buses, cost=3000)
    sites, farm_sites = scattered(rng, buses, units, 1), scattered(rng, buses, farms, 1)
    load = rng.uniform(0, 90, buses) * moving(load_shape(rng, length))
    wind = lp.columns(farms, upper=moving(np.clip(80 + 70 * wander(rng, length, farms), 0, 200)))
    lp.equal({output: sites, wind: farm_sites, shed: 1, angle: -lines @ flow}, load)
    lp.between({angle: flow}, -rating, rating)
    lp.equal({angle: np.eye(1, buses)})
    return lp.problem()


def battery_arbitrage(length: int, rng: Generator) -> Problem:
    """A battery that leaks a little trades a week of hourly prices, and plans again every hour."""
    hours = 168
    price = moving(windows(power_prices(rng, length + hours), length, hours))
    lp = Builder("max")
    charge = lp.columns(hours, cost=-price, upper=10)
    discharge = lp.columns(hours, cost=price - 2.5, upper=10)
    level = lp.columns(hours, upper=40)
    lp.equal({level: change(hours, kept=0.999), charge: -0.92, discharge: 1 / 0.92}, 20 * np.eye(hours)[0])
    return lp.cost_problem()


def hydro_cascade(length: int, rng: Generator) -> Problem:
    """Four reservoirs on one river, with volumes in cubic metres, flows in m3/s, and 1e30 for the spillways' limit."""
    hours, dams = 48, 4
    volume = np.array([2e8, 5e6, 3e7, 8e5])
    megawatts_per_flow = 9.81e-3 * 0.9 * np.array([120, 35, 60, 12])
    price = moving(windows(power_prices(rng, length + hours), length, hours))
    inflow = moving(drift(rng, length, [60, 5, 12, 2], 0.4))
    start = moving(volume * (0.6 + 0.1 * np.tanh(wander(rng, length, dams))))
    water_value = 35 / 3600 * np.cumsum(megawatts_per_flow[::-1])[::-1]
    lp = Builder("max")
    revenue = sp.kron(sp.eye_array(hours), megawatts_per_flow[:, None]) @ price
    turbined = lp.columns(hours * dams, cost=revenue, upper=np.tile([150, 120, 180, 140], hours))
    spilled = lp.columns(hours * dams, upper=1e30)
    final_value = np.r_[np.zeros((hours - 1) * dams), water_value]
    stored = lp.columns(
        hours * dams, cost=final_value, lower=np.tile(0.2 * volume, hours), upper=np.tile(volume, hours)
    )
    released = 3600 * (sp.eye_array(hours * dams) - sp.kron(sp.eye_array(hours, k=-1), sp.eye_array(dams, k=-1)))
    arriving = 3600 * column_sums(hours, dams).T @ inflow + sp.eye_array(hours * dams, dams) @ start
    lp.equal({stored: change(hours, dams), turbined: released, spilled: released}, arriving)
    return lp.problem()


def capacity_expansion(length: int, rng: Generator) -> Problem:
    """What to build for four typical days, under uncertain capital costs, fuel prices and a cap on CO2 in tonnes."""
    hours, weight = 96, 8760 / 96
    sun = np.maximum(np.sin(2 * np.pi * (np.arange(hours) - 6) / 24), 0)
    wind = np.clip(0.35 + 0.25 * wander(rng, hours, 1)[:, 0], 0, 1)
    available = np.column_stack([sun, wind, np.ones((hours, 3))])  # then gas, coal and nuclear
    load = 60_000 * load_shape(rng, hours)
    lp = Builder()
    built = lp.columns(5, cost=moving(draws(rng, length, [45e3, 120e3, 70e3, 150e3, 550e3], 0.15)))
    fuel = moving(draws(rng, length, [0, 0, 65, 30, 10], 0.2))
    output = lp.columns(5 * hours, cost=weight * column_sums(hours, 5).T @ fuel)
    shed = lp.columns(hours, cost=weight * 8000)
    lp.equal({output: row_sums(hours, 5), shed: 1}, load)
    lp.at_most({output: 1, built: -sp.diags_array(available.ravel()) @ column_sums(hours, 5).T})
    lp.at_most({output: weight * np.tile([0, 0, 0.37, 0.9, 0], hours)}, moving(draws(rng, length, 6e7, 0.3)))
    return lp.problem()


def unit_commitment(length: int, rng: Generator) -> Problem:
    """The relaxation of on/off decisions with start-up costs and a reserve, among units of which many are twins."""
    hours, units = 24, 10
    kind = rng.integers(0, 3, units)
    capacity = np.array([455.0, 130, 55])[kind]
    size = hours * units
    lp = Builder()
    output = lp.columns(size, cost=np.tile(np.array([16.2, 19.7, 26.0])[kind], hours))
    on = lp.columns(size, cost=np.tile(np.array([1000, 700, 660])[kind], hours), upper=1)
    started = lp.columns(size, cost=np.tile(np.array([4500, 550, 30])[kind], hours), upper=1)
    load = moving(windows(0.95 * capacity.sum() * load_shape(rng, length + hours), length, hours))
    lp.equal({output: row_sums(hours, units)}, load)
    lp.at_least({on: each(hours, capacity[None])}, 1.1 * load)
    lp.at_most({output: 1, on: each(hours, np.diag(-capacity))})
    lp.at_least({output: 1, on: each(hours, np.diag(-0.3 * capacity))})
    lp.at_least({started: 1, on: -change(hours, units)})
    return lp.problem()


FAMILIES = (
    economic_dispatch,
    ptdf_dispatch,
    angle_dispatch,
    battery_arbitrage,
    hydro_cascade,
    capacity_expansion,
    unit_commitment,
)

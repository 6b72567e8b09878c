"""Planning in factories, on farms and in offices."""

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
from benchmarks.ordinary.series import draws, drift


def product_mix(length: int, rng: Generator) -> Problem:
    """A workshop's ten products on five machines, for uncertain margins: as small as LPs come."""
    hours = np.round(rng.uniform(0.1, 3, (5, 10)), 1)
    lp = Builder("max")
    made = lp.columns(10, cost=moving(np.round(draws(rng, length, 12 * hours.sum(axis=0), 0.15), 2)), upper=60)
    lp.at_most({made: hours}, [320, 320, 280, 400, 160])
    return lp.cost_problem()


def master_schedule(length: int, rng: Generator) -> Problem:
    """Half a year of weekly production with stock, overtime and a shortage penalty of 1e6, discounted and rolling."""
    weeks, products, machines = 26, 12, 4
    hours = scattered(rng, machines, products, 2) * rng.uniform(0.01, 0.08, (machines, products))
    usual, unit_cost = rng.uniform(200, 3000, products), rng.uniform(3, 40, products)
    season = 1 + 0.3 * np.sin(2 * np.pi * np.arange(length + weeks) / 52)
    orders = np.round(season[:, None] * draws(rng, length + weeks, usual, 0.2))
    demand = moving([orders[week : week + weeks].ravel() for week in range(length)])
    discount = 0.998 ** np.arange(weeks)
    lp = Builder()
    made = lp.columns(weeks * products, cost=np.kron(discount, unit_cost))
    stock = lp.columns(weeks * products, cost=np.kron(discount, 0.004 * unit_cost))
    short = lp.columns(weeks * products, cost=1e6)
    overtime = lp.columns(weeks * machines, cost=np.repeat(55 * discount, machines), upper=40)
    lp.equal({made: 1, short: 1, stock: -change(weeks, products)}, demand)
    lp.at_most({made: each(weeks, hours), overtime: -1}, np.tile(1.05 * hours @ usual, weeks))
    return lp.problem()


def fuel_blending(length: int, rng: Generator) -> Problem:
    """Barrels of eight streams go into three grades, within limits on octane, vapour pressure and sulphur in ppm."""
    octane = np.array([93.0, 98, 92, 70, 95, 87, 113, 83])
    pressure = np.array([52.0, 3, 6, 11, 4.6, 13, 18, 2])
    sulphur = np.array([2.0, 0.5, 35, 120, 5, 1, 0, 14])
    buying = moving(drift(rng, length, [45, 98, 88, 66, 101, 82, 92, 80], 0.05))
    selling = moving(drift(rng, length, [95, 99, 106], 0.04))
    lp = Builder("max")
    blended = lp.columns(24, cost=row_sums(3, 8).T @ selling + column_sums(3, 8).T @ -buying)
    lp.at_most(
        {blended: column_sums(3, 8)}, moving(drift(rng, length, 1e3 * np.array([5, 25, 35, 12, 14, 9, 6, 8]), 0.15))
    )
    lp.between({blended: row_sums(3, 8)}, moving(drift(rng, length, [40_000, 8000, 12_000], 0.15)), 1e30)
    lp.at_least({blended: sp.block_diag([[octane - least] for least in (87, 89, 93)])})
    lp.at_most({blended: each(3, pressure[None] - 9)})
    lp.at_most({blended: each(3, sulphur[None] - 10)})
    return lp.problem()


def shift_cover(length: int, rng: Generator) -> Problem:
    """A call centre covers each half hour of two days with shifts that cost the same for the same length."""
    slots = 96
    full_time = np.r_[np.ones(8), 0, np.ones(8), np.zeros(slots - 17)]
    part_time = np.r_[np.ones(8), np.zeros(slots - 8)]
    shifts = np.column_stack([np.roll(shift, start) for shift in (full_time, part_time) for start in range(slots)])
    needed = rng.poisson(25 - 20 * np.cos(2 * np.pi * np.arange(slots) / 48), (length, slots))
    lp = Builder()
    staff = lp.columns(2 * slots, cost=np.repeat([160, 88], slots))
    lp.at_least({staff: shifts}, moving(needed))
    return lp.problem()


def project_crashing(length: int, rng: Generator) -> Problem:
    """The cheapest way to shorten 150 tasks, in days, to meet a deadline that sometimes cannot be met."""
    tasks = 150
    later = np.repeat(np.arange(1, tasks), 2)
    earlier = np.maximum(later - rng.integers(1, 12, len(later)), 0)
    usual, daily_cost = rng.integers(3, 30, tasks), 100 * rng.integers(2, 40, tasks)
    finish = usual.copy()
    for before, after in zip(earlier, later, strict=True):
        finish[after] = max(finish[after], finish[before] + usual[after])
    days = moving(np.round(draws(rng, length, usual, 0.1)))
    lp = Builder()
    start = lp.columns(tasks)
    saved = lp.columns(tasks, cost=daily_cost, upper=0.3 * days)
    of_earlier = sp.eye_array(tasks, format="csr")[earlier]
    lp.at_least({start: incidence(earlier, later, tasks).T, saved: of_earlier}, of_earlier @ days)
    deadline = moving(np.round(finish.max() * rng.uniform(0.69, 0.95, length)))
    lp.at_most({start: 1, saved: -1}, deadline * np.ones(tasks) - days)
    return lp.problem()


def cutting_stock(length: int, rng: Generator) -> Problem:
    """The fewest rolls of 5,600 mm for each day's orders, from 800 known patterns."""
    widths = 10 * rng.choice(np.arange(40, 220), 30, replace=False)
    patterns = np.zeros((len(widths), 800))
    for pattern in patterns.T:
        while (fitting := np.flatnonzero(widths <= 5600 - widths @ pattern)).size:
            pattern[rng.choice(fitting)] += 1
    lp = Builder()
    rolls = lp.columns(800, cost=1)
    lp.at_least({rolls: patterns}, moving(rng.poisson(rng.uniform(1, 80, len(widths)), (length, len(widths)))))
    return lp.problem()


FAMILIES = (
    product_mix,
    master_schedule,
    fuel_blending,
    shift_cover,
    project_crashing,
    cutting_stock,
)

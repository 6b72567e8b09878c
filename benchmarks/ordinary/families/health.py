"""Hospitals, blood, transplants and trials."""

from itertools import product

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.stats import lognorm

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import change, column_sums, each, row_sums
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import drift


def elective_admissions(length: int, rng: Generator) -> Problem:
    """Operations by day and patient group over three weeks, in the beds that emergencies leave. A patient fills a bed
    with the chance of still being there, which has a long, thin tail."""
    days, groups, wards = 21, 12, 3
    stay = rng.uniform(1.2, 7, groups)
    in_ward = np.eye(wards)[:, np.arange(groups) % wards]
    critical = np.round(rng.uniform(0, 0.4, groups) * (stay > 3), 2)
    census = sum(
        np.kron(np.eye(days, k=-day), np.vstack([in_ward * lognorm.sf(day, 0.45, scale=stay), critical * 0.4**day]))
        for day in range(days)
    )
    minutes = 15 * np.round(3 + 1.6 * stay)
    weekday = np.arange(days) % 7 < 5
    emergencies = rng.poisson(np.tile(drift(rng, length, [16, 14, 18, 6], 0.1), days))
    free_beds = np.maximum(np.tile([36, 32, 40, 10], days) - emergencies, 0)
    waiting = np.round(drift(rng, length, rng.uniform(20, 65, groups), 0.15))
    lp = Builder("max")
    benefit = np.kron(0.995 ** np.arange(days), np.round(0.4 + 0.3 * stay + rng.uniform(0, 0.5, groups), 1))
    admitted = lp.columns(days * groups, cost=benefit, upper=np.repeat(6 * weekday, groups))
    borrowed = lp.columns(days * (wards + 1), cost=np.tile([-2, -2, -2, -15], days), upper=4)
    lp.at_most({admitted: census, borrowed: -1}, moving(free_beds))
    lp.at_most({admitted: each(days, minutes[None])}, 5 * 480 * weekday)
    lp.between({admitted: column_sums(days, groups)}, 0.2 * moving(waiting), moving(waiting))
    return lp.problem()


def blood_bank(length: int, rng: Generator) -> Problem:
    """A day's issues of red cells by group and weeks of shelf life, oldest first and like for like where possible.
    Counts are small whole numbers, and often zero for the rare groups."""
    weeks, hospitals = 5, 4
    antigens = np.arange(8)  # a bit each for A, B and D
    share = np.array([0.07, 0.06, 0.015, 0.005, 0.38, 0.34, 0.09, 0.04])
    donor, patient = np.nonzero(antigens[:, None] & ~antigens == 0)
    pair, week, hospital = np.indices((len(donor), weeks, hospitals)).reshape(3, -1)
    mismatch = 4 * (donor != patient) + 6 * ((donor == 0) & (patient != 0))
    stock = rng.poisson(drift(rng, length, 1, 0.3) * np.repeat(55 * share, weeks))
    orders = rng.poisson(np.outer(share, [80, 45, 25, 10]).ravel(), (length, 8 * hospitals))
    lp = Builder()
    issued = lp.columns(len(pair), cost=mismatch[pair] + week)
    left = lp.columns(8 * weeks, cost=np.tile([150, 0, 0, 0, 0], 8))  # the oldest expire
    imported = lp.columns(8 * hospitals, cost=10_000)
    below_reserve = lp.columns(8, cost=40)
    lp.equal({issued: np.eye(8 * weeks)[:, donor[pair] * weeks + week], left: 1}, moving(stock))
    lp.equal({issued: np.eye(8 * hospitals)[:, patient[pair] * hospitals + hospital], imported: 1}, moving(orders))
    lp.at_least({left: each(8, [[0, 1, 1, 1, 1]]), below_reserve: 1}, np.ceil(70 * share))
    return lp.problem()


def kidney_exchange(length: int, rng: Generator) -> Problem:
    """The relaxation of which cycles of two or three pairs to transplant. Pairs enter and leave the pool between
    match runs, and waiting earns a small bonus that breaks some of the ties."""
    pairs = 90
    donor = rng.choice(4, pairs, p=[0.3, 0.45, 0.18, 0.07])
    patient = rng.choice(4, pairs, p=[0.55, 0.27, 0.14, 0.04])
    sensitised = rng.choice([0.45, 0.8, 0.97], pairs, p=[0.4, 0.3, 0.3])
    gives = (donor[:, None] & ~patient == 0) & (rng.random((pairs, pairs)) > sensitised) & ~np.eye(pairs, dtype=bool)
    swaps = np.argwhere(np.triu(gives & gives.T))
    rings = np.argwhere(gives[:, :, None] & gives[None] & gives.T[:, None])
    rings = rings[rings[:, 0] == rings.min(axis=1)]
    members = np.hstack([np.eye(pairs)[:, cycles].sum(axis=2) for cycles in (swaps, rings)])
    present = np.cumsum(rng.random((length, pairs)) < 0.04, axis=0) % 3 != rng.integers(3, size=pairs)
    runs_waited = np.zeros((length, pairs))
    for run in range(1, length):
        runs_waited[run] = present[run] * (runs_waited[run - 1] + 1)
    points = 100 + 25 * (sensitised > 0.9) + 0.05 * moving(runs_waited)
    lp = Builder("max")
    chosen = lp.columns(members.shape[1], cost=members.T @ points, upper=1)
    lp.at_most({chosen: members}, moving(present))
    return lp.problem()


def treatment_bounds(length: int, rng: Generator) -> Problem:
    """Bounds on an average treatment effect from a trial with three arms and imperfect compliance, for one bootstrap
    sample after another. A few samples break the instrumental inequalities."""
    arms, outcomes, patients = 3, 3, 400
    takes = np.array(list(product(range(2), repeat=arms)))
    takes = takes[(np.diff(takes) >= 0).all(axis=1)]  # more encouragement puts nobody off
    responds = np.array(list(product(range(outcomes), repeat=2)))
    habit, response = np.indices((len(takes), len(responds))).reshape(2, -1)
    cell = np.array([taken * outcomes + responds[response, taken] for taken in takes[habit].T])
    observed = np.vstack([np.eye(2 * outcomes)[:, row] for row in cell])
    habits = np.array([0.3, 0.25, 0.35, 0.1])  # from never taking the treatment to always
    population = habits[:, None] * rng.dirichlet(np.full(len(responds), 8), len(takes))
    truth = (observed @ population.ravel()).reshape(arms, -1)
    samples = rng.multinomial(patients, truth, (length, arms)) / patients
    effect = (responds[response, 1] - responds[response, 0]) / (outcomes - 1)
    lp = Builder()
    share = lp.columns(len(habit), cost=effect * moving((-1) ** np.arange(length)), upper=1)
    lp.equal({share: observed}, moving(samples))
    lp.equal({share: np.ones(len(habit))}, 1)
    return lp.problem()


def vaccine_rollout(length: int, rng: Generator) -> Problem:
    """First and second doses by week and age band for the most deaths averted, as deliveries slip and the forecast of
    infections changes. Doses come in millions, and each averts a few millionths of a death."""
    weeks, bands, gap = 20, 8, 4
    people = np.round(rng.uniform(4e6, 9e6, bands) * np.linspace(1, 0.5, bands), -3)
    fatality = 10 ** (-3.27 + 0.0524 * np.linspace(15, 85, bands)) / 100
    wave = np.exp(-0.5 * ((np.arange(weeks) - drift(rng, length, 11, 0.2)) / 4) ** 2) * drift(rng, length, 0.012, 0.3)
    averted = np.kron(np.triu(np.ones((weeks, weeks)), 2), fatality[:, None]) @ moving(wave)
    deliveries = 1170 * np.round(drift(rng, length, np.linspace(800, 3000, weeks), 0.25))  # in whole trays
    lp = Builder("max")
    first, second = (lp.columns(weeks * bands, cost=efficacy * averted) for efficacy in (0.7, 0.25))
    frozen = lp.columns(weeks, upper=5e6)
    given = row_sums(weeks, bands)
    lp.at_most({first: given / 0.95, second: given / 0.95, frozen: change(weeks, kept=0.99)}, moving(deliveries))
    lp.at_most({first: given, second: given}, 2.8e6)
    lp.at_most({first: column_sums(weeks, bands)}, np.linspace(0.7, 0.95, bands) * people)
    so_far = [sp.kron(np.tri(weeks, k=-lag), sp.eye_array(bands)) for lag in (0, gap, 12)]
    lp.at_most({second: so_far[0], first: -so_far[1]})
    lp.at_least({second: so_far[0], first: -so_far[2]})
    return lp.problem()


FAMILIES = (
    elective_admissions,
    blood_bank,
    kidney_exchange,
    treatment_bounds,
    vaccine_rollout,
)

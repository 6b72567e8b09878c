"""Metabolism, nutrition, chemistry, medicine and forestry."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    each,
    scattered,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift
from streamsketch.arrays import FloatArray

_METABOLITES, _REACTIONS, _NUTRIENTS = 150, 260, 15


def _metabolism(rng: Generator) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The stoichiometry, the reactions' lower bounds, and what a unit of growth uses, trace amounts included."""
    stoichiometry = np.zeros((_METABOLITES, _REACTIONS))
    mass = rng.integers(1, 4, _METABOLITES)
    for reaction in range(_REACTIONS):
        # The first reactions make each metabolite from an earlier one, so that the cell can grow.
        product = _NUTRIENTS + reaction % (_METABOLITES - _NUTRIENTS - 2)
        substrate = int(rng.integers(max(product - 25, 0), product))
        stoichiometry[[substrate, product], reaction] = -mass[product], mass[substrate]
    stoichiometry[-1] = rng.choice([0, 0, 0, 1, -1], _REACTIONS)
    stoichiometry[-2] = -stoichiometry[-1]  # ATP and ADP, whose rows are redundant together
    biomass = np.zeros(_METABOLITES)
    biomass[rng.choice(_METABOLITES - 2, 40, replace=False)] = np.round(10 ** rng.uniform(-5.5, 0.3, 40), 6)
    return stoichiometry, np.where(rng.random(_REACTIONS) < 0.4, -1000.0, 0.0), biomass


def flux_balance(length: int, rng: Generator) -> Problem:
    """The fastest growth in changing media with two reactions knocked out each time. 1000 stands for no limit."""
    stoichiometry, lower, biomass = _metabolism(rng)
    active = moving(1 - scattered(rng, _REACTIONS, length, 2).T)
    lp = Builder("max")
    flux = lp.columns(_REACTIONS, lower=lower * active, upper=1000 * active)
    exchange = lp.columns(_NUTRIENTS, lower=-moving(draws(rng, length, np.full(_NUTRIENTS, 10), 0.5)), upper=1000)
    growth = lp.columns(1, cost=1, upper=1000)
    lp.equal({flux: stoichiometry, exchange: -np.eye(_METABOLITES, _NUTRIENTS), growth: -biomass[:, None]})
    return lp.problem()


def flux_variability(length: int, rng: Generator) -> Problem:
    """The least and largest flux of one reaction after another while the cell grows. The optimal faces are wide."""
    stoichiometry, lower, biomass = _metabolism(rng)
    request = np.arange(length)
    objectives = np.eye(_REACTIONS)[request // 2 % _REACTIONS] * (-1) ** request[:, None]
    lp = Builder()
    flux = lp.columns(_REACTIONS, cost=moving(objectives), lower=lower, upper=1000)
    exchange = lp.columns(_NUTRIENTS, lower=-10, upper=1000)
    growth = lp.columns(1, lower=0.1, upper=1000)
    lp.equal({flux: stoichiometry, exchange: -np.eye(_METABOLITES, _NUTRIENTS), growth: -biomass[:, None]})
    return lp.cost_problem()


def diet(length: int, rng: Generator) -> Problem:
    """The cheapest day's food in grams, with needs from thousands of kcal down to micrograms, written in grams too."""
    foods = 60
    need = np.array([2400, 60, 70, 30, 1, 0.014, 3.5, 0.09, 0.011, 9e-4, 4e-4, 1.5e-5, 2.4e-6, 5.5e-5])
    content = need[:, None] / 1500 * rng.lognormal(-0.5, 1, (len(need), foods)) * (rng.random((len(need), foods)) < 0.7)
    lp = Builder()
    grams = lp.columns(foods, cost=moving(drift(rng, length, rng.lognormal(-5.5, 0.7, foods), 0.15)), upper=300)
    lp.between({grams: content}, need, need * np.r_[1.1, np.full(len(need) - 1, 3)])
    return lp.cost_problem()


def phase_equilibrium(length: int, rng: Generator) -> Problem:
    """The solids with the least Gibbs energy in J/mol, as temperature and mix change. Some elements are traces."""
    elements, compounds = 6, 200
    atoms = scattered(rng, elements, compounds, 3) * rng.integers(1, 5, (elements, compounds))
    enthalpy = np.r_[np.zeros(elements), -rng.uniform(2e4, 2e5, compounds) * atoms.sum(axis=0)]
    entropy = np.r_[np.zeros(elements), -rng.uniform(5, 90, compounds) * atoms.sum(axis=0)]
    lp = Builder()
    moles = lp.columns(elements + compounds, cost=-entropy * moving(drift(rng, length, 900, 0.25)) + enthalpy)
    mix = moving(drift(rng, length, [55, 20, 8, 0.3, 2e-3, 1e-6], 0.4))
    lp.equal({moles: np.hstack([np.eye(elements), atoms])}, mix)
    return lp.problem()


def radiotherapy(length: int, rng: Generator) -> Problem:
    """Beamlet weights that give a tumour its dose in Gy and spare the tissue around it. Beams have Gaussian tails."""
    across, up = (axis.ravel() for axis in np.meshgrid(np.linspace(-7, 7, 17), np.linspace(-7, 7, 17)))
    beams = []
    for angle in np.linspace(0, 2 * np.pi, 5, endpoint=False):
        depth = across * np.cos(angle) + up * np.sin(angle) + 10
        aside = up * np.cos(angle) - across * np.sin(angle)
        beams += [np.exp(-0.05 * depth - ((aside - offset) / 0.7) ** 2) for offset in np.linspace(-3, 3, 9)]
    dose = np.column_stack(beams)
    dose[dose < 1e-8] = 0
    tumour = np.hypot(across, up) < 2.7
    organ = ~tumour & (np.hypot(across - 4, up) < 2)
    rest = ~tumour & ~organ
    lp = Builder()
    weight = lp.columns(len(beams), cost=dose[rest].mean(axis=0))
    overdose = lp.columns(organ.sum(), cost=moving(draws(rng, length, 0.3, 0.7)))
    prescribed = moving(rng.uniform(56, 70, length))
    lp.between({weight: dose[tumour]}, 0.95 * prescribed, 1.1 * prescribed)
    lp.at_most({weight: dose[organ], overdose: -1}, moving(rng.uniform(10, 30, length)))
    lp.at_most({weight: dose[rest]}, 60)
    return lp.problem()


def forest_harvest(length: int, rng: Generator) -> Problem:
    """Hectares by age over two centuries with an even flow of timber. Discounting makes the last costs tiny."""
    decades, ages = 20, 10
    volume = 600 * (1 - np.exp(-0.3 * np.arange(ages))) ** 3
    ageing = np.eye(ages, k=-1)
    ageing[-1, -1] = 1
    survival = 0.97 * ageing + 0.03 * np.eye(ages)[:, :1]  # what burns starts again
    replanting = np.outer(np.eye(ages)[0], np.ones(ages))
    forest = rng.uniform(200, 3000, ages)
    discount = 1.06 ** (-10.0 * np.arange(decades))
    value = np.kron(np.diag(discount), volume[:, None]) @ moving(draws(rng, length, np.full(decades, 45), 0.2))
    lp = Builder("max")
    cut = lp.columns(decades * ages, cost=value - 1200 * np.repeat(discount, ages))
    left = lp.columns(decades * ages)
    before, now = sp.eye_array(decades, k=-1), sp.eye_array(decades * ages)
    start = sp.eye_array(decades * ages, ages) @ moving(draws(rng, length, forest, 0.1))
    lp.equal({cut: now - sp.kron(before, replanting), left: now - sp.kron(before, survival)}, start)
    timber = each(decades, volume[None])
    lp.at_least({cut: timber[1:] - 0.9 * timber[:-1]})
    lp.at_most({cut: timber[1:] - 1.1 * timber[:-1]})
    return lp.problem()


FAMILIES = (
    flux_balance,
    flux_variability,
    diet,
    phase_equilibrium,
    radiotherapy,
    forest_harvest,
)

"""Mines, refineries, melt shops and kilns, in tonnes, barrels and per cent by weight."""

import numpy as np
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import incidence
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift


def open_pit(length: int, rng: Generator) -> Problem:
    """The blocks of a copper section worth digging, each only after the three above it, as the price in $/lb and the
    mill's capacity change. Block values run into millions."""
    benches, width = 11, 32
    bench, place = np.divmod(np.arange(benches * width), width)
    inside = (place >= bench) & (place < width - bench)
    bench, place = bench[inside], place[inside]
    number = np.zeros((benches, width), dtype=int)
    number[bench, place] = np.arange(len(bench))
    buried = np.flatnonzero(bench > 0)
    above = np.concatenate([number[bench[buried] - 1, place[buried] + side] for side in (-1, 0, 1)])
    lode = np.exp(-(((place - 11 - 0.8 * bench) / 5) ** 2) - ((bench - 6) / 5) ** 2)
    grade = np.round(0.9 * lode * rng.lognormal(0, 0.5, len(bench)), 3)
    tonnes = 15**3 * np.where(bench < 2, 2.1, 2.7)
    ore = tonnes * (grade >= 0.2)
    price = moving(np.round(drift(rng, length, 3.2, 0.3), 2))
    lp = Builder("max")
    value = price * (22.0462 * 0.88 * grade * ore) - 11.5 * ore - (2.6 + 0.08 * bench) * tonnes
    mined = lp.columns(len(bench), cost=value, upper=1)
    lp.at_least({mined: incidence(np.tile(buried, 3), above, len(bench)).T})
    lp.at_most({mined: ore}, moving(np.round(draws(rng, length, 0.7 * ore.sum(), 0.25), -3)))
    return lp.problem()


def refinery_plan(length: int, rng: Generator) -> Problem:
    """Which crudes to run through distillation, reformer, cracker and coker, in thousand barrels a day. Prices follow
    the marker crude, and a unit that is down can leave the term contracts unmet."""
    crudes = 9
    lightness = rng.uniform(0, 1, crudes)
    heavy, light = np.array([0.01, 0.13, 0.1, 0.18, 0.28, 0.3]), np.array([0.04, 0.31, 0.17, 0.23, 0.18, 0.07])
    assay = np.round(np.outer(heavy, 1 - lightness) + np.outer(light, lightness), 4)
    # The cuts are gas, naphtha, kerosene, gas oil, vacuum gas oil and residue; then reformate and cracked gasoline.
    modes = np.array(
        [
            [0.1, -1, 0, 0, 0, 0, 0.85, 0],  # reformer, mild
            [0.17, -1, 0, 0, 0, 0, 0.77, 0],  # reformer, severe
            [0.24, 0, 0, 0.17, -1, 0.07, 0, 0.6],  # cracker, for gasoline
            [0.16, 0, 0, 0.36, -1, 0.09, 0, 0.45],  # cracker, for distillate
            [0.09, 0.14, 0, 0.27, 0.31, -1, 0, 0],  # coker
        ]
    ).T
    source = np.array([0, 0, 1, 6, 7, 1, 2, 2, 3, 3, 4, 5])
    pool = np.array([0, 1, 1, 1, 1, 2, 3, 4, 4, 5, 5, 5])  # LPG, gasoline, naphtha, jet, diesel, fuel oil
    marker = moving(np.round(drift(rng, length, 78, 0.12), 2))
    differentials = moving(np.round(drift(rng, length, 12 - 11 * lightness, 0.15), 2))
    cracks = moving(np.round(drift(rng, length, [-32, 17, -4, 21, 23, -14], 0.25), 2))
    running = rng.choice([1, 0.6, 0], (length, 3), p=[0.9, 0.06, 0.04])
    lp = Builder("max")
    run = lp.columns(crudes, cost=differentials - marker - 1.4, upper=rng.choice([30, 50, 80], crudes))
    fed = lp.columns(5, cost=[-2.1, -2.9, -2.6, -2.3, -3.8])
    blended = lp.columns(len(source))
    sold = lp.columns(6, cost=cracks + marker, lower=[0, 55, 0, 12, 50, 0], upper=[9999, 120, 25, 35, 9999, 9999])
    lp.equal({run: np.vstack([assay, np.zeros((2, crudes))]), fed: modes, blended: -np.eye(8)[:, source]})
    lp.equal({blended: np.eye(6)[:, pool], sold: -1})
    lp.between({run: np.ones(crudes)}, 130, 220)
    lp.at_most({fed: np.eye(3)[:, [0, 0, 1, 1, 2]]}, moving(running * [42, 60, 28]))
    lp.at_most({run: np.round(3.1 - 2.9 * lightness + rng.normal(0, 0.2, crudes), 2) - 1.6})  # sulphur
    lp.at_least({blended: (np.array([93, 68, 0, 0, 0, 0, 99, 92])[source] - 91) * (pool == 1)})  # octane
    lp.at_most({blended: (np.array([52, 11, 0, 0, 0, 0, 3.5, 6])[source] ** 1.25 - 9**1.25) * (pool == 1)})  # vapour
    lp.at_most({blended: (np.array([0, 0, 0, 12, 27, 43, 0, 0])[source] - 36.9) * (pool == 5)})  # viscosity index
    return lp.problem()


def furnace_charge(length: int, rng: Generator) -> Problem:
    """The cheapest kilograms of scrap and ferroalloys for one 120-tonne heat after another. Each steel grade has its
    own windows, and the yard is sometimes short of the clean scrap that a grade needs."""
    scraps = 14
    # Per cent of C, Si, Mn, Cr, Ni, Mo, Cu, Sn, P and S.
    usual = np.array([0.2, 0.2, 0.6, 0.12, 0.09, 0.02, 0.22, 0.012, 0.018, 0.025])
    dirt = np.geomspace(0.3, 2.5, scraps)  # from new production scrap to turnings
    scrap = np.round(usual[:, None] * dirt * rng.lognormal(0, 0.3, (10, scraps)), 3)
    alloys = np.diag([98, 75, 78, 62, 99.8, 65, 0, 0, 0, 0])[:, :6]
    alloys[0, 2:4], alloys[8, 1:4] = [6.8, 7.5], [0.03, 0.2, 0.03]
    recovery = np.array([0.6, 0.7, 0.85, 0.92, 1, 0.98, 1, 1, 0.5, 0.7])
    least = np.array([[0.18, 0.15, 0.6, 0, 0, 0], [0.38, 0.15, 0.75, 0.8, 0, 0.15], [0.38, 0.15, 0.6, 0.7, 1.65, 0.2]])
    most = np.array(
        [
            [0.23, 0.35, 0.9, 0.3, 0.3, 0.08, 0.4, 0.03, 0.04, 0.05],
            [0.43, 0.35, 1.0, 1.1, 0.25, 0.25, 0.25, 0.02, 0.035, 0.04],
            [0.43, 0.35, 0.8, 0.9, 2.0, 0.3, 0.16, 0.012, 0.015, 0.015],
        ]
    )
    grade = np.repeat(rng.integers(3, size=length), 5)[:length]  # cast in sequences of five heats
    prices = np.r_[0.36 * dirt**-0.25, 0.7, 1.5, 1.3, 2.4, 17.5, 41]
    in_yard = np.round(drift(rng, length, np.full(scraps, 16_000), 0.6), -2)
    lp = Builder()
    limits = moving(np.c_[in_yard, np.full((length, 6), 1e9)])
    charged = lp.columns(scraps + 6, cost=moving(np.round(drift(rng, length, prices, 0.05), 3)), upper=limits)
    lp.equal({charged: np.r_[np.round(rng.uniform(0.88, 0.96, scraps), 2), np.ones(6)]}, 120_000)
    analysis = recovery[:, None] * np.c_[scrap, alloys] / 120_000
    lp.between({charged: analysis}, np.eye(10, 6) @ moving(least[grade]), moving(most[grade]))
    lp.at_most({charged: np.r_[1 / rng.uniform(600, 1500, scraps), np.zeros(6)]}, 160)  # the baskets, in m3
    return lp.problem()


def cement_raw_mix(length: int, rng: Generator) -> Problem:
    """Seven feeders correct the raw meal after each X-ray analysis, in t/h. Lime saturation and the silica and alumina
    ratios are goals, and each change of a feeder costs a little."""
    lime, silica, alumina, iron = np.array(
        [
            [52.1, 44.3, 5.2, 1.1, 2.0, 3.4, 4.6],
            [3.4, 12.8, 58.6, 91.5, 7.5, 9.1, 51.2],
            [0.9, 3.1, 16.4, 3.2, 2.2, 52.7, 26.3],
            [0.5, 1.4, 6.3, 1.2, 81.4, 14.9, 7.7],
        ]
    )
    goals = np.array([lime - 0.97 * (2.8 * silica + 1.18 * alumina + 0.65 * iron), silica - 2.5 * (alumina + iron)])
    goals = np.vstack([goals, alumina - 1.6 * iron]) / 100
    usual = np.array([150, 95, 32, 6, 2.5, 1, 6])
    mill = moving(np.round(drift(rng, length, 290, 0.04)))
    analysed = moving(drift(rng, length, [9, 3, 0.7], 0.4) - [9, 3, 0.7])
    lp = Builder()
    feed = lp.columns(7, cost=[3.1, 2.4, 4.5, 14, 62, 48, 9], upper=[250, 160, 60, 15, 8, 8, 12])
    raised, lowered = (lp.columns(7, cost=0.8, upper=np.maximum(0.15 * usual, 2)) for _ in range(2))
    over, under = (lp.columns(3, cost=[1000, 300, 100]) for _ in range(2))
    lp.equal({feed: np.ones(7)}, mill)
    lp.equal({feed: goals, over: -1, under: 1}, analysed)
    lp.equal({feed: 1, raised: -1, lowered: 1}, moving(np.round(drift(rng, length, usual, 0.05), 1)))
    lp.at_most({feed: [8e-5, 1.5e-4, 4e-4, 2e-5, 0, 0, 1e-4]}, 1.5e-4 * mill)  # chloride
    return lp.problem()


FAMILIES = (
    open_pit,
    refinery_plan,
    furnace_charge,
    cement_raw_mix,
)

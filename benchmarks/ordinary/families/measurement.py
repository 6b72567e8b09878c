"""Official statistics and imaging: what can be recovered from sums, samples and differences."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import each, scattered
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, wander


def suppression_audit(length: int, rng: Generator) -> Problem:
    """The least and largest turnover of each suppressed cell that a published table allows, by industry, region and
    size class. A cell whose totals are all suppressed as well has no largest value."""
    shape = (10, 7, 4)
    with_total = [np.vstack([np.eye(size), np.ones(size)]) for size in shape]
    table = np.kron(np.kron(*with_total[:2]), with_total[2]) @ np.round(rng.lognormal(8, 2, np.prod(shape)))
    relations = []
    for axis, size in enumerate(shape):
        factors = [np.eye(other + 1) for other in shape]
        factors[axis] = np.r_[np.ones(size), -1][None]
        relations.append(np.kron(np.kron(*factors[:2]), factors[2]))
    additivity = np.vstack(relations)
    hidden = rng.random([size + 1 for size in shape]) < 0.55
    hidden[-1] &= rng.random(hidden[-1].shape) < 0.5
    hidden[np.ix_([0, -1], [0, -1], [0, -1])] = True  # one firm dominates its cell, and every total that holds it
    hidden = hidden.ravel()
    target = np.eye(hidden.sum())[np.arange(length) // 2 % hidden.sum()]
    lp = Builder()
    cells = lp.columns(hidden.sum(), cost=moving(target * (-1) ** np.arange(length)[:, None]))
    lp.equal({cells: additivity[:, hidden]}, -additivity[:, ~hidden] @ table[~hidden])
    return lp.cost_problem()


def survey_calibration(length: int, rng: Generator) -> Problem:
    """The least change of design weights that meets population totals of people and of income, for one replicate
    after another. Each replicate drops one cluster, and every set of margins adds up to the same population."""
    people, clusters = 400, 40
    design = np.round(rng.lognormal(7.5, 0.4, people), 2)
    margins = [scattered(rng, classes, people, 1) for classes in (2, 7, 9, 4)]
    auxiliary = np.vstack([*margins, np.round(rng.lognormal(10.3, 0.7, people), -2)])
    totals = auxiliary @ np.round(design * rng.lognormal(0.05, 0.45, people))
    kept = np.arange(people) % clusters != np.arange(length)[:, None] % clusters
    replicate = moving(kept * design * clusters / (clusters - 1))
    growth = moving(1 + 0.002 * (np.arange(length) // clusters))  # the next month's population
    lp = Builder()
    raised = lp.columns(people, cost=1 / design, upper=0.8 * replicate)
    lowered = lp.columns(people, cost=1 / design, upper=0.5 * replicate)
    lp.equal({raised: auxiliary, lowered: -auxiliary}, totals * growth - auxiliary @ replicate)
    return lp.problem()


def few_view_tomography(length: int, rng: Generator) -> Problem:
    """The image of least total variation that fits four noisy projections of a pipe, through which a bubble drifts."""
    side, views = 10, 4
    y, x = np.indices((side, side)).reshape(2, -1) - (side - 1) / 2
    detectors = np.arange(-6, 7)[:, None]
    angles = np.pi * np.arange(views) / views
    rays = np.vstack([np.maximum(1 - np.abs(x * np.cos(a) + y * np.sin(a) - detectors), 0) for a in angles])
    rays = rays.astype(np.float32)
    bubble = 1.5 * wander(rng, length, 2)
    liquid = (np.hypot(x, y) < 4.6) & (np.hypot(x - bubble[:, :1], y - bubble[:, 1:]) > drift(rng, length, 1.8, 0.2))
    sinogram = (0.19 * liquid @ rays.T + 0.004 * rng.normal(size=(length, len(rays)))).astype(np.float32)
    step = np.diff(np.eye(side), axis=0)
    gradient = sp.vstack([each(side, step), sp.kron(step, sp.eye_array(side))])
    lp = Builder()
    attenuation = lp.columns(side * side, upper=0.25)
    rise, fall = (lp.columns(gradient.shape[0], cost=1) for _ in range(2))
    measured = moving(sinogram)
    lp.equal({attenuation: gradient, rise: -1, fall: 1})
    lp.between({attenuation: rays}, measured - 0.012, measured + 0.012)
    return lp.problem()


def phase_unwrapping(length: int, rng: Generator) -> Problem:
    """The fewest jumps of a whole cycle, weighted by coherence, that clear the residues of one radar interferogram
    after another. Nearly every residue is zero, up to rounding."""
    side = 16
    y, x = np.indices((side, side)).reshape(2, -1) / side
    step = sp.csr_array(np.diff(np.eye(side), axis=0))
    gradient = sp.vstack([each(side, step), sp.kron(step, sp.eye_array(side))], format="csr")
    curl = sp.hstack([sp.kron(step, sp.eye_array(side - 1)), -each(side - 1, step)], format="csr")
    subsidence = drift(rng, length, 11, 0.3) * np.exp(-((x - 0.5) ** 2 + (y - 0.45) ** 2) / 0.08)
    coherence = np.clip(draws(rng, length, 0.85 - 0.45 * np.exp(-((x - y - 0.2) ** 2) / 0.03), 0.1), 0.05, 0.99)
    phase = subsidence + rng.normal(size=coherence.shape) * np.sqrt(1 - coherence**2) / (1.8 * coherence)
    wrapped = np.angle(np.exp(1j * phase @ gradient.T))
    weight = 0.5 * abs(gradient) @ moving(np.round(100 * coherence**2))
    lp = Builder()
    added, removed = (lp.columns(gradient.shape[0], cost=weight) for _ in range(2))
    lp.equal({added: curl, removed: -curl}, moving(-wrapped @ curl.T / (2 * np.pi)))
    return lp.problem()


FAMILIES = (
    suppression_audit,
    survey_calibration,
    few_view_tomography,
    phase_unwrapping,
)

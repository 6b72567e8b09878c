"""Two bounds on the probability that the next sample is hard. docs/certificate.md has the arguments."""

import math

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import entry
from streamsketch.settings import Settings

THETAS = (0.25, 0.5, 0.75)
"""The anytime bound tries these and theta = 0. Each of the four gets a quarter of the error probability."""


def paper_risk(samples: int, size: int, delta: float) -> float:
    """4/n (6k + log(e/delta)) for a compression of k out of n samples, and at most 1."""
    return min(1.0, 4 / samples * (6 * size + 1 - math.log(delta))) if samples else 1.0


@entry
def anytime_risk(samples: int, hard: int, marks: IntArray, delta: float) -> float:
    """The least of (1 - (delta_j theta^h)^(1/L)) / (1 - theta) over the marks, and at most 1.

    A mark (t_j, j) says that sample t_j was the j-th hard one; L samples have followed it, h of them hard.
    Its share of delta is delta_j = delta / (4 (j + 1) (j + 2)), and over all j and theta the shares add up to delta.
    Marks are in order, and the result is valid whichever of them are left out.
    """
    risk = 1.0
    for mark in range(len(marks)):
        length = samples - marks[mark, 0]
        j = marks[mark, 1]
        if length > 0:
            log_delta = math.log(delta / (4.0 * (j + 1) * (j + 2)))
            if j == hard:  # theta = 0 says something only where h = 0
                risk = min(risk, -math.expm1(log_delta / length))
            for theta in THETAS:
                risk = min(risk, math.expm1((log_delta + (hard - j) * math.log(theta)) / length) / (theta - 1))
    return risk


def with_outliers(risk: float, settings: Settings) -> float:
    """From the risk among samples to the risk among all costs, of which the prior may rule out rho."""
    return min(1.0, risk + (settings.rho or 0.0))


def bounds_over_time(history: IntArray, sample_counts: IntArray, settings: Settings) -> tuple[FloatArray, FloatArray]:
    """The paper bound and the anytime bound after each of `sample_counts` samples.

    Rows of `history` begin (sample number, hard count), one for each hard sample. Where rows have been thinned
    out, the hard count is taken as the most that the next row allows, so neither bound is understated.
    """
    marks = np.vstack([[0, 0], history[:, :2]]).astype(np.int64)
    paper = []
    anytime = []
    for samples in map(int, sample_counts):
        known = int(np.searchsorted(marks[:, 0], samples, side="right"))
        last_sample, hard = map(int, marks[known - 1])
        if known < len(marks):
            if_all_were_hard = hard + samples - last_sample
            before_next_row = int(marks[known, 1]) - 1
            hard = max(hard, min(if_all_were_hard, before_next_row))
        paper.append(with_outliers(paper_risk(samples, hard, settings.delta), settings))
        anytime.append(with_outliers(anytime_risk(samples, hard, marks[:known], settings.delta), settings))
    return np.array(paper), np.array(anytime)

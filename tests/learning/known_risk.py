"""Streams whose true risk is known, and the statistics run over bare hard flags.

A cost picks one item, and is hard unless the sketch holds that item. The risk is then the mass of the items it lacks.
"""

import numpy as np

from streamsketch.learning.certificate import Certificate
from streamsketch.learning.certificate.drift import DriftTest
from streamsketch.settings import Settings

WEIGHTS = {
    name: weights / weights.sum()
    for name, weights in {
        "uniform": np.ones(40),
        "geometric": 0.85 ** np.arange(120),
        "zipf": np.arange(1.0, 301) ** -2,
        "rare tail": np.r_[np.full(10, 0.099), np.full(200, 0.00005)],
    }.items()
}


def literal_anytime_bound(hard, delta, only=None):
    """The formula of docs/certificate.md, over every j or over `only` some."""
    times = [0, *(np.flatnonzero(hard) + 1).tolist()]
    candidates = [1.0]
    for j in only or range(len(times)):
        length, later = len(hard) - times[j], len(times) - 1 - j
        delta_j = delta / (4 * (j + 1) * (j + 2))
        for theta in (0, 0.25, 0.5, 0.75) if length else ():
            candidates.append((1 - delta_j ** (1 / length) * theta ** (later / length)) / (1 - theta))
    return min(candidates)


def flags_and_risks(items, weights, capacity=None):
    """Whether each sample is hard, and the true risk just after it, for a sketch that holds `capacity` items."""
    learned_at = np.sort(np.unique(items, return_index=True)[1])[:capacity]
    hard = ~np.isin(items, items[learned_at])
    hard[learned_at] = True
    gained = np.zeros(len(items))
    gained[learned_at] = weights[items[learned_at]]
    return hard, 1 - np.cumsum(gained)


def draw(rng, weights, length, capacity=None):
    return flags_and_risks(rng.choice(len(weights), length, p=weights), weights, capacity)


def jump(seed, learning, quiet, before, after, tail=100):
    """Flags that are all hard while a sketch is learned, and then hard at one rate and at another."""
    rates = np.repeat([1, before, after], [learning, quiet, tail])
    return np.random.default_rng(seed).random(len(rates)) < rates


def walk(certificate, hard):
    """Feed the flags to a certificate, pausing just before each hard sample, where its bounds are at their lowest."""
    start = certificate.samples
    for index in np.flatnonzero(hard).tolist():
        certificate.record_easy(start + index - certificate.samples)
        yield index
        certificate.record_hard()
    certificate.record_easy(start + len(hard) - certificate.samples)


def certificate_of(hard, **settings):
    certificate = Certificate(Settings(**settings))
    list(walk(certificate, hard))
    return certificate


def first_alarm(hard, **settings):
    """The index of the sample at which the drift test first fires, or None."""
    certificate, test = Certificate(Settings(**settings)), DriftTest(Settings(**settings))
    return next((index for index in walk(certificate, hard) if test.contradicts(certificate)), None)

"""Online services, error-correcting codes and neural networks."""

from math import comb

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import column_sums, row_sums, scattered
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift, load_shape


def ad_allocation(length: int, rng: Generator) -> Problem:
    """An hour's impressions go to campaigns by click rates in float32. Audiences range from hundreds to millions, and
    the budgets run down through each day."""
    audiences, campaigns = 200, 40
    campaign, audience = np.nonzero(scattered(rng, campaigns, audiences, 5))
    clicks = rng.beta(2, 400, len(campaign)).astype(np.float32)
    revenue = clicks * np.round(rng.lognormal(-0.3, 0.6, campaigns), 2).astype(np.float32)[campaign]
    size = rng.lognormal(10, 1.8, audiences)
    spend = np.eye(campaigns)[:, campaign] * revenue
    traffic = np.round(load_shape(rng, length)[:, None] * draws(rng, length, size, 0.1))
    day_left = 1 - np.arange(length)[:, None] % 24 / 24
    unspent = np.maximum(day_left - rng.uniform(-0.4, 0.25, campaigns), 0)
    budget = np.round(unspent * drift(rng, length, 0.3 * spend @ size[audience], 0.2), 2)
    lp = Builder("max")
    shown = lp.columns(len(campaign), cost=revenue)
    lp.at_most({shown: np.eye(audiences)[:, audience]}, moving(traffic))
    lp.at_most({shown: spend}, moving(budget))
    return lp.problem()


def cloud_placement(length: int, rng: Generator) -> Problem:
    """Replicas of thirty services on rented machines in three zones, with processors in millicores and memory in
    bytes. Spot prices differ by zone, and no zone may hold more than half of a service."""
    services, zones = 30, 3
    cores = np.array([4, 16, 8, 32, 16, 64])
    gibibytes = cores * np.array([2, 2, 4, 4, 8, 8])
    pools = zones * len(cores)
    millicores = rng.choice([100, 250, 500, 1000, 2000], services)
    memory = 2.0**20 * rng.choice([128, 512, 1024, 4096, 8192], services)
    wanted = load_shape(rng, length)[:, None] * drift(rng, length, rng.lognormal(3.5, 1, services), 0.15)
    replicas = moving(np.maximum(np.ceil(wanted), 2))
    spot = np.round(drift(rng, length, np.tile(0.011 * cores + 0.0015 * gibibytes, zones), 0.15), 4)
    lp = Builder()
    placed = lp.columns(services * pools)
    rented = lp.columns(pools, cost=moving(spot), upper=np.tile(256 // cores, zones))
    pending = lp.columns(services, cost=100)
    lp.equal({placed: row_sums(services, pools), pending: 1}, replicas)
    for asked, offered in (millicores, 1000 * cores - 200), (memory, 0.92 * 2**30 * gibibytes):
        lp.at_most({placed: np.kron(asked, np.eye(pools)), rented: -np.diag(np.tile(offered, zones))})
    lp.at_most({placed: column_sums(services, pools), rented: -110})  # pods on a machine
    lp.at_most({placed: row_sums(services * zones, len(cores))}, 0.5 * row_sums(services, zones).T @ replicas)
    return lp.problem()


def parity_decoding(length: int, rng: Generator) -> Problem:
    """Feldman's decoder for a low-density code on a noisy channel, with a row for each odd subset of each check. The
    costs are log-likelihood ratios, and the optimum is mostly the word that was sent."""
    bits, weight = 36, 6
    checks = np.vstack([rng.permutation(bits).reshape(-1, weight) for _ in range(3)])
    subsets = np.arange(2**weight)[:, None] >> np.arange(weight) & 1
    odd = subsets[subsets.sum(axis=1) % 2 == 1]
    # Keeping the words that pass each check in turn leaves a basis of the code.
    basis = np.eye(bits, dtype=int)
    for check in checks:
        fails = basis[:, check].sum(axis=1) % 2 == 1
        basis = np.vstack([basis[~fails], basis[fails][1:] ^ basis[fails][:1]])
    sent = rng.integers(2, size=(length, len(basis))) @ basis % 2
    noise = 0.7
    received = 1 - 2 * sent + noise * rng.normal(size=sent.shape)
    lp = Builder()
    bit = lp.columns(bits, cost=moving(2 * received / noise**2), upper=1)
    for check in checks:
        lp.at_most({bit: (2 * odd - 1) @ np.eye(bits)[check]}, odd.sum(axis=1) - 1)
    return lp.cost_problem()


def code_bounds(length: int, rng: Generator) -> Problem:
    """Delsarte's bound on the size of a binary code of 24 bits, for one set of allowed distances after another. The
    Krawtchouk coefficients are whole numbers up to 2.7 million."""
    bits = 24
    distance = np.arange(1, bits + 1)
    krawtchouk = np.array(
        [
            [sum((-1) ** j * comb(i, j) * comb(bits - i, k - j) for j in range(k + 1)) for i in range(bits + 1)]
            for k in range(1, bits + 1)
        ]
    )
    least, most = rng.integers(3, 13, (length, 1)), rng.integers(14, bits + 1, (length, 1))
    divisor = rng.choice([1, 2, 4], (length, 1), p=[0.5, 0.4, 0.1])
    allowed = (distance >= least) & (distance <= most) & (distance % divisor == 0)
    lp = Builder("max")
    words_at = lp.columns(bits, cost=1, upper=moving(allowed * [comb(bits, i) for i in distance]))
    lp.at_least({words_at: krawtchouk[:, 1:]}, -krawtchouk[:, 0])
    return lp.problem()


def network_verification(length: int, rng: Generator) -> Problem:
    """The least margin of a float32 ReLU network's class over each rival, by the triangle relaxation. Each branch
    fixes the sign of a few neurons, and some branches are empty."""
    inputs, width, classes, radius = 20, 30, 10, 0.04
    activation = rng.random(inputs)  # of one image, layer by layer
    low, high = np.maximum(activation - radius, 0), np.minimum(activation + radius, 1)
    lp = Builder()
    layer = lp.columns(inputs, lower=low, upper=high)
    for _ in range(3):
        weights = rng.normal(0, np.sqrt(2 / layer.size), (width, layer.size)).astype(np.float32)
        bias = rng.normal(0, 0.1, width).astype(np.float32)
        centre, spread = weights @ (low + high) / 2 + bias, np.abs(weights) @ (high - low) / 2
        low, high = centre - spread, centre + spread
        signal = weights @ activation + bias
        activation = np.maximum(signal, 0)
        undecided = (np.abs(signal) < 0.13) & (low * high < 0)
        branch = rng.choice([-1, 0, 1], (length, width), p=[0.25, 0.5, 0.25]) * undecided
        before = lp.columns(width, lower=moving(low * (branch < 1)), upper=moving(high * (branch > -1)))
        after = lp.columns(width, upper=moving(np.maximum(high, 0) * (branch > -1)))
        slope = (np.maximum(high, 0) - np.maximum(low, 0)) / (high - low)
        lp.equal({before: 1, layer: -weights}, bias)
        lp.between({after: 1, before: -1}, 0, moving(np.where(branch == 1, 0, 1e20)))
        lp.at_most({after: 1, before: -sp.diags_array(slope)}, np.maximum(low, 0) - slope * low)
        layer, low, high = after, np.maximum(low, 0), np.maximum(high, 0)
    margin = np.eye(classes)[0] - np.eye(classes)[1 + np.arange(length) % (classes - 1)]
    logits = lp.free_columns(classes, cost=moving(margin))
    lp.equal({logits: 1, layer: -rng.normal(0, np.sqrt(2 / width), (classes, width)).astype(np.float32)})
    return lp.problem()


FAMILIES = (
    ad_allocation,
    cloud_placement,
    parity_decoding,
    code_bounds,
    network_verification,
)

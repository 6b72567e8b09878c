"""Flows on networks: degenerate, full of ties, and mostly with a redundant row."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import (
    column_sums,
    distances,
    each,
    incidence,
    row_sums,
    street_grid,
)
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import draws, drift


def balanced_transport(length: int, rng: Generator) -> Problem:
    """Whole pallets from 15 depots to 80 stores. Supply equals demand, and a lane that is closed costs 1e6."""
    depots, stores = 15, 80
    rate = np.round(20 + 1.1 * distances(rng, depots, stores, 600)).ravel()
    rate[rng.random(len(rate)) < 0.2] = 1e6
    share = rng.dirichlet(np.full(depots, 8))
    demand = rng.poisson(rng.uniform(5, 60, stores), (length, stores))
    supply = np.floor(demand.sum(axis=1, keepdims=True) * share)
    supply[:, 0] += demand.sum(axis=1) - supply.sum(axis=1)
    lp = Builder()
    shipped = lp.columns(depots * stores, cost=rate)
    lp.equal({shipped: row_sums(depots, stores)}, moving(supply))
    lp.equal({shipped: column_sums(depots, stores)}, moving(demand))
    return lp.problem()


def driver_assignment(length: int, rng: Generator) -> Problem:
    """Drivers to jobs by travel times in whole minutes, so that many optima tie."""
    size = 30
    minutes = np.round(draws(rng, length, distances(rng, size, size, 25).ravel(), 0.1))
    lp = Builder()
    assigned = lp.columns(size * size, cost=moving(minutes), upper=1)
    lp.equal({assigned: row_sums(size, size)}, 1)
    lp.equal({assigned: column_sums(size, size)}, 1)
    return lp.cost_problem()


def route_planning(length: int, rng: Generator) -> Problem:
    """The quickest way through a town, in seconds, for a new origin and destination each time as traffic changes."""
    streets = street_grid(14)
    nodes, arcs = streets.shape
    seconds = drift(rng, length, rng.uniform(20, 90, arcs), 0.2)
    trips = np.eye(nodes)[rng.integers(nodes, size=length)] - np.eye(nodes)[rng.integers(nodes, size=length)]
    lp = Builder()
    used = lp.columns(arcs, cost=moving(seconds))
    lp.equal({used: streets}, moving(trips))
    return lp.problem()


def evacuation(length: int, rng: Generator) -> Problem:
    """The largest flow from one side of a town to the other. Some roads are shut, and the flow is far from unique."""
    side = 12
    streets = street_grid(side)
    nodes, arcs = streets.shape
    vehicles = 900 * rng.integers(1, 4, arcs) * (rng.random((length, arcs)) > 0.03)
    lp = Builder("max")
    flow = lp.columns(arcs, upper=moving(vehicles))
    leaving = lp.columns(side, cost=1)
    arriving = lp.columns(side)
    lp.equal({flow: streets, leaving: sp.eye_array(nodes, side), arriving: -sp.eye_array(nodes, side, k=side - nodes)})
    return lp.problem()


def backbone_traffic(length: int, rng: Generator) -> Problem:
    """Twelve flows in Mbit/s share links, with the least largest utilisation and a slight bias to short paths."""
    flows = 12
    links = street_grid(6)
    nodes, arcs = links.shape
    capacity = rng.choice([10_000, 40_000, 100_000], arcs)
    ends = rng.permutation(nodes)[: 2 * flows]
    trips = incidence(ends[:flows], ends[flows:], nodes).toarray()
    demand = sp.block_diag(np.hsplit(trips, flows)) @ moving(drift(rng, length, rng.uniform(500, 6000, flows), 0.25))
    lp = Builder()
    routed = lp.columns(flows * arcs, cost=1e-7)
    utilisation = lp.columns(1, cost=1)
    lp.equal({routed: each(flows, links)}, demand)
    lp.at_most({routed: column_sums(flows, arcs), utilisation: -capacity[:, None]})
    return lp.problem()


def warehouse_location(length: int, rng: Generator) -> Problem:
    """The relaxation of which warehouses to open, linked to their shipments by a big M of 1e6."""
    sites, customers = 20, 150
    rate = 0.08 * distances(rng, sites, customers, 900).ravel()
    rent, orders = rng.uniform(2e5, 9e5, sites), rng.lognormal(6, 1, customers)
    lp = Builder()
    shipped = lp.columns(sites * customers, cost=rate * moving(draws(rng, length, 1, 0.1)))
    opened = lp.columns(sites, cost=moving(draws(rng, length, rent, 0.1)), upper=1)
    lp.at_least({shipped: column_sums(sites, customers)}, moving(draws(rng, length, orders, 0.1)))
    lp.at_most({shipped: row_sums(sites, customers), opened: -1e6})
    lp.at_most({shipped: row_sums(sites, customers)}, 0.09 * orders.sum())
    return lp.problem()


FAMILIES = (
    balanced_transport,
    driver_assignment,
    route_planning,
    evacuation,
    backbone_traffic,
    warehouse_location,
)

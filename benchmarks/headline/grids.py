"""Dispatch of power grids, with DC power flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks.generated import Workload
from benchmarks.headline.building import INF, LENGTH, entries, incidence, with_maps
from benchmarks.headline.data import PublicData, column
from streamsketch import Model
from streamsketch.arrays import FloatArray

_FUELS = "COW", "NG", "PEL"
"""PGLib's codes for coal, gas and oil."""
_BASE_MVA = 100
_REFERENCE_BUS = 3
_LEAST_LOAD = 0.62
"""The load of the quietest hours, as a share of the case's own."""
_SHEDDING_PRICE = 10_000.0

# The columns of MATPOWER's tables that are used, under its own names.
_BUS_I, _BUS_TYPE, _PD, _GS = 0, 1, 2, 4
_GEN_BUS, _PMAX, _PMIN = 0, 8, 9
_F_BUS, _T_BUS, _BR_R, _BR_X, _RATE_A = 0, 1, 2, 3, 5
_LINEAR_COST = 5
"""In `gencost`, the middle one of a quadratic's three coefficients."""

# Columns of the German series.
_LOAD = 2
_CO2_COAL_GAS_OIL = slice(4, 8)


class _Pegase(NamedTuple):
    model: Model
    burns: FloatArray
    """For each column, 1 under the fuel that it burns."""
    fuel_indices: FloatArray
    """One row a day, with CO2 included."""


def _pegase(data: PublicData) -> _Pegase:
    """The columns are the units and then the angles. The rows are the buses and then the lines."""
    text = data.text("grids/pglib_opf_case1354_pegase.m")
    lines_of = {
        name: text.split(f"mpc.{name} = [")[1].split("];")[0].strip().splitlines()
        for name in ("bus", "gen", "gencost", "branch")
    }
    bus, gen, gencost, branch = (
        np.array([line.split(";")[0].split() for line in lines], float) for lines in lines_of.values()
    )
    place = np.vectorize({number: index for index, number in enumerate(bus[:, _BUS_I])}.get)
    lines = incidence(place(branch[:, _F_BUS]), place(branch[:, _T_BUS]), len(bus))
    resistance, reactance = branch[:, _BR_R], branch[:, _BR_X]
    flow = sp.diags_array(reactance / (resistance**2 + reactance**2)) @ lines.T
    units = entries(place(gen[:, _GEN_BUS]), np.arange(len(gen)), 1, (len(bus), len(gen)))
    load, rating = (bus[:, _PD] + bus[:, _GS]) / _BASE_MVA, branch[:, _RATE_A] / _BASE_MVA
    angle = np.where(bus[:, _BUS_TYPE] == _REFERENCE_BUS, 0, INF)
    model = Model(
        sp.block_array([[units, -lines @ flow], [None, flow]]),
        np.r_[load, -rating],
        np.r_[load, rating],
        np.r_[gen[:, _PMIN] / _BASE_MVA, -angle],
        np.r_[gen[:, _PMAX] / _BASE_MVA, angle],
        np.r_[gencost[:, _LINEAR_COST] * _BASE_MVA, np.zeros(len(bus))],
    )

    burns = np.zeros((model.num_columns, len(_FUELS)))
    burns[: len(gen)] = [[line.split("%")[-1].strip() == fuel for fuel in _FUELS] for line in lines_of["gen"]]
    prices = data.series("de_2015_2020")[:, _CO2_COAL_GAS_OIL]
    co2, coal, gas, oil = (prices[::24] / prices.mean(axis=0)).T
    return _Pegase(model, burns, np.column_stack([0.6 * coal + 0.4 * co2, 0.85 * gas + 0.15 * co2, oil]))


def dispatch(data: PublicData) -> Workload:
    """Each unit's cost follows the daily price of its fuel."""
    model, burns, fuel_indices = _pegase(data)
    burns_no_fuel = 1 - burns.sum(axis=1)
    return model, model.costs * (fuel_indices @ burns.T + burns_no_fuel)


def dispatch_load(data: PublicData) -> Workload:
    """The same grid hour by hour, with a load that follows Germany's."""
    model, burns, fuel_indices = _pegase(data)
    demand = data.series("de_2015_2020")[:, _LOAD]
    load = np.interp(demand, np.percentile(demand, [0.1, 99.9]), [_LEAST_LOAD, 1])
    bus_loads = np.where(model.row_lower == model.row_upper, model.row_lower, 0)
    cost = np.c_[burns * model.costs[:, None], np.zeros(model.num_columns)]
    rhs = np.c_[np.zeros((model.num_rows, len(_FUELS))), bus_loads]
    requests = np.c_[np.repeat(fuel_indices, 24, axis=0)[: len(load)], load][-LENGTH:]
    return with_maps(model, ["coal", "gas", "oil", "load"], np.ones(4), cost=cost, rhs=rhs), requests


def grid_weather(data: PublicData) -> Workload:
    """RTS-GMLC hour by hour: three area loads, and what the wind, solar and hydro units can give. Load may be shed."""
    bus, branch, gen, loads = (data.records(f"rts/{name}") for name in ("bus", "branch", "gen", "load"))
    available: dict[str, FloatArray] = {}
    for kind in "wind", "pv", "rtpv", "hydro":
        hours = data.records(f"rts/{kind}")
        available |= {unit: column(hours, unit) for unit in list(hours[0])[4:]}  # after the date and the hour
    gen = [unit for unit in gen if unit["GEN UID"] in available or float(unit["Fuel Price $/MMBTU"]) > 0]

    place = np.vectorize({number: index for index, number in enumerate(column(bus, "Bus ID"))}.get)
    buses = len(bus)
    lines = incidence(place(column(branch, "From Bus")), place(column(branch, "To Bus")), buses)
    flow = sp.diags_array(1 / column(branch, "X")) @ lines.T
    units = entries(place(column(gen, "Bus ID")), np.arange(len(gen)), 1, (buses, len(gen)))
    load, rating, capacity = column(bus, "MW Load"), column(branch, "Cont Rating"), column(gen, "PMax MW")
    angle = np.r_[0, np.full(buses - 1, INF)]
    unit_costs = column(gen, "Fuel Price $/MMBTU") * column(gen, "HR_incr_2") / 1000
    model = Model(
        sp.block_array([[units, sp.eye_array(buses), -lines @ flow], [None, None, flow]]),
        np.r_[load, -rating],
        np.r_[load, rating],
        np.r_[np.zeros(len(gen) + buses), -angle],
        np.r_[capacity, np.full(buses, INF), angle],
        np.r_[unit_costs, np.full(buses, _SHEDDING_PRICE), np.zeros(buses)],
    )

    area = column(bus, "Area").astype(int) - 1
    area_loads = np.bincount(area, load)
    unit_names = [unit["GEN UID"] for unit in gen]
    varying = [unit_names.index(unit) for unit in available]
    names = ["load1", "load2", "load3", *available]
    rhs = entries(np.arange(buses), area, load / area_loads[area], (model.num_rows, len(names)))
    upper = entries(varying, np.arange(len(area_loads), len(names)), 1, (model.num_columns, len(names)))
    requests = np.column_stack([*(column(loads, number) for number in "123"), *available.values()])[:LENGTH]
    return with_maps(model, names, np.r_[area_loads, capacity[varying]], rhs=rhs, upper=upper), requests

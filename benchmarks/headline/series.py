"""Roads, batteries and a portfolio, each on a measured time series in its own order."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.generated import Workload
from benchmarks.headline.building import INF, LENGTH, entries, incidence, numbered, with_maps
from benchmarks.headline.data import PublicData, column
from streamsketch import Model
from streamsketch.cli.comparison.baseline import HotHighs

_HOURS = 48
_HOURS_A_YEAR = 8760
_CHICAGO_ZONES = 387
_STOPS = 20
_LINK_CAPACITY = 12.0
_LEAST_SPEED = 5
_TRADING_DAYS_A_YEAR = 252
_GRID_BATTERY_EFFICIENCY = 0.93
_HOME_BATTERY_EFFICIENCY = 0.95


def deliveries(data: PublicData) -> Workload:
    """One depot serves 20 zones, and each link slows down as one measured sensor did."""
    tails, heads, _, minutes = np.loadtxt(data.path("roads/ChicagoSketch_flow.tntp"), skiprows=1).T
    tails, heads = tails.astype(int) - 1, heads.astype(int) - 1
    rng = np.random.default_rng(0)
    depot, *stops = rng.choice(_CHICAGO_ZONES, 1 + _STOPS, replace=False)
    supply = np.zeros(max(tails.max(), heads.max()) + 1)
    supply[stops] = -1
    supply[depot] = _STOPS
    capacity = np.where(tails == depot, _STOPS, _LINK_CAPACITY)
    model = Model(incidence(tails, heads, len(supply)), supply, supply, np.zeros(len(tails)), capacity, minutes)
    speeds = data.series("los_speed")
    slowdown = np.median(speeds, axis=0) / np.maximum(speeds, _LEAST_SPEED)
    return model, minutes * slowdown[:, rng.integers(speeds.shape[1], size=len(tails))]


def _level_changes() -> sp.sparray:
    return sp.eye_array(_HOURS) - sp.eye_array(_HOURS, k=-1)


def battery(data: PublicData) -> Workload:
    """A battery of 1 MW and 4 MWh trades two days of hourly prices, once a day. It begins and ends half full."""
    eye = sp.eye_array(_HOURS)
    matrix = sp.hstack([-_GRID_BATTERY_EFFICIENCY * eye, eye / _GRID_BATTERY_EFFICIENCY, _level_changes()])
    start = np.r_[2.0, np.zeros(_HOURS - 1)]
    lower, upper = np.r_[np.zeros(3 * _HOURS - 1), 2.0], np.repeat([1.0, 1.0, 4.0], _HOURS)
    windows = sliding_window_view(data.power_prices(), _HOURS)[::24]
    costs = np.hstack([windows, -windows, np.zeros_like(windows)])
    return Model(matrix, start, start, lower, upper, costs[0]), costs


def portfolio(data: PublicData, days: int = 250) -> Workload:
    """The best trailing mean return under a limit on the 95% CVaR. Slack scenarios make the optimum tie."""
    closes = data.series("sp500_20")[:, 1:]
    returns = closes[1:] / closes[:-1] - 1
    scenarios, assets = returns[-days:], closes.shape[1]
    matrix = sp.block_array(
        [
            [scenarios, np.ones((days, 1)), sp.eye_array(days)],
            [None, np.ones((1, 1)), np.full((1, days), 1 / (0.05 * days))],
            [np.ones((1, assets)), None, None],
        ]
    )
    limit = -np.sort(scenarios.mean(axis=1))[: days // 20].mean()
    means = sliding_window_view(returns, days, axis=0).mean(axis=2)[-LENGTH:]
    costs = np.hstack([-_TRADING_DAYS_A_YEAR * means, np.zeros((len(means), days + 1))])
    row_lower, row_upper = np.r_[np.zeros(days), -INF, 1], np.r_[np.full(days, INF), limit, 1]
    lower, upper = np.r_[np.zeros(assets), -1, np.zeros(days)], np.r_[np.full(assets, 0.2), np.ones(days + 1)]
    return Model(matrix, row_lower, row_upper, lower, upper, costs[0]), costs


def home_battery(data: PublicData) -> Workload:
    """A home with solar panels plans two days ahead every hour, from the charge that its last plan left.

    The columns are what it buys, sells, charges and discharges, and the level. The rows are the meter and the battery.
    """
    eye, hours = sp.eye_array(_HOURS), np.arange(_HOURS)
    meter = [eye, -eye, -eye, eye, None]
    storage = [None, None, -_HOME_BATTERY_EFFICIENCY * eye, eye / _HOME_BATTERY_EFFICIENCY, _level_changes()]
    matrix = sp.block_array([meter, storage])
    sides, upper = np.zeros(2 * _HOURS), np.repeat([15, 15, 5, 5, 6.4], _HOURS)
    plain = Model(matrix, sides, sides, 0 * upper, upper, np.repeat([0.15, 0, 0, 0, 0], _HOURS))
    names = [*numbered("price", _HOURS), *numbered("demand", _HOURS), "charge"]
    cost = entries(np.arange(2 * _HOURS), np.tile(hours, 2), np.repeat([1e-3, -1e-3], _HOURS), (len(upper), len(names)))
    rhs = entries(np.arange(_HOURS + 1), _HOURS + np.arange(_HOURS + 1), 1, (len(sides), len(names)))
    model = with_maps(plain, names, np.zeros(len(names)), cost=cost, rhs=rhs)

    home = data.records("homes/building_1")
    demand = column(home, "non_shiftable_load") - 4 * column(home, "solar_generation") / 1000
    prices = data.power_prices()[-_HOURS_A_YEAR:]
    windows = [sliding_window_view(series, _HOURS)[:LENGTH] for series in (prices, demand)]
    requests = np.column_stack([*windows, np.zeros(LENGTH)])
    for now in range(LENGTH - 1):
        cold = HotHighs(model.at(requests[now]), "dual").highs
        cold.run()
        requests[now + 1, -1] = round(cold.getSolution().col_value[4 * _HOURS], 3)
    return model, requests

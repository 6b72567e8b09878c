"""A microgrid's controller in CVXPY. Each hour it plans two days ahead, and carries out the first hour of the plan.

It needs the `cvxpy` extra. The one line that changes is the call of `problem.solve`.
"""

import time

import cvxpy as cp
import numpy as np

import streamsketch

HORIZON, HOURS = 48, 1000
CAPACITY, EFFICIENCY = 12.0, 0.95

buy = cp.Variable(HORIZON, bounds=[0, 15])
sell = cp.Variable(HORIZON, bounds=[0, 15])
charge = cp.Variable(HORIZON, bounds=[0, 5])
draw = cp.Variable(HORIZON, bounds=[0, 5])
level = cp.Variable(HORIZON + 1, nonneg=True)
price, net_load, level_now = cp.Parameter(HORIZON), cp.Parameter(HORIZON), cp.Parameter(nonneg=True)

balance = buy - sell + draw - charge == net_load
size = level <= CAPACITY
battery = [cp.diff(level) == EFFICIENCY * charge - draw / EFFICIENCY, level[0] == level_now, size]
bill = price @ buy - 0.6 * price @ sell + 0.4 * cp.max(buy)
problem = cp.Problem(cp.Minimize(bill), [balance, *battery])

rng = np.random.default_rng(0)
clock = 2 * np.pi * np.arange(HOURS + HORIZON) / 24
prices = 0.25 + 0.08 * np.sin(clock) + rng.normal(0, 0.02, len(clock))
sunshine = 6 * np.maximum(-np.cos(clock), 0) * rng.uniform(0.3, 1, len(clock))
net_loads = 3 + 2 * np.sin(clock - 1) - sunshine


def plan(hour, stored, **how):
    price.value = prices[hour : hour + HORIZON]
    net_load.value = net_loads[hour : hour + HORIZON]
    level_now.value = stored
    return problem.solve(**how)


streamsketch.register_cvxpy()
streamsketch.Solver.compile()  # or the first solve would include the loading of the compiled code

began = time.perf_counter()
states, bills, worth_of_capacity = [CAPACITY / 2], [], []
for hour in range(HOURS):
    bills.append(plan(hour, states[-1], method="streamsketch"))
    states.append(level.value[1])
    worth_of_capacity.append(size.dual_value.sum())
ours = time.perf_counter() - began

# Where two plans are equally good, two solvers would drift apart. So HiGHS is given the states that we have met.
began = time.perf_counter()
their_bills = [plan(hour, states[hour], solver=cp.HIGHS) for hour in range(HOURS)]
theirs = time.perf_counter() - began

np.testing.assert_allclose(bills, their_bills, rtol=1e-7, atol=1e-7)
print(f"One more kWh of battery would save {np.mean(worth_of_capacity):.3f} in the average plan.")
print(f"{HOURS:,} plans: {theirs:.2f} s with HiGHS, {ours:.2f} s with streamsketch, a gain of {theirs / ours:.1f}x.")
print("All their bills agree.")

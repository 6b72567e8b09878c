"""Three buses in a row, whose rows start with either sign. The checkpoint in cvxpy-0.2 is of this problem."""

import cvxpy as cp
import numpy as np

LINES = np.array([[-1.0, 0], [1, -1], [0, 1]])
LOADS = [[10, 20, 28], [2, 20, 28], [10, 1, 3], [30, 2, 2]]


def grid():
    flow = cp.Variable(2, bounds=[-5, 5], name="flow")
    made = cp.Variable(3, nonneg=True, name="made")
    load = cp.Parameter(3, name="load", value=LOADS[0])
    balance = (made + LINES @ flow == load).set_label("balance")
    through = (made - LINES @ flow <= 10 + load).set_label("through")
    return cp.Problem(cp.Minimize(0.01 * cp.sum(flow) + np.array([5.0, 7, 9]) @ made), [balance, through])

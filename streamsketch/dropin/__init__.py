"""Stand-ins for `scipy.optimize.linprog` and for a solver of CVXPY, for programs that already call those."""

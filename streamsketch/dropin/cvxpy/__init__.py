"""`problem.solve(method="streamsketch")`. Start at method.py. All modules but register.py need cvxpy."""

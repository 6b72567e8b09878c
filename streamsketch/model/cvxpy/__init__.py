"""Models from CVXPY problems. These modules need cvxpy."""

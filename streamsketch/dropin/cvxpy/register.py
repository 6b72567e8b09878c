"""Makes the method known to CVXPY."""

from streamsketch.errors import optional_import

METHOD = "streamsketch"


def register_cvxpy() -> None:
    """Register the solve method "streamsketch" with CVXPY. This needs the `cvxpy` extra.

    After one call, `problem.solve(method="streamsketch")` sets the problem's value, its variables and its duals as
    CVXPY's own solvers do. Each problem object keeps its solver, so build the problem once and put what changes into
    parameters. A problem that is not an LP with a fixed matrix is left to CVXPY, with one warning.

    >>> import cvxpy as cp
    >>> register_cvxpy()
    >>> make, demand = cp.Variable(2, nonneg=True), cp.Parameter(value=7)
    >>> problem = cp.Problem(cp.Minimize(make[0] + 3 * make[1]), [cp.sum(make) >= demand, make <= 5])
    >>> print(problem.solve(method="streamsketch"), make.value, problem.constraints[1].dual_value)
    11.0 [5. 2.] [2. 0.]
    """
    cvxpy = optional_import("cvxpy", extra="cvxpy", purpose="register_cvxpy")
    from streamsketch.dropin.cvxpy.method import solve

    cvxpy.Problem.register_solve(METHOD, solve)

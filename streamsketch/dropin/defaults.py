"""What both drop-ins have in common with the solvers that they replace."""

from types import MappingProxyType

TOLERANCE = 1e-7
"""HiGHS's default tolerance on feasibility, which the programs that change to a drop-in have relied on."""
SETTINGS = MappingProxyType({"tolerance": TOLERANCE, "learning": False})
"""A drop-in has no way to show a sketch or a certificate, so it does not learn one."""

MOST_FAILURES = 3
"""After this many requests in a row without a proved answer, an LP is left to the other solver for good."""

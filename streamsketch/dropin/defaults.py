"""What both drop-ins have in common with the solvers that they replace."""

from types import MappingProxyType

TOLERANCE = 1e-7
SETTINGS = MappingProxyType({"tolerance": TOLERANCE, "learning": False})

MOST_FAILURES = 3
"""After this many requests in a row without a proved answer, an LP is left to the other solver for good."""

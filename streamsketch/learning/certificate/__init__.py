"""Bounds on the chance that the next cost is hard, and the test that withdraws them."""

from streamsketch.learning.certificate.certificate import Certificate

__all__ = ["Certificate"]

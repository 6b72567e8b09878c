"""Keeps the rarest costs out of the sketch."""

from streamsketch.learning.prior.prior import Prior

__all__ = ["Prior"]

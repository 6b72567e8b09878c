"""The slice that holds the optima, and the tests that grow it."""

from streamsketch.learning.sketch.sketch import Sketch

__all__ = ["Sketch"]

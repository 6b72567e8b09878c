"""Units of the solver's own: a power of two for each row and column, which changes no digit."""

from streamsketch.lp.scaling.choice import Scaling, scaling_of

__all__ = ["Scaling", "scaling_of"]

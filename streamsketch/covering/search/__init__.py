"""The searches that prove that a slice holds every optimum of a box."""

from streamsketch.covering.search.box_search import BoxSearch

__all__ = ["BoxSearch"]

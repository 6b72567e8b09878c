"""Builds the sketch for a whole box of requests, without samples."""

from streamsketch.covering.covering import Covering, seconds_of

__all__ = ["Covering", "seconds_of"]

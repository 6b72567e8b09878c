"""Replaces a sketch that the stream has left behind."""

from streamsketch.learning.forgetting.forgetting import Forgetting, Trial

__all__ = ["Forgetting", "Trial"]

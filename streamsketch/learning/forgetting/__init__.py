"""Replaces a sketch that the stream has left behind."""

from streamsketch.learning.forgetting.forgetting import Forgetting

__all__ = ["Forgetting"]

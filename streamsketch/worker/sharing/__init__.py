"""Replicas teach each other through the sketch topic."""

from streamsketch.worker.sharing.sharing import Sharing

__all__ = ["Sharing"]

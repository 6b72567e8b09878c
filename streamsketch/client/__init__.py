"""The producer's side: asks the workers, and waits for their answers."""

from streamsketch.client.client import Client

__all__ = ["Client"]

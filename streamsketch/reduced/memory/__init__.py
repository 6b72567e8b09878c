"""Vertices that are remembered for costs that come back."""

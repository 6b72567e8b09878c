"""Walks over an optimal face, which tell whether it lies in the slice, and the budget for them."""

"""The last resort: a simplex in rational arithmetic, which has no tolerances and so no units."""

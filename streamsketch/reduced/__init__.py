"""The reduced LP and its compiled simplex."""

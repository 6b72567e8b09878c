"""Model files: MPS and LP in, and the LP on the slice out."""

"""Cost files in, and answer files out."""

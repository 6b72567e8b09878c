"""Model files, cost files and checkpoints."""

"""The parts of `streamsketch demo`."""

"""What `streamsketch bench` and the benchmarks measure with."""

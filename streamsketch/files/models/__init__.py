"""What `model_file` reads and writes: MPS, LP and parameter files; and the LP on the slice."""

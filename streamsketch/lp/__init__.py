"""The LP as the solver works on it: the standard form, batches of requests, the proof and the tolerances."""

"""What the solver learns from a stream, as in the paper: the sketch, its certificate, and the prior."""

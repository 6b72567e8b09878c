"""The whole LP, solved without the reduced one: HiGHS, iterative refinement and a rational simplex."""

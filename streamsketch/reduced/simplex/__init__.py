"""The primal and the dual simplex on the reduced LP, where they start, and how their answers are polished."""

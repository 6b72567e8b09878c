"""The original LP: model, full solve, proof and tolerances."""

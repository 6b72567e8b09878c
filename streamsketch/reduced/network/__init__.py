"""The network simplex, which takes over from the tableau on a flow problem whose costs need many pivots each."""

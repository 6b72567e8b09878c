"""What the worker tells its operators: metrics, probes and logs."""

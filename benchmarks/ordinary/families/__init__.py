"""One module a field. Each lists its families in `FAMILIES`; see `benchmarks.ordinary.registry`."""

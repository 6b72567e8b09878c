"""Named numbers that move a model's costs and limits, and the arithmetic that gives its entries."""

"""How many requests of a model fit into a given amount of memory."""

from streamsketch.model.model import Model

_FLOAT_BYTES = 8


def rows_within(size: int, model: Model) -> int:
    """How many requests fit into `size` bytes, but at least one.

    Each counts with its values or its x, whichever is longer, and with its duals.
    """
    numbers = max(model.num_columns, len(model.parameter_names)) + model.num_rows
    return max(1, size // (_FLOAT_BYTES * numbers))

"""Models small enough to solve in one's head, and records that need no broker."""

from functools import partial

import numpy as np

from streamsketch.config import Config
from streamsketch.messages.records import PlainRecord
from streamsketch.model.model import Model

FARM_LP = """\
Maximize
 profit: 3 wheat + 2 corn + 0.5 oats - 1 loan
Subject To
 land: wheat + corn + oats <= 10
 water: 2 wheat + corn <= 12
Bounds
 loan >= 0
End
"""
"""With its own costs: 2 wheat and 8 corn, for 22. A positive cost on `loan` is unbounded."""

FARM = Model.from_arrays(
    [3, 2, 0.5, -1],
    A_ub=[[1, 1, 1, 0], [2, 1, 0, 0]],
    b_ub=[10, 12],
    sense="max",
    column_names=["wheat", "corn", "oats", "loan"],
)

ROWS = "content-type", b"application/x-float64-rows"

BOX = Model.from_arrays(np.ones(12), bounds=(0, 1))


def flipping(*columns):
    """Costs for `BOX`: one for each of these columns, which moves that column alone."""
    return 1 - 2 * np.eye(BOX.num_columns)[list(columns)]


def make_config(**sections):
    return Config.model_validate({"model": {"path": "unused.lp"}, **sections})


Record = partial(PlainRecord, topic="costs", timestamp=1000)


def read_metric(metrics, name, **labels):
    return metrics.registry.get_sample_value(f"streamsketch_{name}", labels)

"""Why a request gets no answer, whatever its form."""

from enum import StrEnum

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.model.model import Model
from streamsketch.model.numbers import INFINITE


class Fault(StrEnum):
    """The `reason` of a dead letter. The last two are no fault of the request."""

    EMPTY = "empty"
    MALFORMED = "malformed"
    WRONG_LENGTH = "wrong_length"
    NOT_FINITE = "not_finite"
    UNKNOWN_COLUMN = "unknown_column"
    TOO_LARGE = "too_large"
    WRONG_MODEL = "wrong_model"
    NO_FINGERPRINT = "no_fingerprint"
    ANSWER_TOO_LARGE = "answer_too_large"
    ANSWER_REJECTED = "answer_rejected"


class BadCost(CostError):
    def __init__(self, fault: Fault, message: str) -> None:
        super().__init__(message)
        self.fault = fault


def check_finite(model: Model, costs: FloatArray) -> FloatArray:
    """`Model.check_costs` for a float vector of the right length."""
    # If the sum of squares is small enough, so is each entry. A NaN fails the comparison too.
    if np.vdot(costs, costs) < INFINITE**2:
        return costs
    try:
        return model.check_costs(costs)
    except CostError as error:
        raise BadCost(Fault.NOT_FINITE, str(error)) from None

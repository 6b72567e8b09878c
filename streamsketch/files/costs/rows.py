"""What the readers of cost files yield, and what the writers of answers take."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.messages.cost_json import CostId
from streamsketch.model.answer import Answer
from streamsketch.model.answer_columns import NO_EXTRAS, Extras
from streamsketch.model.model import Model


@dataclass(frozen=True, slots=True, eq=False)
class CostRow:
    id: CostId
    costs: FloatArray
    """Finite, and in the order of the model's `parameter_names`."""
    line: int
    """From 1. In a file that is no text, the row."""
    by_name: bool = False
    wants_duals: bool = False
    extras: Extras = NO_EXTRAS


@dataclass(frozen=True, slots=True)
class BadRow:
    """A row that is no cost. The rows after it are still read."""

    source: str
    line: int
    problem: str
    unit: str = "line"

    def __str__(self) -> str:
        return f"{self.source}: {self.unit} {self.line}: {self.problem}"


def checked_row(model: Model, costs: ArrayLike, cost_id: CostId, source: str, number: int) -> CostRow | BadRow:
    """For a file that stores numbers, and so has rows and no lines."""
    try:
        return CostRow(cost_id, model.check_costs(costs), number)
    except CostError as error:
        return BadRow(source, number, str(error), unit="row")


Answered = tuple[CostRow, Answer] | None
"""None stands for a bad row."""

"""A model while its file is being read."""

import math
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from streamsketch.files.models.dialects import Dialect
from streamsketch.files.source import BadFile
from streamsketch.model.model import Model, Sense

QUADRATIC = "quadratic terms"
SPECIAL_ORDERED_SETS = "special ordered sets (SOS)"
INDICATORS = "indicator constraints"
GENERAL_CONSTRAINTS = "general constraints"
PIECEWISE = "a piecewise-linear objective"
USER_CUTS = "user cuts"


def not_linear(feature: str) -> str:
    return f"the model has {feature}; only plain linear programs can be solved"


@dataclass(slots=True)
class Column:
    index: int
    cost: float = 0.0
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False
    semi_continuous: bool = False


@dataclass(slots=True)
class Row:
    name: str
    lower: float
    upper: float


@dataclass
class ModelDraft:
    dialect: Dialect
    """The writer's habits. If the file states a sense after all, the reader clears those that hide one."""
    name: str = ""
    sense: Sense = "min"
    sense_origin: str = "the file states no sense"
    offset: float = 0.0
    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    """The first warning of each kind."""

    def __post_init__(self) -> None:
        self._entry_rows = array("q")
        self._entry_columns = array("q")
        self._entry_values = array("d")

    def column(self, name: str) -> Column:
        """The column of that name. A new one goes to the end."""
        if name not in self.columns:
            self.columns[name] = Column(len(self.columns))
        return self.columns[name]

    def add_entry(self, row: int, column: Column, value: float) -> None:
        self._entry_rows.append(row)
        self._entry_columns.append(column.index)
        self._entry_values.append(value)

    def negate_costs(self) -> None:
        for column in self.columns.values():
            column.cost = 0.0 - column.cost  # a plain minus would turn 0.0 into -0.0

    def finish(self, sense: Sense, relax_integrality: bool, parameters: Any = None, vary: Any = None) -> Model:
        columns = self.columns.values()
        shape = len(self.rows), len(columns)
        places = np.asarray(self._entry_rows), np.asarray(self._entry_columns)
        matrix = sp.csc_array((np.asarray(self._entry_values), places), shape=shape)
        # A bare HighsLp only carries the data: nothing is dropped, as it would be on passing it to a solver.
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = shape
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        lp.model_name_ = self.name
        lp.offset_ = self.offset
        lp.row_names_ = [row.name for row in self.rows]
        lp.row_lower_ = [row.lower for row in self.rows]
        lp.row_upper_ = [row.upper for row in self.rows]
        lp.col_names_ = list(self.columns)
        lp.col_cost_ = [column.cost for column in columns]
        lp.col_lower_ = [column.lower for column in columns]
        lp.col_upper_ = [column.upper for column in columns]
        lp.integrality_ = [_kind(column) for column in columns]
        return Model.from_highs(lp, sense=sense, relax_integrality=relax_integrality, parameters=parameters, vary=vary)


def first_reading(readings: Iterable[Callable[[], ModelDraft]]) -> ModelDraft:
    """The first of several ways to read a file that succeeds."""
    errors = []
    for read in readings:
        try:
            return read()
        except BadFile as error:
            errors.append(error.with_traceback(None))
    # The reading that got further had the right layout. A fault with no line was found at the very end.
    raise max(errors, key=lambda error: error.line or math.inf)


def _kind(column: Column) -> highspy.HighsVarType:
    if column.semi_continuous:
        return highspy.HighsVarType.kSemiContinuous
    return highspy.HighsVarType.kInteger if column.integer else highspy.HighsVarType.kContinuous

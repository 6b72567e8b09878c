"""What the user can say about a table, and the error that asks for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from streamsketch.files.source import BadFile

DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class TableOptions:
    """Settles what a table leaves ambiguous. None means: find out. A column is given by its heading or its number."""

    header: bool | None = None
    id_column: str | Sequence[str] | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    keep_empty_rows: bool = False
    """A row of empty cells is a bad row instead of being skipped, for answers that are told apart by position."""
    value_column: str | None = None
    ignore_column: str | Sequence[str] | None = None
    transposed: bool | None = None


class SeveralReadings(BadFile):
    """Each of the `readings` says what the table would mean, and how the user can choose that."""

    def __init__(self, doubt: str, readings: Sequence[tuple[str, str]], line: int = 0) -> None:
        choices = ", or ".join(f"{meaning} ({choice})" for meaning, choice in readings)
        super().__init__(f"{doubt}: it could be {choices}", line)

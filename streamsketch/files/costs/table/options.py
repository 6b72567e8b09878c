"""What the user can say about a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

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

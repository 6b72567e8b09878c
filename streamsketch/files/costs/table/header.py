"""Match a table's header with the model's columns."""

import re
from collections.abc import Collection

from streamsketch.files.costs.table.cells import cell_at, is_number
from streamsketch.files.source import BadFile, quote
from streamsketch.model.names import folded
from streamsketch.model.request_names import RequestNames

# Headings that ids usually have, such as date, scenario_id, runID or #.
_LABEL = re.compile(
    r"(.*[\s_.-])?(id|key|index|idx|label|name|scenario|sample|row|step|period|date|datum|datetime|time|timestamp|ts"
    r"|year|month|week|day|hour)|(?-i:.*[a-z](Id|ID))|t|#|no\.?|nr\.?",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"(Unnamed: \d+(\.\d+)?)?")  # what pandas calls an index that it has read back
# What people and spreadsheets write for a missing number, such as -, n/a or #DIV/0!.
_MISSING_VALUE = re.compile(r"|-+|\?|n/?a|null|none|#.*[!?]|#n/a", re.IGNORECASE)
# How like one of the model's names a heading must be, on difflib's scale from 0 to 1, to be taken for a misspelling.
_CLOSE = 0.6
_VERY_CLOSE = 0.8
_MOST_CHOICES = 4


def describe_ambiguous(text: str, names: RequestNames) -> str:
    choices = " or ".join(quote(names.names[position]) for position in names.candidates(text)[:_MOST_CHOICES])
    return f"{quote(text)} is ambiguous: it could be {choices}; match the letter case"


def describe_transposed(names: RequestNames) -> str:
    return f"the model's {names.entry}s run down the file; transpose it, so that each {names.request} is one row"


def match_header(
    header: list[str], first_row: list[str], names: RequestNames, id_column: str | None
) -> tuple[dict[int, int], list[int]]:
    """The model's column for each cell that holds a cost, and the cells that make up the id."""
    chosen = find_id_column(header, id_column)
    columns = _match_columns(header, names, chosen)
    first = min(columns, default=1)
    taken = set(columns.values())
    labels = {cell: text.strip() for cell, text in enumerate(header) if cell not in columns}
    if not columns:
        cell = next((cell for cell, text in labels.items() if not names_an_id(text)), 0)
        raise BadFile(_describe_unknown(header[cell].strip(), cell, names, taken))
    for cell, text in labels.items():
        if cell not in chosen and not _is_label(text, cell_at(first_row, cell), cell < first, names, taken):
            raise BadFile(_describe_unknown(text, cell, names, taken))
    return columns, chosen[:1] or _id_cells(labels, first)


def _id_cells(labels: dict[int, str], first_cost: int) -> list[int]:
    """`labels` are the headings of the cells that hold no cost, and `first_cost` is the first cell that holds one."""
    if called_id := [cell for cell, text in labels.items() if text.lower() == "id"]:
        return called_id[:1]
    if before_costs := [cell for cell, text in labels.items() if cell < first_cost and not is_unnamed(text)]:
        return before_costs
    if called_like_ids := [cell for cell, text in labels.items() if _LABEL.fullmatch(text)]:
        return called_like_ids
    has_unnamed_index = first_cost > 0
    return [0] if has_unnamed_index else []


def find_id_column(header: list[str], id_column: str | None) -> list[int]:
    """The cells with the heading that the user gave as --id-column."""
    if id_column is None:
        return []
    chosen = [cell for cell, text in enumerate(header) if folded(text) == folded(id_column)]
    if not chosen:
        raise BadFile(f"the header has no id column {quote(id_column)}")
    return chosen


def is_unnamed(text: str) -> bool:
    return bool(_UNNAMED.fullmatch(text.strip()))


def names_an_id(text: str) -> bool:
    return is_unnamed(text) or bool(_LABEL.fullmatch(text.strip()))


def _match_columns(header: list[str], names: RequestNames, skip: list[int]) -> dict[int, int]:
    cells: dict[int, int] = {}
    for cell, text in enumerate(header):
        found = [] if cell in skip else names.candidates(text)
        if len(found) > 1:
            raise BadFile(f"the header's {describe_ambiguous(text, names)}")
        if found and cells.setdefault(found[0], cell) != cell:
            raise BadFile(f"the header names {quote(text)} twice, in columns {cells[found[0]] + 1} and {cell + 1}")
    return {cell: column for column, cell in cells.items()}


def _is_label(text: str, value: str, leading: bool, names: RequestNames, taken: Collection[int]) -> bool:
    """Whether a column whose heading is no name of the model holds ids or notes, judging by its first `value`.

    It is `leading` if it stands before all costs, and `taken` are the model's columns that the header does name.
    The answer is no for what may be a misspelt name, since ignoring that would silently keep the model's own cost.
    """
    is_leading_or_empty = leading or not value
    if is_unnamed(text):
        return is_leading_or_empty
    holds_text = not is_number(value) and not _MISSING_VALUE.fullmatch(value)
    if _LABEL.fullmatch(text):
        return holds_text or not names.nearest(text, taken, _VERY_CLOSE)
    if holds_text and (leading or not value[0].isdigit()):  # among the costs, "12 kg" is rather a faulty number
        return not names.nearest(text, taken, _CLOSE)
    no_name_is_missing = len(taken) == len(names.names)
    return no_name_is_missing and is_leading_or_empty and not names.nearest(text, (), _VERY_CLOSE)


def _describe_unknown(text: str, cell: int, names: RequestNames, taken: Collection[int]) -> str:
    if not text:
        return f"column {cell + 1} has values, but no name in the header"
    nearest = names.nearest(text, taken, _CLOSE) or names.nearest(text, (), _CLOSE) or names.nearest(text, taken, 0.0)
    message = f"the model has no {names.entry} {quote(text)} (column {cell + 1} of the header)"
    if nearest:
        message += f"; did you mean {nearest!r}?"
    if not taken:
        return f"{message} (--no-header ignores the header, and takes the columns in the model's order)"
    return f"{message} (if it holds ids, give it as --id-column)" if cell == 0 else message

"""Checks a reading of an LP file in which `2x` or `a-b` may be a name, as some tools mean it, or an expression."""

import re
from collections.abc import Collection, Sequence

from streamsketch.files.models.lp_tokens import NUMBER, LpTokens
from streamsketch.files.models.model_draft import ModelDraft
from streamsketch.files.source import BadFile, Line, quote

_ADVICE = "or write the model as MPS"
_OPERATOR = re.compile(r"[-+*<>=]")


def check_read_as_names(draft: ModelDraft, certain: Collection[str]) -> None:
    """Refuses the reading if a person seems to have added `2x`, `x+y` or a constant in a row, to a tool's file.

    The `certain` names stood after a coefficient or in a bound. The errors claim line 1, so that `first_reading`
    prefers the error of any other reading.
    """
    numbers_are_names = any(map(str.isdigit, certain))
    for name in draft.columns:
        as_name = f"{quote(name)} is read as one name, as {draft.dialect.writer} would mean it"
        if _OPERATOR.search(name) and _is_expression(name, draft.columns):
            if "+" in name or "=" in name:
                raise BadFile(f"{quote(name)} could be a name, or an expression", 1)
            draft.warnings.setdefault("dash", as_name)
        number = None if name in certain else re.match(NUMBER, name)
        if not number:
            continue
        rest = name[number.end() :]
        may_be_constant = not rest and not numbers_are_names
        if rest in draft.columns or may_be_constant:
            raise BadFile(f"{quote(name)} could be a name, or begin with a coefficient", 1)
        if rest and not rest.startswith("_"):
            draft.warnings.setdefault("digits", as_name)


def _is_expression(name: str, columns: Collection[str]) -> bool:
    terms = [re.sub(f"^{NUMBER}", "", term) for term in _OPERATOR.split(name)]
    return any(terms) and all(term in columns for term in terms if term)


def check_read_as_coefficients(draft: ModelDraft, lines: Sequence[Line], writer_allows_digits: bool) -> None:
    """Warns of a coefficient that may be the start of a name."""
    if not writer_allows_digits and not any(name.startswith("_") for name in draft.columns):
        return
    attached = re.compile(rf"(?:^|[\s+-])((?>{NUMBER}))({'' if writer_allows_digits else '_'}[^\s+\-<>=]+)")
    for line in lines:
        for number, name in attached.findall(line.text.partition("\\")[0]):
            if name in draft.columns:
                draft.warnings["digits"] = (
                    f"line {line.number}: {quote(number + name)} is read as {number} times {quote(name)}; "
                    f"if it is one name, rename it {_ADVICE}"
                )
                return


def bound_begins_with_number_name(tokens: LpTokens, columns: Collection[str]) -> bool:
    """Whether the next bound is like `7 <= 4`, for a column called 7."""
    first, comparison, second, after = map(tokens.peek, range(4))
    if first.kind != "number" or comparison.kind != "comparison":
        return first.kind == "number"
    if second.kind == "name" or after.kind == "comparison":
        return False
    second_may_be_column = comparison.text == "<=" and second.text in columns  # as in `0 <= 7`
    if not second_may_be_column:
        return True
    if first.text in columns:
        raise BadFile(f"both {first.text} and {second.text} are names of columns; rename them {_ADVICE}", first.line)
    return False

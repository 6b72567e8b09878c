"""The headings of an LP file's sections, in all their spellings."""

from streamsketch.files.models import model_draft
from streamsketch.files.models.lp_tokens import LpTokens

UNSUPPORTED = {
    "sos": model_draft.SPECIAL_ORDERED_SETS,
    "pwl": model_draft.PIECEWISE,
    "pwlobj": model_draft.PIECEWISE,
    "user cuts": model_draft.USER_CUTS,
    **dict.fromkeys(("general constraints", "general constraint", "gencons", "g.c."), model_draft.GENERAL_CONSTRAINTS),
}
CONSTRAINTS = ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints")
BOUNDS = ("bounds", "bound")
INTEGERS = ("general", "generals", "gen", "integer", "integers", "int")
BINARIES = ("binary", "binaries", "bin")
SEMI_CONTINUOUS = ("semi - continuous", "semi-continuous", "semis", "semi")
_HEADINGS = {*UNSUPPORTED, *CONSTRAINTS, *BOUNDS, *INTEGERS, *BINARIES, *SEMI_CONTINUOUS, "end"}
_HEADING_STARTS = {heading.split()[0] for heading in _HEADINGS}


def next_heading(tokens: LpTokens, has_rows: bool) -> str:
    """The heading that comes next, in lower case, or else "". It is not taken.

    Columns and rows may have the names of headings, as in `bin <= 4`, so what follows on the same line decides.
    """
    first = tokens.peek()
    if first.text.lower() not in _HEADING_STARTS:
        return ""
    for length in 3, 2, 1:  # `semi - continuous` has three tokens
        words = " ".join(tokens.peek(skip).text.lower() for skip in range(length))
        if words not in _HEADINGS:
            continue
        if words in CONSTRAINTS and not has_rows:  # as in `Subject To: -x <= 4`
            return words
        after = tokens.peek(length)
        is_used_as_name = after.kind in ("colon", "comparison", "sign") or after.text.lower() == "free"
        return "" if is_used_as_name and after.line == first.line else words
    return ""

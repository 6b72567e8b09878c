"""The words in a heading that tell what a column is for. They are all here, and no other file knows any."""

import re

# Words for what a request is about. An id may also have a vaguer heading, which could as well label a single row.
_SCENARIOS = "scenario|sample|case|run"
_OCCASIONS = f"{_SCENARIOS}|step|period|date|datum|datetime|time|timestamp|timestep|ts|year|month|week|day|hour"
SCENARIO = re.compile(rf"({_SCENARIOS})([\s_]?(id|name))?", re.IGNORECASE)
"""Unlike a date, which may be that of a quote, this is never a note."""
OCCASION = re.compile(_OCCASIONS)
ID_WORD = re.compile(rf"{_OCCASIONS}|id|key|index|idx|label|name|row|t|#|no\.?|nr\.?", re.IGNORECASE)
ENDS_IN_ID_WORD = re.compile(
    rf"(.*[\s_.-])?({_OCCASIONS}|id|key|index|idx|label|name|row)|(?-i:.*[a-z](Id|ID))", re.IGNORECASE
)
ID_OR_VALUE = re.compile(r"(index|case|scenario)$|[\s_]per[\s_]", re.IGNORECASE)
"""Such as price index, high case or cost per day."""
UNNAMED = re.compile(r"(Unnamed: \d+(\.\d+)?)?")
"""pandas gives this name to an index that it has read back."""

NAME = re.compile(r"(.*[\s_])?(name|column|col|variable|var|parameter|param)", re.IGNORECASE)
VALUE = re.compile(r"(unit[\s_])?(value|val|cost|price|coefficient|coef)s?|0", re.IGNORECASE)
"""pandas heads a Series with 0."""
LIKE_A_VALUE = re.compile(r"^(vals?|0|1)$|value|cost|price|coef|rate|tariff|[/$€£¥₹]|\b(eur|usd|gbp)", re.IGNORECASE)
QUANTITY = re.compile(r"(volume|quantity|qty)\b.*", re.IGNORECASE)
NOTE = re.compile(
    r"(unit|uom|currency|category|note|comment|remark|description|source)s?|einheit|bemerkung|kommentar", re.IGNORECASE
)

SUMMARY = re.compile(
    r"\b((sub-?|grand)?totals?|totale|sum|(zwischen)?summe|gesamt\w*|somme|suma|average|avg|mean|median|mittelwert)\b"
    r"|^(all|min|max|minimum|maximum|std|count)\W*$",
    re.IGNORECASE,
)
"""This one heads a row, such as Total:, dry total, Summe or Mean. pandas calls its margins All."""

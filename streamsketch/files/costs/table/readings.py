"""The ways in which a table can be read. If there are several, the reader stops and shows them."""

from collections.abc import Sequence
from typing import NamedTuple

from streamsketch.files.source import BadFile


class Reading(NamedTuple):
    meaning: str
    choice: str
    """How the user picks this reading. As a rule these are options, and they leave no second question open."""


class SeveralReadings(BadFile):
    def __init__(self, doubt: str, readings: Sequence[Reading], line: int = 0) -> None:
        choices = ", or ".join(f"{reading.meaning} ({reading.choice})" for reading in readings)
        super().__init__(f"{doubt}: it could be {choices}", line)

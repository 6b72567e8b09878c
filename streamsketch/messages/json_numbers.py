"""A shortcut for the bulk of a JSON cost: its one long array, parsed with no Python object for each number."""

from typing import Any

import numpy as np
import orjson

from streamsketch.arrays import FloatArray

try:
    from simdjson import Parser
except ImportError:  # it has no wheel for the newest Python
    Parser = None  # type: ignore[assignment, misc, unused-ignore]


class NumberLifter:
    """Not thread-safe."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._parser: Any = Parser and Parser()  # type: ignore[truthy-function, unused-ignore]

    def lift(self, data: bytes) -> tuple[bytes, Any, FloatArray] | None:
        """Returns the text with its array emptied, the document parsed from that text, and the array's numbers.

        Returns None unless the cost is the text's only array, and holds only numbers.
        """
        start = data.find(b"[")
        if self._parser is None or start < 0 or data.find(b"[", start + 1) >= 0:
            return None
        end = data.find(b"]", start)
        rest = data[: start + 1] + data[end:]
        try:
            numbers = np.frombuffer(self._parser.parse(data[start : end + 1]).as_buffer(of_type="d"))
            document = orjson.loads(rest)
        except (ValueError, TypeError, RuntimeError):
            return None
        # The brackets may have been inside a string, or the value of another key.
        is_the_cost = (document.get(self._key) if type(document) is dict else document) == []
        return (rest, document, numbers) if is_the_cost else None

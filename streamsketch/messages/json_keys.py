"""Finds the keys that a JSON object repeats, of which orjson silently keeps the last."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import orjson


class _Members(list[tuple[str, Any]]):
    """An object's keys and values, with the repeats."""


def repeated_keys(data: bytes, document: dict[str, Any], numbers_key: str | None = None) -> list[tuple[str, ...]]:
    """The path to each repeat among the keys of `document`, and of the objects that are its values.

    `data` is the text that it was parsed from. The value of `numbers_key` is known to hold no string but its keys.

    >>> repeated_keys(b'{"a": {"b": 1, "b": 2}}', {"a": {"b": 2}})
    [('a', 'b')]
    """
    # A lost key leaves the text with more quotes than the document needs, which clears most texts without a parse.
    quotes = 2 * len(document)
    for key, value in document.items():
        if key == numbers_key:
            quotes += 2 * len(value) if type(value) is dict else 0
        elif type(value) is str:
            quotes += 2
        elif type(value) in (dict, list):
            quotes += _least_quotes(value)
    if data.count(b'"') == quotes:
        return []
    try:
        return list(_repeats(json.loads(data, object_pairs_hook=_Members, parse_float=str, parse_int=str)))
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def _least_quotes(value: Any) -> int:
    try:
        text = orjson.dumps(value)
    except orjson.JSONEncodeError:  # it is nested too deeply
        return 0
    return text.count(b'"') - text.count(b'\\"')


def _repeats(members: _Members, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    yield from ((*path, key) for key, count in Counter(key for key, _ in members).items() if count > 1)
    for key, value in members:
        if not path and isinstance(value, _Members):
            yield from _repeats(value, (key,))

"""Text for a terminal: counts, lists of names, and labelled paragraphs."""

import textwrap
from collections.abc import Iterable, Mapping

_NAMES_SHOWN = 12
_WIDTH = 100
_LABEL_WIDTH = 15


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Escapes what would steer a terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def laid_out(parts: Iterable[tuple[str, str]]) -> str:
    """Each label in the left margin, with its text wrapped beside it."""
    return "\n".join(
        textwrap.fill(
            printable(text),
            _WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in parts
    )


def listing(names: list[str], noun: str = "column", whole: str = "--json") -> str:
    """The count and the first few names. `whole` is the option that the reader can give to see them all."""
    if not names:
        return f"no {noun}"
    more = f" and {len(names) - _NAMES_SHOWN:,} more ({whole} lists all)" if len(names) > _NAMES_SHOWN else ""
    return f"{counted(len(names), noun)}: {', '.join(names[:_NAMES_SHOWN])}{more}"


def with_values(columns: Mapping[str, float]) -> list[str]:
    """Each column as name=value. Those that are not zero come first."""
    # Adding 0.0 turns -0.0 into 0.0.
    return [f"{name}={value + 0.0:.6g}" for name, value in sorted(columns.items(), key=lambda item: item[1] == 0)]

"""What all writers of results share."""

import errno
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamsketch.errors import StreamsketchError

# A spreadsheet runs the first two kinds as formulas. It turns the others into numbers that lose digits: 007, 1E5.
_CHANGED_BY_SPREADSHEETS = re.compile(r"\s*[=+\-@].*|[\t\r].*|0\d+|\d{16,}|\d+[eE][+-]?\d+", re.DOTALL)


class OutputError(StreamsketchError):
    """A result cannot be written.

    >>> write_model(farm, "farm.txt")
    Traceback (most recent call last):
    streamsketch.files.output.OutputError: cannot write farm.txt: the name must end in .mps
    """


@contextmanager
def writing(path: Path | str) -> Iterator[None]:
    """Turns a failure to write into an error that names the file."""
    try:
        yield
    except BrokenPipeError:  # as with `| head`, which click ends quietly
        raise
    except OSError as error:
        if _is_closed_windows_pipe(error):
            raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None


def _is_closed_windows_pipe(error: OSError) -> bool:
    """Windows reports it as an invalid argument. A name that it cannot take gives the same error, with the name."""
    return sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None


def as_text(text: str) -> str:
    """A CSV cell that a spreadsheet leaves as text."""
    return f"'{text}" if _CHANGED_BY_SPREADSHEETS.fullmatch(text) else text

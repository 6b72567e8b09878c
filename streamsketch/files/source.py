"""The one place where input is opened, unpacked and decoded. Content decides, never the file's name."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import logging
import lzma
import os
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from streamsketch.errors import StreamsketchError

log = logging.getLogger(__name__)

MAX_LINE_CHARACTERS = 64 * 2**20
MAX_COPIED_BYTES = 2**32

_HEAD_BYTES = 6
"""Enough for the longest magic number below."""
_BUFFER_BYTES = 2**16
_COPY_BYTES = 2**20
_KEPT_BYTES = 2**22
"""So much of the start of a pipe is kept, to be read again."""
_LONGEST_QUOTED = 60
_BINARY = re.compile(r"[\x00-\x08]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1A|\x17r)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_UNPACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile)
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
# The marks of UTF-32 come first, as they begin like those of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, such as an .xlsx workbook or an .npz file",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, one with a password, or another Office document",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF document",
    b"\x93NUMPY": "a NumPy array",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}


class BadFile(Exception):
    """What is wrong with a file, without its name. `open_source` adds that."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(f"line {line}: {problem}" if line else problem)
        self.line = line


@contextmanager
def on_line(number: int) -> Iterator[None]:
    """Adds the line's number to a `BadFile` that has none."""
    try:
        yield
    except BadFile as error:
        raise BadFile(str(error), 0 if error.line else number) from None


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str] | None = None
    """If the file has cells of its own, which need no splitting."""


class Source(io.RawIOBase):
    """A stream of bytes whose start can be looked at first, even on a pipe.

    `reopen` gives the same bytes once more, if that is possible.
    """

    def __init__(
        self,
        file: Any,
        name: str,
        on_read: Callable[[int], None] | None = None,
        reopen: Callable[[], Any] | None = None,
    ) -> None:
        self.name = name
        self._file = file
        self._read: Callable[[int], bytes] = getattr(file, "read1", file.read)
        self._on_read = on_read
        self._reopen = reopen
        self._kept = bytearray()
        self._unread = b""
        while len(self._unread) < _HEAD_BYTES and (more := self._next_piece()):
            self._unread += more
            if more.endswith(b"\n"):  # a short first line on a live pipe is answered without waiting for more
                break
        self.head = self._unread[:_HEAD_BYTES]

    def _next_piece(self) -> bytes:
        piece = self._read(_BUFFER_BYTES)
        if self._reopen is None and len(self._kept) < _KEPT_BYTES:
            self._kept += piece
        return piece

    @property
    def suffix(self) -> str:
        return format_suffix(self.name)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or self._next_piece()
        data = self._unread[: len(buffer)]
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        if self._on_read:
            self._on_read(len(data))
        return len(data)

    @contextmanager
    def random_access(self) -> Iterator[IO[bytes]]:
        """The content as a file that can seek. That of a pipe or a compressed file is first copied to disk."""
        is_plain_file = isinstance(self._file, io.FileIO) and self._file.seekable()
        # Standard input may be a file that another program has read a part of.
        is_at_start = is_plain_file and self._file.tell() == len(self._unread)
        if is_at_start:
            self._file.seek(0)
            with _CountedFile(self._file.fileno(), self._on_read) as file:
                yield file
            return
        with tempfile.TemporaryFile() as copy:
            while piece := self.read(_COPY_BYTES):
                if copy.tell() > MAX_COPIED_BYTES:
                    raise BadFile(f"past {MAX_COPIED_BYTES:,} bytes, it must be a plain file and not compressed")
                copy.write(piece)
            copy.seek(0)
            yield copy

    def lines(self, *, with_spaces: bool = False) -> Iterator[Line]:
        """The lines that are not empty, without their ends. `with_spaces` keeps those of only spaces and tabs too."""
        return self._lines(with_spaces, warns=True)

    def lines_again(self) -> Iterator[Line]:
        """The lines from the start, without waiting and without disturbing `lines`. Of a pipe, those that have arrived.

        They end quietly at a fault, which `lines` reports when it gets there.
        """
        arrived = self._kept[: self._kept.rfind(b"\n") + 1]
        with suppress(BadFile, UnicodeError, OSError, *_UNPACKING_ERRORS):
            file = self._reopen() if self._reopen else io.BytesIO(arrived)
            yield from Source(file, self.name)._lines(with_spaces=True, warns=False)

    def _lines(self, with_spaces: bool, warns: bool) -> Iterator[Line]:
        self._refuse_other_formats()
        stream = io.TextIOWrapper(
            io.BufferedReader(self, _BUFFER_BYTES), _encoding(self.head), errors="surrogateescape"
        )
        for number, text in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
            if number == 1 and _BINARY.search(text):
                raise BadFile("it holds binary data, and not text")
            if len(text) > MAX_LINE_CHARACTERS:
                raise BadFile(f"it is longer than the limit of {MAX_LINE_CHARACTERS:,} characters", number)
            if not text.isascii():
                text, guessed = _NOT_UTF8.subn(_from_windows_1252, text.lstrip("\ufeff"))
                if guessed and warns:
                    log.warning("%s: line %d is not UTF-8, so it is read as Windows-1252", self.name, number)
                    warns = False
            text = text.rstrip("\n\x1a")  # DOS programs end a file with Ctrl-Z
            if text and (with_spaces or not text.isspace()):
                yield Line(number, text)

    def _refuse_other_formats(self) -> None:
        for magic, kind in _NOT_TEXT.items():
            if self.head.startswith(magic):
                raise BadFile(f"it is {kind}, and not text")


class _SecondReader:
    """Reads a file from `start` on, and leaves the position of its first reader as it is."""

    def __init__(self, file: Any, start: int) -> None:
        self._file = file
        self._position = start

    def read(self, size: int) -> bytes:
        other_position = self._file.tell()
        self._file.seek(self._position)
        data: bytes = self._file.read(size)
        self._position += len(data)
        self._file.seek(other_position)
        return data


class _CountedFile(io.FileIO):
    def __init__(self, descriptor: int, on_read: Callable[[int], None] | None) -> None:
        super().__init__(descriptor, closefd=False)
        self._on_read = on_read

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if self._on_read:
            self._on_read(len(data))
        return data


@contextmanager
def open_source(
    path: str | os.PathLike[str], error_type: type[StreamsketchError], on_read: Callable[[int], None] | None = None
) -> Iterator[Source]:
    """Open a path, or "-" for standard input. Faults of reading become `error_type`, with the file's name.

    `on_read` is told the size of each piece read, before unpacking.
    """
    name = source_name(path)
    try:
        with ExitStack() as opened:
            file = _standard_input() if path == "-" else opened.enter_context(Path(path).open("rb", buffering=0))
            reopen = partial(_SecondReader, file, file.tell()) if file.seekable() else None
            source = Source(file, name, on_read, reopen)
            yield _unpacked(source, reopen, opened)
    except BadFile as error:
        raise error_type(f"{name}: {error}") from None
    except _UNPACKING_ERRORS as error:
        raise error_type(f"{name}: the compressed data is damaged or cut short ({error})") from None
    except UnicodeError as error:
        raise error_type(f"{name}: the text is damaged or cut short ({error})") from None
    except OSError as error:
        raise error_type(f"cannot read {name}: {error.strerror or error}") from None


def _unpacked(source: Source, reopen: Callable[[], Any] | None, opened: ExitStack) -> Source:
    """The content of a compressed source, or else the source itself. `reopen` gives the compressed bytes again."""
    unpack = next((unpack for magic, unpack in _UNPACKERS.items() if re.match(magic, source.head)), None)
    if unpack is None:
        return source
    content = opened.enter_context(unpack(io.BufferedReader(source)))
    if reopen is None:
        return Source(content, source.name)
    return Source(content, source.name, reopen=lambda: unpack(io.BufferedReader(Source(reopen(), source.name))))


def source_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def format_suffix(name: str | os.PathLike[str]) -> str:
    """The extension in lower case, under that of any compression."""
    path = Path(os.fspath(name).lower())
    return Path(path.stem).suffix if path.suffix in _PACKED_SUFFIXES else path.suffix


def quote(text: str) -> str:
    """Text from a file, made short and safe for a message."""
    return repr(text if len(text) <= _LONGEST_QUOTED else text[: _LONGEST_QUOTED - len("...")] + "...")


def _standard_input() -> Any:
    if sys.stdin is None:
        raise BadFile("it is closed; give a file instead")
    # Unbuffered, because a thread that waits inside sys.stdin's buffer aborts the interpreter at exit.
    return getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"


def _from_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")

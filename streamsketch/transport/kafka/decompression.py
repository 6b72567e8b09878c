"""Opens the compressed records of a batch as a stream, so that they can be read without being unpacked whole."""

import gzip
import io
from collections.abc import Iterator
from typing import IO, Any

import lz4.frame  # type: ignore[import-untyped]
import snappy  # type: ignore[import-untyped]
import zstandard
from kafka.record.default_records import DefaultRecordBatch

_XERIAL_MAGIC = b"\x82SNAPPY\0"
"""Starts the framing in which Java clients wrap their Snappy blocks."""
_XERIAL_HEADER_BYTES = 16  # the magic and two version numbers
_SNAPPY_BLOCK_BYTES = 128 << 20
"""A block may hold a whole batch, so it may always unpack to this much, even if the limit for a record is lower."""
_MAX_VARINT_BYTES = 5  # for 32 bits


class TooLargeToUnpack(Exception):
    """A record or its batch would take more memory than the limit allows."""


def open_compressed(codec: int, packed: bytes, limit: int) -> Any:
    """A stream of the unpacked bytes. `limit` is for Snappy, which cannot be unpacked bit by bit."""
    source = io.BytesIO(packed)
    match codec:
        case DefaultRecordBatch.CODEC_NONE:
            return source
        case DefaultRecordBatch.CODEC_GZIP:
            return gzip.GzipFile(fileobj=source)
        case DefaultRecordBatch.CODEC_SNAPPY:
            return io.BufferedReader(_SnappyStream(packed, limit))
        case DefaultRecordBatch.CODEC_LZ4:
            return lz4.frame.LZ4FrameFile(source)
        case DefaultRecordBatch.CODEC_ZSTD:
            reader: Any = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
            return io.BufferedReader(reader)
    raise ValueError(f"unknown compression type {codec}")


class _SnappyStream(io.RawIOBase):
    """One block, or Java's framing of many. A block states its size, and can only be unpacked whole."""

    def __init__(self, packed: bytes, limit: int) -> None:
        self._blocks = _xerial_blocks(packed) if packed.startswith(_XERIAL_MAGIC) else iter([packed])
        self._limit = max(limit, _SNAPPY_BLOCK_BYTES)
        self._block = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (filled := self._block.readinto(buffer)) and (block := next(self._blocks, None)):
            if _stated_size(block) > self._limit:
                raise TooLargeToUnpack(f"its batch unpacks to more than {self._limit} bytes")
            self._block = io.BytesIO(snappy.decompress(block))
        return filled


def _xerial_blocks(packed: bytes) -> Iterator[bytes]:
    source = io.BytesIO(packed[_XERIAL_HEADER_BYTES:])
    while size := int.from_bytes(source.read(4), "big"):
        yield source.read(size)


def _stated_size(block: bytes) -> int:
    """A Snappy block starts with its unpacked size, as a varint with the lowest bits first."""
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(read_varint(io.BytesIO(block))))


def read_varint(stream: IO[bytes]) -> bytes:
    """The bytes of one varint. Each holds seven bits, and its top bit says that another follows."""
    prefix = stream.read(1)
    while prefix[-1] & 0x80 and len(prefix) < _MAX_VARINT_BYTES and (byte := stream.read(1)):
        prefix += byte
    return prefix

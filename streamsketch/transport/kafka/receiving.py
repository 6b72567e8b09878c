"""Reads large responses so that their bytes are copied only three times on the way from the socket to the records.

kafka-python reads 4 KiB at a time and makes ten copies, which for rows messages takes longer than solving them.
"""

import ssl
from typing import Any

from kafka import errors
from kafka.protocol.frame import KafkaBytes
from kafka.record.default_records import DefaultRecordBatch
from kafka.record.util import calc_crc32c

_PIECE_BYTES = 1 << 16
"""More than a TLS record, so that nothing stays behind in OpenSSL where the selector cannot see it."""
_LARGE_RECORD_BYTES = 1 << 16
RECORD_FORMAT = 2
"""The "magic" byte of the batches of Kafka 0.11 and later."""
_NOT_YET = BlockingIOError, InterruptedError, ssl.SSLWantReadError, ssl.SSLWantWriteError


def receive(transport: Any) -> tuple[bytes, Exception | None]:
    """Reads what the socket has, in place of the transport's `_sock_recv`.

    It never gives data and an error together, for the data would be dropped: Kafka refuses a password and hangs up.
    """
    try:
        parser = transport._protocol.parser
        is_within_large_response = parser._receiving and len(parser._rbuffer) > _PIECE_BYTES
        if is_within_large_response:
            if not isinstance(parser._rbuffer, _LargeFrame):
                parser._rbuffer = _LargeFrame(parser._rbuffer)
            parser._rbuffer.fill_from(transport._sock)
        data = transport._sock.recv(_PIECE_BYTES)
    except _NOT_YET:
        return b"", None
    except Exception as error:
        return b"", errors.KafkaConnectionError(error)
    return data, None if data else errors.KafkaConnectionError("socket disconnected")


def next_batch(batches: Any) -> Any:
    """As `MemoryRecords.next_batch`, but a batch of large, uncompressed records is not copied out of the fetch."""
    view = batches._next_slice
    is_large = view is not None and len(view) >= _LARGE_RECORD_BYTES
    if not is_large or view[batches.MAGIC_OFFSET] != RECORD_FORMAT:
        return batches.next_batch()
    batch = _LargeBatch(view)
    has_small_records = len(view) < batch.records_count * _LARGE_RECORD_BYTES
    if batch.compression_type or batch.is_control_batch or has_small_records:
        return batches.next_batch()
    batches._cache_next()
    return batch


class _LargeFrame:
    """Wraps the parser's buffer for one response, so that it is filled and then decoded without a copy."""

    def __init__(self, buffer: KafkaBytes) -> None:
        self._buffer = buffer
        self.tell = buffer.tell
        self.seek = buffer.seek
        self.write = buffer.write

    def __len__(self) -> int:
        return len(self._buffer)

    def fill_from(self, sock: Any) -> None:
        """Leaves the last byte in the socket: the parser must be given that one, to find the frame complete."""
        last = len(self) - 1
        with memoryview(self._buffer) as view:
            while self.tell() < last and (size := sock.recv_into(view[self.tell() : last])):
                self.seek(self.tell() + size)

    def read(self, nbytes: int | None = None) -> Any:
        """The decoder asks for all that is left, and takes a view as well as bytes."""
        return memoryview(self._buffer)[self.tell() :] if nbytes is None else self._buffer.read(nbytes)


class _LargeBatch(DefaultRecordBatch):  # type: ignore[misc]
    """Reads its records where they lie in the fetch."""

    def __init__(self, view: memoryview) -> None:
        super().__init__(view[: self.HEADER_STRUCT.size])
        self._view = view
        self._buffer = _SlicedAsBytes(view)

    def validate_crc(self) -> bool:
        return bool(self.crc == calc_crc32c(self._view[self.ATTRIBUTES_OFFSET :]))


class _SlicedAsBytes:
    """A view whose slices are bytes, so that each key and value is copied once and does not keep the fetch alive."""

    def __init__(self, view: memoryview) -> None:
        self._view = view

    def __len__(self) -> int:
        return len(self._view)

    def __getitem__(self, place: int | slice) -> int | bytes:
        return self._view[place].tobytes() if isinstance(place, slice) else self._view[place]

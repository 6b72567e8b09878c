"""Takes large responses from the socket to their records in three copies.

kafka-python reads 4 KiB at a time and makes ten, which for rows messages takes longer than solving them.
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
_NOT_YET = BlockingIOError, InterruptedError, ssl.SSLWantReadError, ssl.SSLWantWriteError


def receive(transport: Any) -> tuple[bytes, Exception | None]:
    """In place of the transport's `_sock_recv`.

    It never gives data and an error together, for the data would be dropped: Kafka refuses a password and hangs up.
    """
    try:
        parser = transport._protocol.parser
        if parser._receiving and len(parser._rbuffer) > _PIECE_BYTES:
            _fill(parser._rbuffer, transport._sock)
        data = transport._sock.recv(_PIECE_BYTES)
    except _NOT_YET:
        return b"", None
    except Exception as error:
        return b"", errors.KafkaConnectionError(error)
    return data, None if data else errors.KafkaConnectionError("socket disconnected")


def next_batch(batches: Any) -> Any:
    """`MemoryRecords.next_batch`."""
    view = batches._next_slice
    if view is None or len(view) < _LARGE_RECORD_BYTES or view[batches.MAGIC_OFFSET] != 2:
        return batches.next_batch()
    batch = _LargeBatch(view)
    if batch.compression_type or batch.is_control_batch or len(view) < batch.records_count * _LARGE_RECORD_BYTES:
        return batches.next_batch()
    batches._cache_next()
    return batch


def _fill(frame: Any, sock: Any) -> None:
    """All but the last byte, with which the parser will find the frame complete."""
    frame.__class__ = _Frame
    with memoryview(frame) as view:
        while frame.tell() < len(frame) - 1 and (size := sock.recv_into(view[frame.tell() : -1])):
            frame.seek(frame.tell() + size)


class _Frame(KafkaBytes):  # type: ignore[misc]
    def read(self, nbytes: int | None = None) -> Any:
        """The decoder asks for all that is left, and takes any buffer."""
        return memoryview(self)[self.tell() :] if nbytes is None else super().read(nbytes)


class _LargeBatch(DefaultRecordBatch):  # type: ignore[misc]
    """Reads its records where they lie in the fetch."""

    def __init__(self, view: memoryview) -> None:
        super().__init__(view[: self.HEADER_STRUCT.size])
        self._view = view
        self._buffer = _SlicedAsBytes(view)

    def validate_crc(self) -> bool:
        return bool(self.crc == calc_crc32c(self._view[self.ATTRIBUTES_OFFSET :]))


class _SlicedAsBytes:
    def __init__(self, view: memoryview) -> None:
        self._view = view

    def __len__(self) -> int:
        return len(self._view)

    def __getitem__(self, place: int | slice) -> int | bytes:
        return self._view[place].tobytes() if isinstance(place, slice) else self._view[place]

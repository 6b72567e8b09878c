"""Unpacks fetched batches in bounded memory, and steps over the records that cannot be read.

kafka-python decompresses a batch whole, whatever it grows to, and gives up a fetch at its first bad record. It has no
setting for either, so this module puts its own batches between the fetcher and the bytes.
"""

import struct
from collections.abc import Callable, Iterator
from itertools import count
from typing import IO, Any, NamedTuple

from kafka.consumer.fetcher import Fetcher
from kafka.record.default_records import DefaultRecord, DefaultRecordBatch
from kafka.record.legacy_records import LegacyRecordBatch
from kafka.record.util import decode_varint

from streamsketch.messages.records import UnreadableRecord
from streamsketch.transport.kafka.damage import damaged_offsets
from streamsketch.transport.kafka.decompression import TooLargeToUnpack, open_compressed, read_varint
from streamsketch.transport.kafka.receiving import RECORD_FORMAT, next_batch

POLL_BYTES = 32 << 20
"""A poll ends with the record that takes it past this."""
MAX_HEADERS = 10_000
_BYTES_A_HEADER = 100  # as Python objects; on the wire it may be two
_CHUNK_BYTES = 1 << 20
_SMALL_BATCH_BYTES = 2 << 20
"""An uncompressed batch up to this size is read whole by kafka-python, and not as a stream."""
_HEAD_BYTES = 32  # holds a record's attributes, timestamp and offset
_VARINTS_BEFORE_HEADERS = 7
_BASE_OFFSET = struct.Struct(">q")  # the first field of a batch


class _Fault(bytes):
    """Rides through the fetcher as the value of a record that cannot be read."""

    cause: str
    is_too_large: bool


def bound_unpacking(fetcher: Any, max_record_bytes: int) -> None:
    """Patches one consumer's fetcher: no record is unpacked past `max_record_bytes`, and no poll past `POLL_BYTES`."""
    bytes_left = 0

    class PartitionRecords(Fetcher.PartitionRecords):  # type: ignore[misc]
        def __init__(self, offset: int, partition: Any, batches: Any, **options: Any) -> None:
            def high_watermark() -> Any:
                return fetcher._subscriptions.assignment[partition].highwater

            has_aborts = bool(options.get("aborted_transactions"))
            fetch = _Fetch(offset, high_watermark, has_aborts)
            batches = _Batches(batches, fetch, max_record_bytes, options["check_crcs"])
            super().__init__(offset, partition, batches, **options | {"check_crcs": False})
            # Without this, a fetch that brings nothing would clear the position's epoch.
            self.leader_epoch = fetcher._subscriptions.position(partition).leader_epoch

        def _contains_abort_marker(self, batch: Any) -> bool:
            """Whether the batch ends an aborted transaction. Its producer's next control batch always does.

            kafka-python would read the marker's record to find out, and raise if compaction has removed that record.
            """
            return bool(batch.is_control_batch)

        def take(self, n: int) -> list[Any]:
            nonlocal bytes_left
            self._maybe_raise_next_inline_exception()
            records = []
            try:
                for record in self.record_iterator:
                    records.append(_unreadable(record) if type(record.value) is _Fault else record)
                    bytes_left -= record.serialized_value_size + record.serialized_key_size
                    bytes_left -= record.serialized_header_size + _BYTES_A_HEADER * len(record.headers)
                    if bytes_left <= 0 or len(records) == n:
                        break
            except Exception as error:
                if not records:
                    raise
                self._next_inline_exception = error
            return records

    append, fetched_records = fetcher._append, fetcher.fetched_records

    def start_poll(*arguments: Any, **keywords: Any) -> Any:
        nonlocal bytes_left
        bytes_left = POLL_BYTES
        return fetched_records(*arguments, **keywords)

    def append_within_budget(drained: Any, part: Any, wanted: int, update_offsets: bool) -> Any:
        taken = append(drained, part, wanted, update_offsets)
        return wanted if bytes_left <= 0 else taken  # the fetcher stops once it has all that it wanted

    fetcher.PartitionRecords = PartitionRecords
    fetcher.fetched_records = start_poll
    fetcher._append = append_within_budget


def _unreadable(record: Any) -> UnreadableRecord:
    place = {name: getattr(record, name) for name in ("topic", "partition", "offset", "timestamp", "leader_epoch")}
    return UnreadableRecord(**place, cause=record.value.cause, is_too_large=record.value.is_too_large)


class _Fetch(NamedTuple):
    """What the broker has said about the batches of one partition."""

    offset: int
    high_watermark: Callable[[], int | None]
    has_aborted_transactions: bool


class _Batches:
    """Checks each batch's checksum before the fetcher reads any of its fields."""

    def __init__(self, batches: Any, fetch: _Fetch, limit: int, check_crcs: bool) -> None:
        self._batches = batches
        self._fetch = fetch
        self._limit = limit
        self._check_crcs = check_crcs
        self._has_given_stand_ins = False

    def next_batch(self) -> Any:
        """None ends the fetch, and the next one starts where this has got to."""
        # A damaged batch may have been the marker that ends an aborted transaction. A new fetch lists those still open.
        if self._has_given_stand_ins and self._fetch.has_aborted_transactions:
            return None
        batch = next_batch(self._batches)
        if batch is None:
            return None
        if not self._check_crcs or batch.validate_crc():
            return _Batch(batch, self._limit)
        if self._has_given_stand_ins:  # if a length was damaged, this is no batch at all
            return None
        offsets = self._offsets_of_damaged(batch)
        self._has_given_stand_ins = bool(offsets)
        return _DamagedBatch(offsets, getattr(batch, "leader_epoch", -1))

    def _offsets_of_damaged(self, batch: Any) -> range:
        if isinstance(batch, LegacyRecordBatch):
            if not _is_sound_in_present_format(batch._buffer):
                return range(batch.base_offset, batch.base_offset + 1)  # it states only its last offset, as its base
            batch = DefaultRecordBatch(batch._buffer)
        following = self._batches._next_slice
        next_start = None if following is None else _BASE_OFFSET.unpack_from(following)[0]
        return damaged_offsets(batch, self._fetch.offset, next_start, self._fetch.high_watermark)


def _is_sound_in_present_format(packed: Any) -> bool:
    """The checksum leaves out the byte that names the format, so a batch may only seem to be an old one."""
    return len(packed) >= DefaultRecordBatch.HEADER_STRUCT.size and bool(DefaultRecordBatch(packed).validate_crc())


class _DamagedBatch:
    """Has a stand-in for each offset, and belongs to no transaction, whatever the damaged bytes say."""

    magic = RECORD_FORMAT
    is_control_batch = False

    def __init__(self, offsets: range, leader_epoch: int) -> None:
        self._offsets = offsets
        self.leader_epoch = leader_epoch
        self.next_offset = max(offsets.start, offsets.stop)

    def has_producer_id(self) -> bool:
        return False

    def __iter__(self) -> Iterator[Any]:
        return (_stand_in(offset, ValueError("wrong checksum")) for offset in self._offsets)


class _Batch:
    """Wraps a batch of kafka-python. Where that would raise, this gives a stand-in for each record that is left."""

    def __init__(self, batch: Any, limit: int) -> None:
        self._batch = batch
        self._limit = limit

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        batch = self._batch
        is_legacy = isinstance(batch, LegacyRecordBatch)
        unread = batch.base_offset
        try:
            for record in self._legacy_records() if is_legacy else self._records():
                unread = record.offset + 1
                yield record
        except Exception as error:  # each codec has errors of its own
            # A legacy batch states only its last offset, which it calls its base.
            for offset in range(unread, (batch.base_offset if is_legacy else batch.last_offset) + 1):
                yield _stand_in(offset, error)

    def _records(self) -> Iterator[Any]:
        batch = self._batch
        is_small = batch.size_in_bytes <= min(self._limit, _SMALL_BATCH_BYTES)
        if is_small and not batch.compression_type:
            yield from batch
        else:
            packed = bytes(batch._buffer[batch._pos :])
            yield from self._streamed_records(open_compressed(batch.compression_type, packed, self._limit))

    def _streamed_records(self, stream: IO[bytes]) -> Iterator[Any]:
        batch: DefaultRecordBatch = self._batch
        for _ in range(batch.records_count):
            prefix = read_varint(stream)
            size = decode_varint(prefix)[0]
            body = stream.read(max(size, 0) if size <= self._limit else _HEAD_BYTES)
            try:
                if size > self._limit:
                    raise TooLargeToUnpack(f"it unpacks to {size} bytes, and the limit is {self._limit}")
                batch._buffer = prefix + body
                batch._pos = 0
                has_room_for_too_many_headers = size > 2 * MAX_HEADERS  # each takes at least two bytes
                record = batch._read_msg(_counting_headers() if has_room_for_too_many_headers else decode_varint)
            except (TooLargeToUnpack, UnicodeDecodeError) as error:
                record = _stand_in(batch.base_offset + _offset_delta(body), error)
            yield record
            if record.offset < batch.last_offset:
                _discard(stream, size - len(body))

    def _legacy_records(self) -> Iterator[Any]:
        batch = self._batch
        if batch.compression_type:
            packed = batch._read_key_value(batch.KEY_OFFSET_V1 if batch.magic else batch.KEY_OFFSET_V0)[1]
            stream = open_compressed(batch.compression_type, packed, self._limit)
            if len(stream.read(self._limit + 1)) > self._limit:
                raise TooLargeToUnpack(f"its batch unpacks to more than {self._limit} bytes")
        yield from batch


def _stand_in(offset: int, error: Exception) -> Any:
    """A record that takes the place of an unreadable one, so that its offset still gets a dead letter."""
    fault = _Fault()
    fault.cause = str(error) or type(error).__name__
    fault.is_too_large = isinstance(error, TooLargeToUnpack)
    return DefaultRecord(0, offset, -1, 0, None, fault, [])


def _counting_headers() -> Callable[[Any, int], Any]:
    """A `decode_varint` for one record, which raises at too many headers. Each header has two varints."""
    calls = count(1)

    def decode(buffer: Any, position: int) -> Any:
        if next(calls) > _VARINTS_BEFORE_HEADERS + 2 * MAX_HEADERS:
            raise TooLargeToUnpack(f"it has more than {MAX_HEADERS} headers")
        return decode_varint(buffer, position)

    return decode


def _offset_delta(body: bytes) -> int:
    """A record's offset within its batch. It follows one byte of attributes and the timestamp."""
    _, after_timestamp = decode_varint(body, 1)
    return int(decode_varint(body, after_timestamp)[0])


def _discard(stream: IO[bytes], size: int) -> None:
    while size > 0 and (chunk := stream.read(min(size, _CHUNK_BYTES))):
        size -= len(chunk)

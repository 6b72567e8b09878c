"""Batches as they come in a fetch, through kafka-python's fetcher, with no broker."""

import struct
import tracemalloc
from types import SimpleNamespace

import pytest
import snappy
from kafka import TopicPartition
from kafka.record import MemoryRecords, MemoryRecordsBuilder
from kafka.record.util import calc_crc32c

from streamsketch.messages.records import UnreadableRecord
from streamsketch.transport.broker import Position
from streamsketch.transport.kafka import unpacking

MIB = 1 << 20
CODECS = {"none": 0, "gzip": 1, "snappy": 2, "lz4": 3, "zstd": 4}
HEADER_BYTES = 61


def batch(values, codec="zstd", base=0, headers=(), magic=2):
    builder = MemoryRecordsBuilder(magic, CODECS[codec], 1 << 30)
    for index, value in enumerate(values):
        builder.append(1000, None, value, dict(headers).get(index, []))
    builder.close()
    return struct.pack(">q", base) + bytes(builder.buffer())[8:]


def with_payload(packed, payload):
    whole = bytearray(packed[:HEADER_BYTES] + payload)
    struct.pack_into(">i", whole, 8, len(whole) - 12)
    struct.pack_into(">I", whole, 17, calc_crc32c(whole[21:]))
    return bytes(whole)


def polls(data, offset=0):
    subscriptions = SimpleNamespace(position=lambda _: Position(offset))
    fetcher = SimpleNamespace(_subscriptions=subscriptions, _append=None, fetched_records=lambda part: part.take(500))
    unpacking.bound_unpacking(fetcher, max_record_bytes=MIB)
    part = fetcher.PartitionRecords(offset, TopicPartition("costs", 0), MemoryRecords(data), check_crcs=True)
    while part:
        yield fetcher.fetched_records(part)


def outcomes(data, offset=0):
    return [
        (
            record.offset,
            record.value if not isinstance(record, UnreadableRecord) else ["bad", "large"][record.is_too_large],
        )
        for records in polls(data, offset)
        for record in records
    ]


@pytest.mark.parametrize("codec", CODECS)
def test_an_oversized_record_is_never_held_and_its_neighbours_are_read(codec):
    data = batch([b"a", bytes(24 * MIB), b"b"], codec) + batch([b"c"], codec, base=3)
    tracemalloc.start()
    try:
        assert outcomes(data) == [(0, b"a"), (1, "large"), (2, b"b"), (3, b"c")]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * MIB + 4 * len(data)
    assert outcomes(data, offset=2) == [(2, b"b"), (3, b"c")]


def test_many_records_within_the_limit_come_in_bounded_polls(monkeypatch):
    monkeypatch.setattr(unpacking, "POLL_BYTES", 2 * MIB)
    assert [len(records) for records in polls(batch([bytes(600_000)] * 10))] == [4, 4, 2]


def test_a_flood_of_headers_counts_as_size():
    headers = {0: [("", b"")] * unpacking.MAX_HEADERS, 1: [("", b"")] * (unpacking.MAX_HEADERS + 1)}
    assert outcomes(batch([b"a", b"b", b"c"], headers=headers)) == [(0, b"a"), (1, "large"), (2, b"c")]


def test_snappy_without_javas_framing_is_read_unless_it_claims_too_much():
    packed, plain = batch([b"a" * 100, b"b"], "snappy"), batch([b"a" * 100, b"b"], "none")[HEADER_BYTES:]
    assert outcomes(with_payload(packed, snappy.compress(plain))) == [(0, b"a" * 100), (1, b"b")]
    assert outcomes(with_payload(packed, b"\xff\xff\xff\xff\x0f")) == [(0, "large"), (1, "large")]


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("damage", ["checksum", "payload", "nothing left"])
def test_a_damaged_batch_stands_in_for_each_of_its_records_and_the_next_is_read(codec, damage):
    packed = batch([b"a" * 500, b"b"], codec)
    damaged = {
        "checksum": packed[:-1] + b"\x7f",
        "payload": with_payload(packed, b"\x07" * 40),
        "nothing left": with_payload(packed, b""),
    }[damage]
    assert outcomes(damaged + batch([b"c"], base=2)) == [(0, "bad"), (1, "bad"), (2, b"c")]


def test_the_old_message_format_is_bounded_too():
    assert outcomes(batch([b"a" * 500, b"b"], "gzip", base=1, magic=1)) == [(0, b"a" * 500), (1, b"b")]
    assert outcomes(batch([bytes(2 * MIB)], "gzip", magic=1)) == [(0, "large")]


def test_large_records_are_read_in_place_and_still_checked():
    values = [bytes([number]) * (70_000 + number) for number in range(3)]
    packed = batch(values, "none", headers={1: [("größe", b"h")]})
    [records] = polls(packed + batch([b"small"], "none", base=3))
    assert [(type(each.value), each.value) for each in records] == [(bytes, value) for value in [*values, b"small"]]
    assert records[1].headers == [("größe", b"h")]
    assert outcomes(packed[:-9] + b"\xff" + packed[-8:]) == [(0, "bad"), (1, "bad"), (2, "bad")]

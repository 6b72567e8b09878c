"""Batches as they come in a fetch, through kafka-python's fetcher, with no broker."""

import struct
import tracemalloc
from types import SimpleNamespace

import pytest
import snappy
from kafka import TopicPartition
from kafka.protocol.consumer import IsolationLevel
from kafka.record import MemoryRecords, MemoryRecordsBuilder
from kafka.record.util import calc_crc32c

from streamsketch.messages.records import UnreadableRecord
from streamsketch.transport.broker import Position
from streamsketch.transport.kafka import unpacking

MIB = 1 << 20
CODECS = {"none": 0, "gzip": 1, "snappy": 2, "lz4": 3, "zstd": 4}
HEADER_BYTES = 61
FORMAT, CHECKSUM, ATTRIBUTES, LAST_OFFSET_DELTA, PRODUCER_ID, RECORDS_COUNT = 16, 17, 22, 23, 43, 57  # in the header
TRANSACTIONAL, CONTROL = 0x10, 0x20
COSTS = TopicPartition("costs", 0)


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


def transactional(packed, producer_id=7, is_marker=False):
    whole = bytearray(packed)
    whole[ATTRIBUTES] |= TRANSACTIONAL | (CONTROL if is_marker else 0)
    struct.pack_into(">q", whole, PRODUCER_ID, producer_id)
    return with_payload(bytes(whole), packed[HEADER_BYTES:])


def empty_marker(base):
    """What compaction leaves of the marker that ends a transaction."""
    whole = bytearray(transactional(batch([b""], "none", base), is_marker=True))
    struct.pack_into(">i", whole, RECORDS_COUNT, 0)
    return with_payload(bytes(whole), b"")


def flipped(packed, bit):
    whole = bytearray(packed)
    whole[bit // 8] ^= 0x80 >> bit % 8
    return bytes(whole)


def polls(data, offset=0, log_end=None, aborted_from=None):
    state = SimpleNamespace(highwater=log_end)
    subscriptions = SimpleNamespace(position=lambda _: Position(offset), assignment={COSTS: state})
    fetcher = SimpleNamespace(_subscriptions=subscriptions, _append=None, fetched_records=lambda part: part.take(500))
    unpacking.bound_unpacking(fetcher, max_record_bytes=MIB)
    aborted = [] if aborted_from is None else [SimpleNamespace(producer_id=7, first_offset=aborted_from)]
    options = {"check_crcs": True, "isolation_level": IsolationLevel.READ_COMMITTED, "aborted_transactions": aborted}
    part = fetcher.PartitionRecords(offset, COSTS, MemoryRecords(data), **options)
    while part:
        yield fetcher.fetched_records(part)
    return part.next_fetch_offset


def read(data, offset=0, **fetch):
    """What became of each offset, and where the next fetch would start."""
    found, remaining = [], polls(data, offset, **fetch)
    try:
        while len(found) < 1000:
            for record in next(remaining):
                is_unreadable = isinstance(record, UnreadableRecord)
                found.append((record.offset, ["bad", "large"][record.is_too_large] if is_unreadable else record.value))
    except StopIteration as end:
        return found, end.value
    pytest.fail("more records than were ever written")


def outcomes(data, offset=0, **fetch):
    return read(data, offset, **fetch)[0]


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


def test_a_marker_that_compaction_has_emptied_is_passed():
    committed = transactional(batch([b"a"], base=1))
    assert read(empty_marker(0) + committed + empty_marker(2)) == ([(1, b"a")], 3)


def test_an_emptied_marker_still_ends_an_aborted_transaction():
    data = transactional(batch([b"aborted"])) + empty_marker(1) + transactional(batch([b"committed"], base=2))
    assert outcomes(data, aborted_from=0) == [(2, b"committed")]


@pytest.mark.parametrize("codec", ["none", "zstd"])
def test_no_flipped_bit_changes_how_many_records_a_batch_stands_for(codec):
    packed, following = batch([b"a", b"b"], codec, base=10), batch([b"c"], base=12)
    for bit in range(8 * CHECKSUM, 8 * len(packed)):
        damaged = flipped(packed, bit)
        assert read(damaged + following, 10) == ([(10, "bad"), (11, "bad"), (12, b"c")], 13), bit
        assert read(damaged + following, 12) == ([(12, b"c")], 13), bit
        assert read(damaged, 10, log_end=12) == ([(10, "bad"), (11, "bad")], 12), bit


def test_a_damaged_batch_that_ends_a_fetch_takes_no_offset_from_the_batches_after_it():
    packed = batch([b"a", b"b"], base=10)
    for bit in range(8 * CHECKSUM, 8 * len(packed)):
        found, offset = [], 10
        while offset < 12:  # the broker sends the batch that holds the offset
            more, offset = read(flipped(packed, bit), offset, log_end=5000)
            found += more
        assert (found, offset) == ([(10, "bad"), (11, "bad")], 12), bit


def test_a_gap_that_compaction_has_left_after_a_damaged_batch_gets_no_stand_ins():
    damaged = flipped(batch([b"a", b"b"]), 8 * LAST_OFFSET_DELTA + 11)
    assert outcomes(damaged + batch([b"c"], base=5000)) == [(0, "bad"), (1, "bad"), (5000, b"c")]


def test_a_damaged_marker_does_not_make_the_next_transaction_count_as_aborted():
    marker = flipped(transactional(batch([b"marker"], "none", base=1), is_marker=True), 8 * PRODUCER_ID + 63)
    committed = transactional(batch([b"committed"], base=2))
    assert read(transactional(batch([b"aborted"])) + marker + committed, aborted_from=0) == ([(1, "bad")], 2)
    assert outcomes(committed, 2) == [(2, b"committed")]


def test_a_batch_that_only_seems_to_be_of_the_old_format_stands_for_all_its_records():
    damaged = flipped(batch([b"a", b"b"]), 8 * FORMAT + 6)
    assert outcomes(damaged + batch([b"c"], base=2)) == [(0, "bad"), (1, "bad"), (2, b"c")]


@pytest.mark.parametrize("seeming_offset", [0, 1 << 40])
def test_what_a_damaged_length_cuts_off_is_not_taken_for_a_batch(seeming_offset):
    inner = flipped(batch([b"x"], "none", base=seeming_offset), 8 * CHECKSUM)
    damaged = bytearray(batch([b"a", inner], "none", base=10))
    struct.pack_into(">i", damaged, 8, damaged.index(inner) - 12)
    assert read(bytes(damaged), 10) == ([(10, "bad"), (11, "bad")], 12)


def test_a_damaged_batch_of_the_old_format_is_one_unreadable_record():
    damaged = batch([b"a" * 100], "none", magic=1)[:-1] + b"b"
    assert outcomes(damaged + batch([b"c"], base=1)) == [(0, "bad"), (1, b"c")]

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.worker.replays import CountedOffsets
from tests.worker.farm import Record


def log_of(timestamps, **place):
    return [Record(offset=offset, timestamp=timestamp, **place) for offset, timestamp in enumerate(timestamps)]


def count(counted, records):
    new = list(filter(counted.is_new, records))
    counted.add(new)
    return new


@given(
    logs=st.lists(st.lists(st.integers(-1, 9), min_size=8, max_size=8), min_size=1, max_size=3),
    reads=st.lists(st.tuples(st.integers(0, 2), st.integers(0, 7), st.integers(1, 4)), min_size=10),
)
def test_no_record_is_counted_twice_whatever_the_timestamps_rewinds_and_restarts(logs, reads):
    topics, counted, samples = list(map(log_of, logs)), CountedOffsets(), []
    for topic, start, length in reads:
        samples += count(counted, topics[topic % len(topics)][start : start + length])
        counted = CountedOffsets.from_json(json.loads(json.dumps(counted.to_json())))
    assert len(set(map(id, samples))) == len(samples)


@given(st.lists(st.integers(-1, 9), min_size=1))
def test_every_record_read_in_order_is_counted_whatever_its_timestamp(timestamps):
    counted = CountedOffsets()
    assert all(count(counted, [record]) for record in log_of(timestamps))


def test_a_recreated_topic_is_counted_from_its_start():
    counted = CountedOffsets()
    count(counted, log_of([100] * 50))
    recreated = log_of([200] * 60)
    assert len(count(counted, recreated[:5])) + len(count(counted, recreated)) == 60


def test_partitions_and_topics_are_apart():
    records = [*log_of([1, 1]), *log_of([1, 1], partition=1), *log_of([1, 1], topic="other")]
    counted = CountedOffsets()
    assert [len(count(counted, part)) for part in (records[:2], records, records)] == [2, 4, 0]


@pytest.mark.parametrize("rows", [3, [3], [["t", 0, 1]], [["t", 0, 1, 2, 3, "4"]]])
def test_refuses_rows_that_it_did_not_write(rows):
    with pytest.raises((ValueError, TypeError)):
        CountedOffsets.from_json(rows)

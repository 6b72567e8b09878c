import json

import pytest

from streamsketch.transport.broker import Topic, TopicPartition
from streamsketch.transport.incarnations import (
    Incarnation,
    incarnations_by_id,
    incarnations_from_json,
    incarnations_to_json,
    replaced_partitions,
)


def oldest(offset, timestamp):
    return Incarnation(None, offset, timestamp)


@pytest.mark.parametrize(
    ("earlier", "now", "is_another_log"),
    [
        pytest.param(Incarnation("a"), Incarnation("a"), False, id="same id"),
        pytest.param(Incarnation("a"), Incarnation("b"), True, id="new id"),
        pytest.param(oldest(0, 100), Incarnation("a"), False, id="broker upgraded"),
        pytest.param(Incarnation("a"), oldest(0, 100), False, id="broker downgraded"),
        pytest.param(oldest(0, 100), oldest(0, 100), False, id="same record"),
        pytest.param(oldest(0, 100), oldest(0, 200), True, id="later record"),
        pytest.param(oldest(0, 100), oldest(0, 50), True, id="earlier record"),
        pytest.param(oldest(40, 100), oldest(0, 200), True, id="new log after retention"),
        pytest.param(oldest(0, 100), oldest(40, 200), False, id="retention"),
        pytest.param(oldest(40, 100), oldest(0, 50), False, id="lagging replica"),
    ],
)
def test_only_evidence_makes_a_log_another_one(earlier, now, is_another_log):
    assert now.replaces(earlier) is is_another_log


def test_only_partitions_that_both_sides_know_can_be_replaced():
    same, changed, gone, added = (TopicPartition("costs", number) for number in range(4))
    earlier = dict.fromkeys([same, changed, gone], oldest(0, 100))
    now = {same: oldest(5, 150), changed: oldest(0, 200), added: oldest(0, 200)}
    assert replaced_partitions(earlier, now) == {changed}


def test_a_new_topic_is_known_by_its_id_before_it_lists_its_partitions():
    first = TopicPartition("costs", 0)
    earlier = incarnations_by_id([Topic("costs", "old", (first,)), Topic("no-id")])
    assert earlier == {first: Incarnation("old")}
    assert replaced_partitions(earlier, incarnations_by_id([Topic("costs", "new")])) == {first}


def test_the_stored_form():
    incarnations = {TopicPartition("a", 0): Incarnation("1f-2e"), TopicPartition("b", 3): oldest(7, 1000)}
    rows = [["a", 0, "streamsketch/1 id 1f-2e"], ["b", 3, "streamsketch/1 first 7 1000"]]
    assert json.loads(json.dumps(incarnations_to_json(incarnations))) == rows
    assert incarnations_from_json([*rows, ["c", 0, "streamsketch/2 id 1f-2e"]]) == incarnations


@pytest.mark.parametrize("label", [None, "", "host-7", "streamsketch/1 first 7", "streamsketch/1 first x y"])
def test_other_metadata_in_a_commit_is_no_incarnation(label):
    assert Incarnation.from_label(label) is None


@pytest.mark.parametrize("rows", [3, [3], [["t", 0]], [["t", "0", ""]], [["t", 0, 5]]])
def test_refuses_rows_that_it_did_not_write(rows):
    with pytest.raises((ValueError, TypeError)):
        incarnations_from_json(rows)

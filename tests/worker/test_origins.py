import json

import pytest
from kafka import TopicPartition

from streamsketch.worker.origins import Origin, origins_from_json, origins_to_json


def oldest(offset, timestamp):
    return Origin(None, offset, timestamp)


@pytest.mark.parametrize(
    ("earlier", "now", "is_another_log"),
    [
        pytest.param(Origin("a"), Origin("a"), False, id="same id"),
        pytest.param(Origin("a"), Origin("b"), True, id="new id"),
        pytest.param(oldest(0, 100), Origin("a"), False, id="broker upgraded"),
        pytest.param(Origin("a"), oldest(0, 100), False, id="broker downgraded"),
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


def test_the_stored_form():
    origins = {TopicPartition("a", 0): Origin("1f-2e"), TopicPartition("b", 3): oldest(7, 1000)}
    rows = [["a", 0, "streamsketch/1 id 1f-2e"], ["b", 3, "streamsketch/1 first 7 1000"]]
    assert json.loads(json.dumps(origins_to_json(origins))) == rows
    assert origins_from_json([*rows, ["c", 0, "streamsketch/2 id 1f-2e"]]) == origins


@pytest.mark.parametrize("label", [None, "", "host-7", "streamsketch/1 first 7", "streamsketch/1 first x y"])
def test_other_metadata_in_a_commit_is_no_origin(label):
    assert Origin.from_label(label) is None


@pytest.mark.parametrize("rows", [3, [3], [["t", 0]], [["t", "0", ""]], [["t", 0, 5]]])
def test_refuses_rows_that_it_did_not_write(rows):
    with pytest.raises((ValueError, TypeError)):
        origins_from_json(rows)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsketch.client.marks import Marks
from streamsketch.transport.broker import Position


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 5))))
def test_marks_are_a_set_that_survives_a_commit(runs):
    marks = Marks()
    for start, length in runs:
        marks.add(start, start + length)
    expected = {offset for start, length in runs for offset in range(start, start + length)}
    for each in marks, Marks(marks.as_commit()):
        assert {offset for offset in range(50) if offset in each} == expected


def scattered(letters):
    """Each letter is marked or not by the toss of a coin, which is the hardest list to pack."""
    offsets = (1_000_000 + np.flatnonzero(np.random.default_rng(0).random(letters) < 0.5)).tolist()
    marks = Marks()
    for offset in offsets:
        marks.add(offset, offset + 1)
    return marks


def test_three_thousand_scattered_letters_fit_into_the_label_of_event_hubs():
    marks = scattered(3000)
    assert len(marks.as_commit().label.encode()) <= 1024
    assert Marks(marks.as_commit()).runs == marks.runs


def test_a_label_that_is_too_long_forgets_marks_and_invents_none():
    marks = scattered(20_000)
    commit = marks.as_commit()
    kept = Marks(commit).runs
    assert 950 < len(commit.label) <= 1024
    assert kept == marks.runs[: len(kept)]


@pytest.mark.parametrize(
    ("label", "runs"),
    [
        ("streamsketch/1 resent 5-7 10-11", [(5, 7), (10, 11)]),
        ("streamsketch/2 resent c-k{nFj6p9Fa!Vuz5y%", [(5, 7), (10, 11)]),
        ("streamsketch/2 resent c-k{nFj6p9Fa!V", []),
        ("streamsketch/2 resent \u00e9", []),
        ("another program's 5-7", []),
    ],
    ids=["version 1", "version 2", "cut off", "not Base85", "foreign"],
)
def test_a_stored_label_is_read(label, runs):
    assert Marks(Position(3, label=label)).runs == [(0, 3), *runs]


def test_a_short_list_is_stored_as_release_0_2_reads_it():
    marks = Marks(Position(3))
    marks.add(5, 7)
    assert marks.as_commit() == Position(3, label="streamsketch/1 resent 5-7")

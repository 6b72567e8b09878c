from hypothesis import given
from hypothesis import strategies as st

from streamsketch.client.dead_letters import Marks


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 5))))
def test_marks_are_a_set_that_survives_a_commit(runs):
    marks = Marks()
    for start, length in runs:
        marks.add(start, start + length)
    expected = {offset for start, length in runs for offset in range(start, start + length)}
    for each in marks, Marks(marks.as_commit()):
        assert {offset for offset in range(50) if offset in each} == expected


def test_a_label_that_is_too_long_forgets_marks_and_invents_none():
    marks = Marks()
    for offset in range(1, 4000, 2):
        marks.add(offset, offset + 1)
    commit = marks.as_commit()
    restored = Marks(commit)
    kept = [offset for offset in range(4000) if offset in restored]
    assert 4000 < len(commit.label) <= 4096
    assert kept == list(range(1, kept[-1] + 1, 2))

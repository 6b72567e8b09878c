import pickle
from dataclasses import FrozenInstanceError, fields, replace

import pytest

from streamsketch import Answer, Route, Status
from streamsketch.model.answer import new_answer
from tests.files.samples import farm

VALUES = [Status.FAILED, [1.0, 2.0, 3.0], 4.0, [5.0], Route.FULL, True, "why"]


def values_of(answer):
    return [getattr(answer, field.name) for field in fields(Answer)]


@pytest.mark.parametrize("make", [Answer, new_answer])
def test_the_quick_constructor_gives_the_same_frozen_dataclass(make):
    model = farm()
    answer = make(*VALUES, model)
    assert (type(answer), values_of(answer), answer.model) == (Answer, VALUES, model)
    with pytest.raises(FrozenInstanceError):
        answer.hard = False
    changed = replace(answer, reason="other")
    assert (values_of(changed), changed.model) == ([*VALUES[:-1], "other"], model)
    unpickled = pickle.loads(pickle.dumps(answer))
    assert (values_of(unpickled), unpickled.model) == (VALUES, None)
    assert answer in {answer}
    assert answer != make(*VALUES, model)

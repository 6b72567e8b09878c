import json

import numpy as np
import pytest

from streamsketch import CostError, Model, Solver
from streamsketch.messages.cost_json import CostJson
from streamsketch.messages.faults import BadCost

NAMES = ["ship[1,0]", "stock", "ship[0,0]", "ship[0,1]", "ship[1,1]", "from_one[1]", "from_one[2]"]


@pytest.fixture
def model():
    return Model.from_arrays(np.arange(7), bounds=[(0, k + 1) for k in range(7)], column_names=NAMES)


def test_an_answer_gives_columns_and_arrays_by_name(model):
    answers = Solver(model).solve_many({"ship": [[[-1, 1], [-1, 1]], [[1, -1], [1, 1]]], "stock": -1})
    assert answers["ship"].tolist() == [[[3, 0], [1, 0]], [[0, 4], [0, 0]]]
    assert answers["stock"].tolist() == [2, 2]
    answer = answers[0]
    assert (answer["ship"].tolist(), answer["stock"], answer["ship[1,0]"]) == ([[3, 0], [1, 0]], 2, 1)
    with pytest.raises(KeyError, match="did you mean 'ship'"):
        answer["shop"]
    with pytest.raises(KeyError, match="no column or array 'from_one'"):
        answer["from_one"]
    with pytest.raises(TypeError, match="not iterable"):
        list(answer)


def test_a_request_may_hold_whole_arrays(model):
    request = {"ship": [[10, 11], [12, 13]], "from_one[2]": 14}
    expected = [12, 1, 10, 11, 13, 5, 14]
    assert model.check_costs(request).tolist() == expected
    assert model.check_costs([request, {}], ndim=2).tolist() == [expected, model.costs.tolist()]
    assert CostJson(model).decode(json.dumps({"costs": request})).costs.tolist() == expected


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"ship": [1, 2, 3, 4]}, r"shape \(2, 2\)"),
        ({"ship": 1}, r"shape \(2, 2\)"),
        ({"ship": [[1, 2], [3]]}, r"shape \(2, 2\)"),
        ({"ship": [[1, 2], [3, "4"]]}, "number"),
        ({"ship": [[1, 2], [3, None]]}, "number"),
        ({"ship": [[1, 2], [3, 1e30]]}, r"ship\[1,1\]"),
        ({"ship": [[1, 2], [3, 4]], "ship[0,1]": 5}, r"'ship\[0,1\]' is given twice"),
        ({"ship": [[1, 2], [3, 4]], "stok": 5}, "did you mean 'stock'"),
    ],
)
def test_a_bad_array_names_its_fault(model, values, message):
    with pytest.raises(CostError, match=message):
        model.check_costs(values)
    with pytest.raises(BadCost, match=message):
        CostJson(model).decode(json.dumps({"costs": values}))


def test_a_masked_entry_is_refused_and_never_read(model):
    gappy = np.ma.masked_equal([1, 2, 3, -9999, 5, 6, 7], -9999)
    for values, ndim in (gappy, 1), (gappy[None], 2), ([gappy], 2), ({"stock": gappy}, 2):
        with pytest.raises(CostError, match="masked"):
            model.check_costs(values, ndim)
    with pytest.raises(CostError, match="'ship' must be an array of real numbers"):
        model.check_costs({"ship": gappy[:4].reshape(2, 2)})
    assert model.check_costs(np.ma.array(model.costs)).tolist() == model.costs.tolist()

import pickle
import sys
from collections import namedtuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from streamsketch import CostError, Model, ModelError, Solver
from tests.files.samples import farm, optimum

FARM = farm()
DAYS = pd.DatetimeIndex(["2025-03-01", "2025-03-02"], name="day")
COSTS = [[3.0, 5.0, 1.0], [1.0, 2.0, 4.0]]
WIDE = pd.DataFrame(COSTS, DAYS, FARM.column_names)
LONG = WIDE.reset_index().melt("day", var_name="crop", value_name="price")
PIVOT = LONG.pivot(index="day", columns="crop", values="price")

BATCHES = {
    "pivot": PIVOT,
    "pivot without values": LONG.pivot(index="day", columns="crop"),
    "other letter case": PIVOT.rename(columns=str.upper),
    "nullable floats": PIVOT.astype("Float64"),
    "Arrow table": pa.table(PIVOT.to_dict("list")),
    "Arrow table with an index": pa.Table.from_pandas(PIVOT),
    "Arrow batch": pa.RecordBatch.from_pydict(PIVOT.to_dict("list")),
    "dict of lists": PIVOT.to_dict("list"),
    "dict of Series": PIVOT.to_dict("series"),
    "list of dicts": PIVOT.to_dict("records"),
    "list of Series": [row for _, row in PIVOT.iterrows()],
    "list of named tuples": list(PIVOT.itertuples(index=False)),
    "a vector, then a dict": [COSTS[0], PIVOT.iloc[1].to_dict()],
    "numbered columns": pd.DataFrame(COSTS),
}


@pytest.mark.parametrize("form", BATCHES)
def test_labels_find_their_columns(form, caplog):
    assert list(PIVOT.columns) != FARM.column_names
    assert FARM.shape_costs(BATCHES[form], ndim=2).tolist() == COSTS
    assert not caplog.text


def test_polars_frames_are_matched_too():
    polars = pytest.importorskip("polars")
    assert FARM.shape_costs(polars.DataFrame(PIVOT.to_dict("list")), ndim=2).tolist() == COSTS


def test_columns_that_are_not_named_keep_their_cost():
    for one in {"corn": 9}, pd.Series({"corn": 9}), namedtuple("Cost", "corn")(9):
        assert FARM.shape_costs(one).tolist() == [3, 9, 1]
    assert FARM.shape_costs({}).tolist() == [3, 2, 1]
    assert FARM.shape_costs({"corn": [7, 8], "wheat": 0}, ndim=2).tolist() == [[0, 7, 1], [0, 8, 1]]


def test_a_dict_has_no_positions_to_go_by():
    with pytest.raises(CostError, match="no column 'c', 'b', 'a'"):
        FARM.shape_costs({"c": 4, "b": 5, "a": 6})


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ([], ["c", "b", "a"]),
        (["wheat", "corn", "oats"], ["c", "b", "a"]),
        (["price[0]", "price[1]", "price[2]"], ["north", "east", "west"]),
        (["wheat", "corn", "oats"], ["V1", "V2", "V3"]),
        (["wheat", "corn", "oats"], ["0", "1", "2"]),
        (["wheat", "corn", "oats"], ["Wheat (EUR)", "maize", "oats price"]),
    ],
    ids=["no names", "other names", "one array", "a count", "a count from a file", "one left over"],
)
def test_text_labels_that_are_no_names_go_by_position_with_one_warning(names, labels, caplog):
    model = Model.from_arrays([1, 1, 1], column_names=names)
    for _ in range(2):
        assert model.shape_costs(pd.Series([4, 5, 6], labels)).tolist() == [4, 5, 6]
    assert caplog.text.count("is a column of the model, so the values are taken in the model's order") == 1


def test_foreign_labels_must_keep_one_order():
    with pytest.raises(CostError, match="the same labels also come as 'a', 'b'"):
        Model.from_arrays([1, 1]).shape_costs([pd.Series({"a": 1, "b": 2}), pd.Series({"b": 2, "a": 1})], ndim=2)


LIMITS = Model.from_arrays([1, 1], bounds=(0, 9), column_names=["wind", "solar"], vary=["lower:*"])


@pytest.mark.parametrize("labels", [["solar", "wind"], ["Solar (MW)", "Wind (MW)"], ["upper:solar", "x"], ["solar"]])
def test_labels_that_are_nearly_names_do_not_go_to_another_position(labels):
    for costs in pd.DataFrame([range(len(labels))], columns=labels), [pd.Series(range(len(labels)), labels)]:
        with pytest.raises(CostError, match="did you mean 'lower:solar'"):
            LIMITS.shape_costs(costs, ndim=2)


def test_they_may_go_to_their_own():
    assert LIMITS.shape_costs(pd.Series({"wind": 7, "solar": 2})).tolist() == [7, 2]


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        (pd.DataFrame(np.eye(2), ["solar", "wind"]), "transpose"),
        (pd.DataFrame([[1, 2]], columns=[1, 0]), "'1', '0', are out of order"),
        (pd.DataFrame({"c2": [1], "c1": [2]}), "out of order"),
    ],
)
def test_labels_that_speak_against_their_positions_are_refused(costs, cause):
    with pytest.raises(CostError, match=cause):
        LIMITS.shape_costs(costs, ndim=2)


ARRAYS = Model.from_arrays([0] * 5, column_names=["price[1]", "price[0]", "need[0]", "need[1]", "cap"])
PRICES = pd.DataFrame([[1, 2], [3, 4]], ["mon", "tue"])


@pytest.mark.parametrize(
    "prices",
    [
        PRICES,
        PRICES.astype("Int64"),
        PRICES.reset_index(drop=True),
        PRICES.set_axis(DAYS, axis=1),
        PRICES.set_axis(["price[0]", "Price[1]"], axis=1).iloc[:, ::-1],
        pa.table({"price[1]": [2, 4], "price[0]": [1, 3]}),
        [pd.Series({"price[1]": 2, "price[0]": 1}), [3, 4]],
    ],
)
def test_frames_for_arrays(prices, caplog):
    request = {"price": prices, "need": PRICES * 10, "cap": pd.Series([5, 6], PRICES.index)}
    assert ARRAYS.shape_costs(request, ndim=2).tolist() == [[2, 1, 10, 20, 5], [4, 3, 30, 40, 6]]
    assert not caplog.text


@pytest.mark.parametrize(
    ("others", "cause"),
    [
        ({"need": PRICES[::-1]}, "'price' and 'need' have different indexes"),
        ({"need": PRICES.set_axis(["mon", "wed"])}, "different indexes"),
        ({"cap": PRICES[0][::-1]}, "'price' and 'cap' have different indexes"),
        ({"need": pa.Table.from_pandas(PRICES[::-1].rename(columns=str))}, "different indexes"),
        ({"price": PRICES.reset_index(drop=True), "need": PRICES.set_axis([1, 0])}, "different indexes"),
        ({"need": PRICES[[1, 0]]}, "the same labels also come as '0', '1'"),
        ({"need": pd.Series([1, 2], DAYS[::-1])}, "the labels of 'need'.* are out of order"),
        ({"price": pd.Series({"n": 1, "s": 2}), "need": pd.Series({"s": 1, "n": 2})}, "also come as 'n', 's'"),
        ({"need": pd.Series({"need[1]": 1, "need[2]": 2})}, "must name each of its 2 entries once"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_arrays_whose_labels_disagree_are_refused(others, cause):
    with pytest.raises(CostError, match=cause):
        ARRAYS.shape_costs({"price": PRICES} | others, ndim=2)


def test_the_parts_of_a_model_must_agree_on_the_order_of_their_labels():
    matrix = pd.DataFrame([[1, 2], [3, 4]], ["land", "water"], ["wheat", "corn"])
    costs, limits = matrix.loc["land"], matrix["corn"]
    assert Model.from_arrays(costs, matrix, limits, column_names=list(matrix)).row_upper.tolist() == [2, 4]
    with pytest.raises(ModelError, match="c and A_ub have the same labels in different orders"):
        Model.from_arrays(costs[::-1], matrix, limits)
    with pytest.raises(ModelError, match="A_eq and b_eq"):
        Model.from_arrays(costs, A_eq=matrix, b_eq=limits[::-1])
    with pytest.raises(ModelError, match="column_names and c"):
        Model.from_arrays(costs, column_names=["corn", "wheat"])


def test_numbers_as_names_match_unless_they_are_pandas_own():
    model = Model.from_arrays([0, 0, 0], column_names=["3", "1", "2"])
    assert model.shape_costs(pd.Series([10, 20, 30], [1, 2, 3])).tolist() == [30, 10, 20]
    assert model.shape_costs(pd.Series([10, 20, 30])).tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        (PIVOT.rename(columns={"wheat": "weat"}), "no column 'weat'; did you mean 'wheat'"),
        (PIVOT.reset_index().assign(note=1), "no column 'day', 'note'; a frame's ids belong in its index"),
        (pd.concat([PIVOT, PIVOT["corn"]], axis=1), "'corn' is given twice"),
        (pd.DataFrame(np.eye(3), FARM.column_names), "transpose"),
        (PIVOT.assign(corn="high"), "real numbers"),
        (PIVOT.assign(corn=[1, None]), "cost 1 holds nan for column 'corn'"),
        ({"corn": [1, 2], "wheat": [1, 2, 3]}, "differ in shape"),
        ({"corn": PIVOT["corn"], "wheat": PIVOT["wheat"][::-1]}, "different indexes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_labels_that_do_not_fit_say_why(costs, cause):
    with pytest.raises(CostError, match=cause):
        FARM.check_costs(costs, ndim=2)


def test_a_label_that_fits_two_names_is_refused():
    with pytest.raises(CostError, match="'AB' is ambiguous: it could be 'ab', 'Ab'"):
        Model.from_arrays([1, 2], column_names=["ab", "Ab"]).shape_costs({"AB": 1})


def test_labels_name_parameters():
    model = FARM.with_parameters({"land": {"default": 10, "rhs": {"r0": 1}}}, vary=["cost:corn"])
    assert model.shape_costs({"cost:corn": 7}).tolist() == [10, 7]
    with pytest.raises(CostError, match="no parameter 'wheat'"):
        model.shape_costs({"wheat": 7})


@pytest.mark.parametrize("form", ["pivot", "Arrow table with an index", "dict of Series"])
def test_a_frame_comes_back_with_its_index(form):
    answers = Solver(FARM).solve_many(BATCHES[form])
    frame = answers.to_frame()
    assert frame.index.equals(DAYS)
    assert list(frame.columns) == ["status", "objective", "wheat", "corn", "café"]
    assert frame["status"].tolist() == ["optimal"] * 2
    assert frame["objective"].tolist() == [optimum(FARM, cost) for cost in COSTS]
    assert frame[FARM.column_names].to_numpy().tolist() == [[4, 5, 1], [0, 0, 10]]
    assert answers[1:].to_frame().equals(frame[1:])
    assert pickle.loads(pickle.dumps(answers)).to_frame().equals(frame)


def test_a_frame_of_answers_that_ended_early_or_have_a_column_called_status():
    solver = Solver(Model.from_arrays([1], bounds=(0, 1), column_names=["status"]))
    frame = solver.solve_many(pd.DataFrame({"status": [-1, 1]}, ["a", "b"]), budget_seconds=0).to_frame()
    assert frame.to_dict("index") == {"a": {"status": "optimal", "objective": -1, "status#2": 1}}


def test_without_pandas_the_error_names_the_extra(monkeypatch):
    answers = Solver(FARM).solve_many(COSTS)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"streamsketch\[pandas\]"):
        answers.to_frame()


def test_counted_flags_must_have_the_index_of_their_costs():
    solver = Solver(Model.from_arrays([1, 1], bounds=(0, 1)))
    costs = pd.DataFrame([[1, 2], [-1, 2]], index=["mon", "tue"])
    with pytest.raises(CostError, match="'costs' and 'counted' have different indexes"):
        solver.solve_many(costs, counted=pd.Series({"tue": True, "mon": False}))
    assert solver.solve_many(costs, counted=pd.Series({"mon": False, "tue": True})).hard.tolist() == [False, True]


def test_a_mask_must_have_the_index_of_its_answers():
    answers = Solver(FARM).solve_many(WIDE)
    mask = pd.Series([True, False], DAYS)
    assert answers[mask].to_frame().index.tolist() == [DAYS[0]]
    with pytest.raises(CostError, match="different indexes"):
        answers[mask[::-1]]


HOURLY = Model.from_arrays([0] * 12, column_names=[f"price[{hour}]" for hour in range(12)])


@pytest.mark.parametrize("pattern", ["{}", "h{}", "hour {} (EUR)"])
def test_hours_that_were_sorted_as_text_are_refused(pattern):
    prices = pd.Series({pattern.format(hour + 1): hour for hour in range(12)})
    assert HOURLY.shape_costs({"price": prices}).tolist() == list(range(12))
    with pytest.raises(CostError, match="out of order"):
        HOURLY.shape_costs({"price": prices.sort_index()})


@pytest.mark.parametrize("labels", [["bus7", "bus2"], ["b2", "a1"]])
def test_texts_that_do_not_count_have_no_order(labels):
    assert ARRAYS.shape_costs({"need": pd.Series([1, 2], labels)}).tolist() == [0, 0, 1, 2, 0]


def test_a_mask_from_the_sorted_frame_of_unlabelled_answers_is_refused():
    answers = Solver(Model.from_arrays([1], bounds=(1, 2))).solve_many([[3], [1], [2]])
    mask = answers.to_frame().sort_values("objective").objective > 2
    with pytest.raises(CostError, match="the labels of the mask, '1', '2', '0', are out of order"):
        answers[mask]
    assert answers[mask.sort_index()].objective.tolist() == [3]


def test_a_frame_pivoted_by_the_hour_is_matched_by_the_names_of_its_arrays():
    hours = pd.DataFrame({"day": "mon", "hour": [1, 2], "need": [5, 6], "price": [30, 40]})
    wide = hours.pivot(index="day", columns="hour")
    wide["cap", ""] = 9
    for frame in wide, wide.swaplevel(axis=1):
        assert ARRAYS.shape_costs(frame, ndim=2).tolist() == [[40, 30, 5, 6, 9]]
        assert ARRAYS.shape_costs(frame.loc["mon"]).tolist() == [40, 30, 5, 6, 9]
    assert Solver(ARRAYS).solve_many(wide).to_frame().index.tolist() == ["mon"]
    with pytest.raises(CostError, match="did you mean 'need'"):
        ARRAYS.shape_costs(wide.rename(columns={"need": "neeed"}), ndim=2)


def test_labels_that_name_an_array_do_not_go_to_another():
    values = pd.Series([1, 2, 3, 4, 5], ["price at dawn", "price at dusk", "need at dawn", "need at dusk", "limit"])
    assert ARRAYS.shape_costs(values).tolist() == [1, 2, 3, 4, 5]
    with pytest.raises(CostError, match="does not stand where the array 'need' does"):
        ARRAYS.shape_costs(values.iloc[[2, 3, 0, 1, 4]])

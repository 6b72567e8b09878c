"""A tidy table means the same in each format, and as a frame."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from streamsketch import CostError, Model, Solver
from streamsketch.files.costs.cost_file import BadRow, TableOptions, read_costs

NAMES = [f"{array}[{hour}]" for array in ("load", "price") for hour in range(3)]
MODEL = Model.from_arrays([9] * 7, column_names=[*NAMES, "gas"])
TIDY = pd.DataFrame(
    {"day": ["tue"] * 3 + ["mon"] * 3, "hour": [0, 1, 2] * 2, "price": np.arange(6) + 0.5, "load": np.arange(10, 16)}
)
REQUESTS = [[10, 11, 12, 0.5, 1.5, 2.5, 9], [13, 14, 15, 3.5, 4.5, 5.5, 9]]


def in_memory(frame, kind, **options):
    file = io.BytesIO()
    getattr(frame, f"to_{kind}")(file, **options)
    return file.getvalue()


WRITERS = {
    "CSV": lambda frame: in_memory(frame, "csv", index=False),
    "CSV with row numbers": lambda frame: in_memory(frame, "csv", sep=";", decimal=","),
    "workbook": lambda frame: in_memory(frame, "excel", index=False),
    "Parquet": lambda frame: in_memory(frame, "parquet"),
    "JSON records": lambda frame: in_memory(frame, "json", orient="records", lines=True),
}


@pytest.fixture
def rows_of(tmp_path):
    def rows_of(content, model=MODEL, **options):
        (tmp_path / "costs").write_bytes(content)
        return list(read_costs(tmp_path / "costs", model, TableOptions(**options)))

    return rows_of


@pytest.fixture(params=[*WRITERS, "frame", "Arrow table"])
def read(request, rows_of):
    def read(frame, model=MODEL):
        if request.param not in WRITERS:
            return model.check_costs(
                frame if request.param == "frame" else pa.Table.from_pandas(frame), ndim=2
            ).tolist()
        rows = rows_of(WRITERS[request.param](frame), model)
        for row in rows:
            if isinstance(row, BadRow):
                raise CostError(row.problem)
        return [row.costs.tolist() for row in rows]

    return read


TIMES = pd.date_range("2025-03-01", periods=6, freq="8h")
SAME_AS_TIDY = {
    "times of day": TIDY.assign(hour=["01:00", "02:00", "03:00"] * 2),
    "timestamps": TIDY.assign(hour=TIMES.astype(str)),
    "timestamps alone": TIDY[["price", "load"]].assign(start=TIMES.astype(str)),
    "timestamps with the month's name": TIDY.assign(hour=TIMES.strftime("%b %d, %Y %H:%M")),
    "timestamps beside the hours": TIDY.assign(start=TIMES.astype(str))[["start", *TIDY]],
    "a remark": TIDY.assign(weather=["sun", "rain", "sun", "sun", "sun", "sun"])[["weather", *TIDY]],
    "plain": TIDY,
    "shuffled": TIDY.iloc[[2, 5, 0, 3, 4, 1]],
    "hours from 1": TIDY.assign(hour=TIDY["hour"] + 1),
    "other columns first": TIDY[["hour", "load", "price", "day"]],
    "numbered days": TIDY.assign(day=[1, 1, 1, 2, 2, 2]),
    "other headings": TIDY.set_axis(["Tag", "Stunde", "Price", "LOAD"], axis=1),
}


@pytest.mark.parametrize("form", SAME_AS_TIDY)
def test_each_day_is_one_request(read, form):
    assert read(SAME_AS_TIDY[form]) == REQUESTS


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_the_keys_may_be_an_index(rows_of, kind):
    frame = TIDY.set_index(["day", "hour"])
    assert MODEL.check_costs(frame, ndim=2).tolist() == REQUESTS
    rows = rows_of(in_memory(frame, kind))
    assert [(row.id, row.costs.tolist()) for row in rows] == list(zip(["tue", "mon"], REQUESTS, strict=True))


def test_the_dates_of_timestamps_are_the_ids(rows_of):
    frame = TIDY[["price", "load"]].set_axis(TIMES)
    assert [row.id for row in rows_of(in_memory(frame, "parquet"))] == ["2025-03-01", "2025-03-02"]
    plan = Solver(MODEL).solve_many(frame).to_frame(tidy="price")
    assert plan.index[4] == (pd.Timestamp("2025-03-02"), "08:00:00")


def test_a_frames_ignored_column_gets_a_warning(caplog):
    model = Model.from_arrays([9] * 6, column_names=NAMES)
    model.check_costs(SAME_AS_TIDY["a remark"], ndim=2)
    assert "are ignored: 'weather'" in caplog.text


MELTED = TIDY.melt(["day", "hour"])
PIVOTED = TIDY.pivot(index="day", columns="hour")[::-1]
RESHAPED = {
    "melted": MELTED,
    "melted with units": MELTED.assign(unit=["EUR"] * 6 + ["MW"] * 6).rename(columns={"variable": "series"}),
    "stacked": TIDY.set_index(["day", "hour"]).stack(future_stack=True).to_frame(),
    "pivoted": PIVOTED,
    "pivoted by hours from 1": PIVOTED.rename(columns={0: 1, 1: 2, 2: 3}).iloc[:, ::-1],
    "pivoted with the hours on top": PIVOTED.swaplevel(axis=1).sort_index(axis=1),
}


@pytest.mark.filterwarnings("ignore:The DataFrame has column names")
@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("form", RESHAPED)
def test_a_melted_or_pivoted_file_gives_the_same_requests(rows_of, form, kind):
    rows = rows_of(in_memory(RESHAPED[form], kind))
    assert [(row.id, row.costs.tolist()) for row in rows] == list(zip(["tue", "mon"], REQUESTS, strict=True))


def test_a_row_of_totals_in_a_melted_file_spoils_nothing_else(rows_of):
    *days, total = rows_of(in_memory(MELTED, "csv", index=False) + b"Total,,,93\n")
    assert [row.costs.tolist() for row in days] == REQUESTS
    assert total.problem == "the row has no name (id 'Total')"


def test_a_missing_row_of_a_melted_file_spoils_only_its_day(rows_of):
    good, bad = rows_of(WRITERS["CSV"](MELTED[:-1]))
    assert good.costs.tolist() == REQUESTS[0]
    assert "'load' has 0 rows" in bad.problem


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (MELTED.replace("load", "laod"), "line 8: .*did you mean 'load'"),
        (PIVOTED.iloc[:, 1:], "numbers all its entries"),
    ],
    ids=["misspelt", "an hour is missing"],
)
def test_a_melted_or_pivoted_file_that_does_not_fit_says_why(rows_of, frame, cause):
    with pytest.raises(CostError, match=cause):
        rows_of(in_memory(frame, "csv"))


def test_one_request_needs_no_id(read):
    one = TIDY[:3].drop(columns="day")
    assert read(one) == REQUESTS[:1]
    assert MODEL.check_costs(one).tolist() == REQUESTS[0]


def test_a_single_value_is_repeated_in_each_row(read):
    assert [request[-1] for request in read(TIDY.assign(gas=[7] * 3 + [8] * 3))] == [7, 8]


def test_as_many_days_as_hours(read, rows_of):
    square = pd.DataFrame({"hour": np.tile(range(3), 3), "day": np.repeat(range(3), 3), "price": range(9)})
    by_day = [[9, 9, 9, first, first + 1, first + 2, 9] for first in (0, 3, 6)]
    assert read(square) == by_day
    unclear = square.rename(columns={"hour": "i", "day": "j"})
    with pytest.raises(CostError, match="could be numbered by 'i' or by 'j'"):
        read(unclear)
    assert [row.costs.tolist() for row in rows_of(WRITERS["CSV"](unclear), id_column="j")] == by_day
    assert MODEL.check_costs(unclear.set_index("j"), ndim=2).tolist() == by_day


def test_an_array_with_two_axes(read):
    model = Model.from_arrays([0] * 6, column_names=[f"cap[{unit},{hour}]" for unit in range(2) for hour in range(3)])
    frame = pd.DataFrame(
        [("mon", h, u, 10 * u + h) for h in range(3) for u in range(2)], columns=["day", "h", "u", "cap"]
    )
    assert read(frame, model) == [[0, 1, 2, 10, 11, 12]]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (TIDY.drop(index=4), r"'hour' 1 has 0 rows, and needs one \(id 'mon'\)"),
        (TIDY.iloc[[0, 1, 2, 2, 3, 4, 5]].reset_index(drop=True), r"'hour' 2 has 2 rows, and needs one \(id 'tue'\)"),
        (TIDY.assign(gas=range(6)), "'gas' is one number, but differs"),
        (TIDY.assign(hour=["a", "b", "c"] * 2), "needs a column, such as hour, that numbers all its entries"),
        (TIDY.assign(hour=["0:00", "1:00", "3:00"] * 2), "needs a column"),
        (TIDY.assign(hour=["08:00", "16:00", "00:00"] * 2), "a request could begin there or at 00:00"),
        (TIDY.assign(hour=["0:00", "1:00", "2:00"] * 2).drop(index=4), "'hour' 1:00 has 0 rows"),
        (TIDY[1:4], "has 0 rows"),
        (TIDY[TIDY["hour"] > 0], "needs a column"),
        (TIDY.rename(columns={"load": "laod"}), "'laod'.*did you mean 'load"),
        (TIDY.astype({"load": str}).rename(columns={"load": "laod"}), "'laod'.*did you mean 'load"),
        (TIDY.assign(price=[1, 2, 3, 4, None, 6]), "price"),
        # Three days of four hours are not four requests by day.
        (pd.DataFrame({"day": np.repeat(range(3), 4), "hour": np.tile(range(4), 3), "price": 1}), "needs a column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_fit_the_arrays_says_why(read, frame, cause):
    with pytest.raises(CostError, match=cause):
        read(frame)


def test_a_clock_change_spoils_only_its_day(rows_of):
    days = [TIDY[:3].assign(day=f"day {k}") for k in range(5)]
    frame = pd.concat([*days, days[1][:1].assign(hour=3)])
    first, long_day, *others = rows_of(WRITERS["CSV"](frame))
    assert long_day.problem == "'hour' is '3', but the arrays run from 0 to 2 (id 'day 1')"
    assert [row.costs.tolist() for row in (first, *others)] == REQUESTS[:1] * 4


def test_a_row_of_totals_spoils_nothing_else(rows_of):
    *days, total = rows_of(WRITERS["CSV"](TIDY) + b"Total,,18,75\n")
    assert [row.costs.tolist() for row in days] == REQUESTS
    assert "(id 'Total')" in total.problem


def test_a_long_table_may_head_its_values_with_an_arrays_name(rows_of):
    good, bad = rows_of(b"day,name,price\nmon,gas,7\ntue,gaz,8\n")
    assert good.costs.tolist() == [9] * 6 + [7]
    assert "did you mean 'gas'" in bad.problem


def test_a_limit_may_be_lifted(rows_of):
    model = Model.from_arrays([1, 1], bounds=(0, 5), column_names=["x[0]", "x[1]"], vary=["upper:*"])
    [row] = rows_of(b"hour,upper:x\n0,inf\n1,2\n", model)
    assert row.costs.tolist() == [1e30, 2]

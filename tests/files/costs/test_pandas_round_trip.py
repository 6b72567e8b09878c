"""Whatever pandas writes comes back with its ids and its numbers. This holds for pandas 2 and 3."""

import io

import numpy as np
import pandas as pd
import pytest

NAMES = ["wheat", "corn", "café"]
COSTS = np.array([[1.5, -2, 1234.5], [0.125, 3, 4], [7, 8.25, 0], [1e-7, 2.375, 3]])
DAYS = ["2025-03-01", "2025-03-02", "2025-03-03", "2025-03-04"]
HOURS = ["2025-03-01 22:00:00", "2025-03-01 23:00:00", "2025-03-02 00:00:00", "2025-03-02 01:00:00"]
PAIRS = ["dry 1", "dry 2", "wet 1", "wet 2"]


def product(*levels):
    return pd.MultiIndex.from_product(levels, names=["scen", "h", "zone"][: len(levels)])


INDEXES = {
    "text": (pd.Index(["a", "b, c", "007", "Zoë"], name="plot"), ["a", "b, c", "007", "Zoë"]),
    "years": (pd.RangeIndex(2025, 2029, name="year"), ["2025", "2026", "2027", "2028"]),
    "steps": (pd.RangeIndex(30, -10, -10, name="k"), ["30", "20", "10", "0"]),
    "integers": (pd.Index([7, 3, 9, 4], name="draw"), ["7", "3", "9", "4"]),
    "floats": (pd.Index([0.1, 0.25, 1.0, 2.5], name="alpha"), ["0.1", "0.25", "1.0", "2.5"]),
    "categories": (pd.CategoricalIndex(["lo", "mid", "hi", "top"], name="level"), ["lo", "mid", "hi", "top"]),
    "days": (pd.DatetimeIndex(DAYS, name="day"), DAYS),
    "dates": (pd.Index(pd.DatetimeIndex(DAYS).date, name="Lieferung"), DAYS),
    "hours": (pd.DatetimeIndex(HOURS, name="time"), HOURS),
    "hours in a zone": (pd.DatetimeIndex(HOURS, tz="Europe/Berlin", name="time"), [f"{hour}+01:00" for hour in HOURS]),
    "months": (pd.period_range("2025-01", periods=4, freq="M", name="month"), [f"2025-0{k}" for k in range(1, 5)]),
    "quarters": (pd.period_range("2025Q1", periods=4, freq="Q", name="q"), [f"2025Q{k}" for k in range(1, 5)]),
    "intervals": (pd.interval_range(0, 4, name="band"), [f"({k}, {k + 1}]" for k in range(4)]),
    "two levels": (product(["dry", "wet"], [1, 2]), PAIRS),
    "numbers first": (product([2025, 2026], ["a", "b"]), ["2025 a", "2025 b", "2026 a", "2026 b"]),
    "days and hours": (product(pd.DatetimeIndex(DAYS[:2]), [0, 1]), [f"{day} {k}" for day in DAYS[:2] for k in (0, 1)]),
    "three levels": (product(["dry", "wet"], [1, 2], ["n"]), [f"{pair} n" for pair in PAIRS]),
}


def stacked(frame):
    return frame.rename_axis(columns="crop").stack(future_stack=True)


FORMS = {
    "wide": lambda frame: frame,
    "pivoted": lambda frame: pd.concat({"price": frame.rename_axis(columns="crop")}, axis=1),
    "aggregated": lambda frame: pd.concat({"mean": frame}, axis=1).swaplevel(axis=1),
    "stacked": lambda frame: stacked(frame).to_frame(),
    "stacked with a name": lambda frame: stacked(frame).to_frame("eur"),
    "melted": lambda frame: frame.melt(ignore_index=False),
}


def written(frame, kind, **options):
    file = io.BytesIO()
    getattr(frame, f"to_{kind}")(file, **options)
    return file.getvalue()


def in_a_workbook(index, ids):
    """pandas may write a period as the time at which it starts, and Excel stores 1.0 as 1."""
    if isinstance(index, pd.PeriodIndex):
        return [str(start.date()) for start in index.to_timestamp()]
    return [text.removesuffix(".0") for text in ids]


@pytest.mark.filterwarnings("ignore:The DataFrame has column names")
@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("is_named", [True, False], ids=["named", "unnamed"])
def test_a_frame_comes_back(read_rows, is_named, form, kind):
    for case, (index, ids) in INDEXES.items():
        if kind == "excel" and getattr(index, "tz", None):
            continue  # pandas refuses to write it
        index = index if is_named else index.set_names([None] * index.nlevels)
        frame = FORMS[form](pd.DataFrame(COSTS, index, NAMES)[["corn", "café", "wheat"]])
        found_ids, costs = map(list, zip(*read_rows(written(frame, kind)), strict=True))
        assert costs == COSTS.tolist(), case
        assert found_ids in (ids, in_a_workbook(index, ids) if kind == "excel" else ids), case

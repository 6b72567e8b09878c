import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from streamsketch import Model, Solver, StreamsketchError

DAYS = pd.DatetimeIndex(["2025-03-02", "2025-03-01"], name="day")
TIDY = pd.DataFrame({"day": DAYS.repeat(3), "hour": [1, 2, 3] * 2, "price": 2.0, "load": [4, 5, 6, 7, 8, 99]})


@pytest.fixture(scope="module")
def solver():
    buy, peak = cp.Variable(3, name="buy"), cp.Variable(name="peak")
    flow = cp.Variable((2, 3), name="flow")
    price, load = cp.Parameter(3, name="price"), cp.Parameter(3, name="load")
    limits = [buy >= load, buy <= peak, peak <= 50, flow[0] == buy, flow[1] == -buy]
    return Solver(Model.from_cvxpy(cp.Problem(cp.Minimize(price @ buy + peak), limits)))


@pytest.mark.parametrize("frame", [TIDY, TIDY.set_index(["day", "hour"]), TIDY.iloc[[2, 5, 0, 3, 4, 1]]])
def test_answers_come_back_in_the_form_of_the_requests(solver, frame):
    answers = solver.solve_many(frame)
    plan = answers.to_frame(tidy=["buy", "peak"])
    nothing = [np.nan] * 3
    expected = TIDY[["day", "hour"]].assign(
        status=["optimal"] * 3 + ["infeasible"] * 3, buy=[4, 5, 6, *nothing], peak=[6, 6, 6, *nothing]
    )
    pd.testing.assert_frame_equal(plan.reset_index(), expected)
    assert answers.to_frame().index.equals(DAYS)
    assert answers[1:].to_frame(tidy=["buy", "peak"]).equals(plan[3:])
    assert pickle.loads(pickle.dumps(answers)).to_frame(tidy=["buy", "peak"]).equals(plan)


def test_an_axis_that_the_requests_lack_is_numbered(solver):
    flow = solver.solve_many(TIDY).to_frame(tidy="flow")["flow"]
    assert flow.index.names == ["day", "axis0", "hour"]
    assert flow[DAYS[0], 1, 3] == pytest.approx(-6)


def test_the_index_is_that_of_the_requests_and_never_that_of_the_entries(solver):
    price = pd.Series(1.0, pd.date_range("2025-01-01", periods=3, freq="h"))
    answers = solver.solve_many({"price": price, "load": pd.DataFrame(np.ones((2, 3)), DAYS)})
    assert answers.to_frame().index.equals(DAYS)
    plain = solver.solve_many({"price": price, "load": np.ones((2, 3))}).to_frame(tidy="buy")
    assert plain.index.tolist() == [(request, entry) for request in range(2) for entry in range(3)]


@pytest.mark.parametrize("arrays", ["peak", ["buy", "flow"], []])
def test_the_arrays_must_have_one_shape(solver, arrays):
    with pytest.raises(StreamsketchError, match="needs arrays of one shape"):
        solver.solve_many(TIDY).to_frame(tidy=arrays)

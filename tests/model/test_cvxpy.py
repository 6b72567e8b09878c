"""`Model.from_cvxpy` against `problem.solve`."""

import sys
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions import ConeMatrixStuffing

from streamsketch import (
    CostError,
    Model,
    ModelError,
    Solver,
    Status,
    StreamsketchError,
    read_model,
    save_checkpoint,
    write_model,
)
from streamsketch.files.checkpoint import read_checkpoint
from tests.model.cvxpy_grid import grid

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*sparse:RuntimeWarning", "ignore:.*backend:UserWarning", "ignore:.*not DPP:UserWarning"
)

PATTERN = ([0, 2, 1], [1, 0, 1])


def transport():
    ship = cp.Variable((3, 4), nonneg=True, name="ship")
    price = cp.Parameter((3, 4), name="price")
    demand = cp.Parameter(4, nonneg=True, name="demand")
    limits = [cp.sum(ship, axis=0) == demand, cp.sum(ship, axis=1) <= [2, 3, 4], ship[0, 1] <= 0.5]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(price, ship)) + 7), limits)


def trading():
    hold = cp.Variable(5, name="hold")
    gain = cp.Parameter(5, name="gain")
    before = cp.Parameter(5, name="before")
    fee = cp.Parameter(name="fee")
    caution = cp.Parameter(nonneg=True, name="caution")
    profit = gain @ hold - 0.2 * cp.norm1(hold - before) - caution * cp.max(hold) - 3 * fee + 1
    return cp.Problem(cp.Maximize(profit), [cp.sum(hold) == 4, cp.norm_inf(hold) <= 2 + fee])


def piecewise():
    x = cp.Variable((2, 3), name="x")
    target = cp.Parameter((2, 3), name="target")
    loss = cp.sum(cp.maximum(x - target, 3 * (target - x))) + cp.sum_largest(x, 2) - cp.min(cp.cumsum(x, axis=1))
    return cp.Problem(cp.Minimize(loss + cp.sum(cp.pos(x[0] - x[1]))), [cp.abs(x.T) <= 1.2])


def bounds():
    cap = cp.Parameter(3, name="cap")
    floor = cp.Parameter(name="floor")
    x = cp.Variable(3, bounds=[-floor, cap], name="x")
    y = cp.Variable(3, bounds=[np.array([-np.inf, 0, -1]), 2], name="y")
    z = cp.Variable(nonpos=True, name="z")
    limits = [3 * x <= 2 * cap + 1, x <= 1.2, x <= 5, y >= cap - 2, y <= np.array([np.inf, 1, np.inf]), -z / 2 >= floor]
    return cp.Problem(cp.Maximize(np.array([1, -1, 2]) @ (x - y) + z), limits)


def structured():
    flow = cp.Variable((3, 3), symmetric=True, name="flow")
    scale = cp.Variable((3, 3), diag=True, name="scale")
    few = cp.Variable((3, 2), sparsity=PATTERN, name="few")
    toll = cp.Parameter((3, 3), symmetric=True, name="toll")
    level = cp.Parameter((3, 3), diag=True, name="level")
    some = cp.Parameter((3, 2), sparsity=PATTERN, name="some")
    loss = cp.sum(cp.multiply(toll - 1, flow)) + cp.sum(cp.abs(scale - level)) + cp.sum(cp.abs(few - 2 * some))
    return cp.Problem(cp.Minimize(loss), [flow >= -np.arange(9).reshape(3, 3), flow <= 4])


def three_axes():
    x = cp.Variable((2, 3, 2), name="x")
    need = cp.Parameter((2, 3, 2), name="need")
    return cp.Problem(cp.Minimize(cp.sum(x)), [x >= need, cp.sum(x, axis=1) >= 1])


def unconstrained():
    x = cp.Variable(name="x")
    return cp.Problem(cp.Minimize(cp.abs(x - cp.Parameter(name="p"))))


def priced_and_capped():
    cap, price = cp.Parameter(3, name="cap"), cp.Parameter(3, name="price")
    weight = cp.Parameter(nonneg=True, name="weight")
    x = cp.Variable(3, bounds=[-cap, 2 * cap + 1], name="x")
    return cp.Problem(cp.Maximize((price - 1) @ x - weight * cp.norm1(x) / 9), [cp.sum(x) <= 2])


def convolved():
    rain, tide = cp.Parameter(3, name="rain"), cp.Parameter(2, name="tide")
    x = cp.Variable(4, bounds=[cp.convolve([1, -1, 2], tide), 9], name="x")
    return cp.Problem(cp.Minimize(cp.convolve(rain, [2, 1]) @ x), [x >= cp.convolve([0.5, 1.5], rain)])


PROBLEMS = [transport, trading, piecewise, bounds, structured, three_axes, unconstrained, priced_and_capped, convolved]


def dense(value):
    return value.toarray() if sp.issparse(value) else value


def draw(problem, rng):
    """Sets the problem's parameters, and returns their values."""
    values = {}
    for parameter in problem.parameters():
        value = dense(parameter.project(rng.uniform(0.5, 1.5, parameter.shape)))
        parameter.value = values[parameter.name()] = value
    return values


def assert_same(problem, answer):
    """The objective is CVXPY's, and the variables are a feasible point that has it."""
    assert answer.objective == pytest.approx(problem.solve(cp.HIGHS), rel=1e-9, abs=1e-9)
    for variable in problem.variables():
        assert np.shape(answer[variable.name()]) == variable.shape
        variable.value = answer[variable]
    assert problem.objective.value == pytest.approx(answer.objective, abs=1e-9)
    assert all(np.max(constraint.violation()) <= 1e-9 for constraint in problem.constraints)


@pytest.mark.parametrize("make", PROBLEMS)
@pytest.mark.parametrize("with_values", [False, True])
def test_answers_are_those_of_cvxpy(make, with_values):
    problem = make()
    rng = np.random.default_rng(0)
    defaults = draw(problem, rng) if with_values else {}
    model = Model.from_cvxpy(problem)
    assert model.parameter_defaults.tolist() == model.check_costs(defaults).tolist()
    solver = Solver(model)
    for _ in range(4):
        assert_same(problem, solver.solve(draw(problem, rng)))


@pytest.mark.parametrize("make", PROBLEMS)
def test_the_files_for_the_worker_give_the_same_model(make, tmp_path):
    problem = make()
    draw(problem, np.random.default_rng(0))
    model = Model.from_cvxpy(problem)
    write_model(model, tmp_path / "m.mps", parameters=tmp_path / "m.yaml")
    back = read_model(tmp_path / "m.mps", parameters=tmp_path / "m.yaml")
    assert back.fingerprint == model.fingerprint
    assert_same(problem, Solver(back).solve(draw(problem, np.random.default_rng(1))))


def test_names_order_and_bounds():
    problem = transport()
    problem.constraints[1].label = "depot stock"
    model = Model.from_cvxpy(problem)
    assert model.parameter_names[:2] + model.parameter_names[-1:] == ["price[0,0]", "price[0,1]", "demand[3]"]
    assert model.row_names == [f"constraint0[{k}]" for k in range(4)] + [f"depot_stock[{k}]" for k in range(3)]
    assert (model.row_upper[4:].tolist(), model.lower.tolist(), model.upper[1]) == ([2, 3, 4], [0] * 12, 0.5)
    price, demand = problem.parameters()
    by_object = model.check_costs({price: np.arange(12).reshape(3, 4), demand: np.arange(12, 16)})
    assert by_object.tolist() == list(range(16))
    assert price.value is None


def test_a_problem_without_parameters_is_a_plain_model():
    x = cp.Variable(2, bounds=[0, 3], name="x")
    model = Model.from_cvxpy(cp.Problem(cp.Maximize(x[0] - x[1] + 1)))
    assert model.parameters is None
    answers = Solver(model).solve_many([{}, {"x": [-1, 2]}])
    assert (answers.objective.tolist(), answers[x].tolist()) == ([4, 7], [[3, 0], [0, 3]])


def test_a_sign_that_convexity_needs_becomes_a_row():
    problem = trading()
    model = Model.from_cvxpy(problem)
    assert [name for name in model.row_names if name.startswith("sign")] == ["sign:caution"]
    wrong, right = Solver(model).solve_many({"caution": [-1, 0]})
    assert (wrong.status, right.status) == (Status.INFEASIBLE, Status.OPTIMAL)
    assert "sign:caution" in wrong.reason
    assert np.isnan(wrong["hold"]).all()


def test_a_value_must_have_its_parameters_structure():
    model = Model.from_cvxpy(structured())
    with pytest.raises(CostError, match=r"'toll' must be symmetric, but toll\[1,0\] is 3"):
        model.check_costs({"toll": np.arange(9).reshape(3, 3)})
    with pytest.raises(CostError, match="'level' must be 0 outside its pattern"):
        model.check_costs({"level": np.ones((3, 3))})
    assert model.check_costs({"level": sp.eye_array(3)}).sum() == 3


X = cp.Variable(2, name="x")
P = cp.Parameter(2, name="p")


@pytest.mark.parametrize(
    ("objective", "constraints", "message"),
    [
        (cp.sum(X), [P @ X >= 1], r"'p\[0\]' multiplies a variable"),
        (cp.abs(P[1] * X[0]), [], r"'p\[1\]' multiplies a variable"),
        (cp.sum(X), [X >= 0, X[0] >= P[0] * P[1]], "constraint 1 is not linear in its parameters 'p'"),
        (X[0] / P[0], [], "the objective is not linear in its parameters"),
        (cp.sum_squares(X), [], "not a linear program"),
        (cp.sum(X), [cp.norm2(X) <= 1], "not a linear program: CVXPY needs SOC"),
        (cp.sum(X), [cp.exp(P) <= X], "not a linear program"),
        (cp.trace(cp.Variable((2, 2), PSD=True)), [], "not a linear program"),
        (X[0] * X[1], [], "not convex"),
        (cp.Variable(integer=True), [], "integer"),
        (cp.real(cp.Variable(complex=True)), [], "complex"),
        (X[0] + cp.Variable(name="x"), [], "2 variables or parameters are named 'x'"),
        (X[0], [cp.Parameter(name="low", value=-np.inf) <= X], "'low' is its default"),
        (P[0], [], "no variables"),
        (cp.Variable(name="y", bounds=[P[0] * P[1], 9]), [], "a bound of 'y' is not linear in its parameters 'p'"),
        (cp.Variable(name="y", bounds=[cp.abs(P[0]), 9]), [], "a bound of 'y' is not linear in its parameters 'p'"),
        (cp.sum(cp.convolve(P, X)), [], "the objective is not linear in its parameters 'p'"),
        (X[0], [cp.CallbackParam(lambda: 1, name="now") <= X], "'now' is a CallbackParam"),
    ],
    ids=range(18),
)
def test_what_is_no_lp_in_its_parameters_is_refused(objective, constraints, message):
    with pytest.raises(ModelError, match=message):
        Model.from_cvxpy(cp.Problem(cp.Minimize(objective), constraints))


def test_something_else_and_a_missing_extra(monkeypatch):
    with pytest.raises(ModelError, match="expected a cvxpy Problem"):
        Model.from_cvxpy(X)
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(StreamsketchError, match=r"streamsketch\[cvxpy\]"):
        Model.from_cvxpy(None)


def test_a_checkpoint_keeps_the_structure_of_arrays(tmp_path):
    model = Model.from_cvxpy(structured())
    save_checkpoint(Solver(model), tmp_path)
    request = {"toll": np.ones((3, 3)), "level": 2 * np.eye(3)}
    assert read_checkpoint(tmp_path).model.check_costs(request).tolist() == model.check_costs(request).tolist()


def test_a_model_that_has_shed_structured_parameters_is_written_and_read(tmp_path):
    model = Model.from_cvxpy(structured())
    for changed in model.at({}), model.with_parameters(vary=["cost:flow*"]):
        write_model(changed, tmp_path / "m.mps", parameters=tmp_path / "m.yaml")
        read = read_model(tmp_path / "m.mps", parameters=tmp_path / "m.yaml")
        assert (read.fingerprint, sorted(read.layouts)) == (changed.fingerprint, ["few", "flow", "scale"])


def test_nodal_prices_keep_one_sign():
    assert Solver(Model.from_cvxpy(grid())).solve({}).dual("balance") == pytest.approx([5, 7, 9])


WAYS_TO_WRITE = {
    "equation": lambda supply, load: supply == load,
    "limit first": lambda supply, load: load == supply,
    "at least": lambda supply, load: supply >= load,
    "at most": lambda supply, load: load <= supply,
    "variables on both sides": lambda supply, load: 2 * supply == load + supply,
}


@pytest.mark.parametrize("write", WAYS_TO_WRITE.values(), ids=WAYS_TO_WRITE)
@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_dual_is_what_one_more_unit_of_the_limit_adds_to_the_objective(write, one_by_one, sense):
    flow, made = cp.Variable(2, bounds=[-5, 5], name="flow"), cp.Variable(3, nonneg=True, name="made")
    load = cp.Parameter(3, name="load", value=[10.0, 20, 28])
    supply = made + np.array([[-1.0, 0], [1, -1], [0, 1]]) @ flow
    limits = [write(supply[i], load[i]) for i in range(3)] if one_by_one else [write(supply, load)]
    bill = 0.01 * cp.sum(flow) + np.array([5.0, 7, 9]) @ made
    solver = Solver(Model.from_cvxpy(cp.Problem(cp.Minimize(bill) if sense == 1 else cp.Maximize(-bill), limits)))
    answer = solver.solve({})
    assert answer.duals == pytest.approx(solver.solve_many(load.value + np.eye(3)).objective - answer.objective)


def test_an_inequality_with_variables_on_both_sides_has_one_sign_too():
    x, y = cp.Variable(2, name="x"), cp.Variable(2, bounds=[1, 2], name="y")
    limit = (cp.multiply([1, -1], x) >= y).set_label("limit")
    answer = Solver(Model.from_cvxpy(cp.Problem(cp.Minimize(2 * x[0] - 3 * x[1]), [limit]))).solve({})
    assert answer.dual("limit").tolist() == [2, 3]


def test_a_constraint_keeps_its_shape_when_some_of_its_rows_become_bounds(tmp_path):
    x = cp.Variable(2, name="x")
    limit = (np.array([[1, 1], [0, 1]]) @ x <= cp.Parameter(2, name="top", value=[5, 1])).set_label("x")
    model = Model.from_cvxpy(cp.Problem(cp.Maximize(x[0] + 3 * x[1]), [limit]))
    write_model(model, tmp_path / "m.mps", parameters=tmp_path / "m.yaml")
    for each in model, model.at({}), read_model(tmp_path / "m.mps", parameters=tmp_path / "m.yaml"):
        answer = Solver(each).solve({})
        np.testing.assert_array_equal(answer.dual("x"), [1, np.nan])
        assert answer.reduced_cost(x).tolist() == [0, 2]


def test_leaving_out_a_parameter_without_a_value_is_reported_once(caplog, tmp_path):
    x = cp.Variable(2, name="x")
    need, fee, rate = cp.Parameter(2, name="need"), cp.Parameter(name="fee"), cp.Parameter(name="rate", value=0)
    model = Model.from_cvxpy(cp.Problem(cp.Minimize(cp.sum(x) + fee + rate), [x >= need]))
    solver = Solver(model)
    assert solver.solve({"need": [0, 2], "fee": 0}).objective == solver.solve(np.array([0.0, 0, 0, 2])).objective == 2
    assert not caplog.messages
    for _ in range(2):
        assert solver.solve({"need": [1, 2]}).objective == 3
    assert solver.solve_many([{"fee": 4, "need[0]": 1}]).x.tolist() == [[1, 0]]
    assert [message.split("'")[1::2] for message in caplog.messages] == [["fee"], ["need[1]"]]
    assert "counts as 0" in caplog.messages[0]
    assert model.check_costs({}).tolist() == model.parameter_defaults.tolist() == [0, 0, 0, 0]

    write_model(model, tmp_path / "m.mps", parameters=tmp_path / "m.yaml")
    assert caplog.messages[-1].startswith("'fee', 'need[0]', 'need[1]' had no value")


@pytest.mark.parametrize("function", [cp.upper_tri, cp.diag, cp.trace, lambda square: cp.diag(square[0])])
def test_a_function_that_cvxpy_stuffs_wrongly_never_gives_another_lp(function):
    square = cp.Parameter((3, 3), name="square", value=np.arange(9.0).reshape(3, 3) ** 2)
    floor = function(square)
    x = cp.Variable(floor.shape, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= floor])
    try:
        outcome = Solver(Model.from_cvxpy(problem)).solve({})["x"]
    except ModelError as error:
        outcome = str(error)
    assert (
        "as matrices that give their values" in outcome
        if isinstance(outcome, str)
        else np.allclose(outcome, floor.value)
    )


def test_matrices_that_miss_their_expressions_are_refused(monkeypatch):
    stuff = ConeMatrixStuffing.apply

    def stuff_wrongly(self, problem):
        program, inverse = stuff(self, problem)
        program.A.data[0] *= 1.001
        return program, inverse

    monkeypatch.setattr(ConeMatrixStuffing, "apply", stuff_wrongly)
    with pytest.raises(ModelError, match="as matrices that give their values"):
        Model.from_cvxpy(transport())


def test_a_large_sum_of_products_takes_little_memory():
    """CVXPY's back ends would take 64 MB here, and 7 GB at 30,000 entries."""
    prices = np.random.default_rng(0).uniform(1, 9, (40, 100))
    ship, price = cp.Variable(prices.shape, nonneg=True, name="ship"), cp.Parameter(prices.shape, name="price")
    bill = cp.sum(cp.multiply(price, ship)) + cp.sum(cp.multiply(ship, 2 * price - 1))
    tracemalloc.start()
    model = Model.from_cvxpy(cp.Problem(cp.Minimize(bill), [cp.sum(ship, axis=0) == 1]))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6
    assert Solver(model).solve({"price": prices}).objective == pytest.approx((3 * prices - 1).min(axis=0).sum())

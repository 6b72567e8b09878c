import gc
import multiprocessing
import pickle
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from streamsketch import Answer, MissingExtra, Model, ModelError, Route, SettingsError, Solver, Status, register_cvxpy
from tests.dropin.cvxpy_cases import RandomProblem, assert_right, dense
from tests.model.test_cvxpy import PROBLEMS, draw

pytestmark = pytest.mark.filterwarnings(
    "error:streamsketch leaves",
    "ignore:.*backend:UserWarning",
    "ignore:.*sparse:RuntimeWarning",
    "ignore:invalid value:RuntimeWarning:cvxpy",
)

register_cvxpy()


def solve(problem, **keywords):
    value = problem.solve(method="streamsketch", **keywords)
    assert problem.solver_stats.solver_name == "STREAMSKETCH"
    assert value == problem.value == problem.solution.opt_val
    return value


def supply():
    make, demand, cap = cp.Variable(2, nonneg=True), cp.Parameter(value=7), cp.Parameter(2, value=[5, 5])
    return cp.Problem(cp.Minimize(make[0] + 3 * make[1]), [cp.sum(make) >= demand, make <= cap])


def duals_of(problem):
    return [np.asarray(constraint.dual_value).tolist() for constraint in problem.constraints]


def test_random_problems_get_cvxpys_optima_with_duals_that_prove_them():
    statuses = set()
    for seed in range(14):
        case = RandomProblem(seed)
        for _ in range(2):
            case.draw()
            solve(case.problem)
            statuses.add(case.problem.status)
            assert_right(case.problem)
    assert statuses == {cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED}


@pytest.mark.parametrize("make", PROBLEMS)
def test_structured_leaves_and_atoms(make):
    problem, rng = make(), np.random.default_rng(0)
    for _ in range(2):
        draw(problem, rng)
        solve(problem)
        kinds = [sp.issparse(variable.value) for variable in problem.variables()]
        assert_right(problem)
        assert kinds == [sp.issparse(variable.value) for variable in problem.variables()]


@pytest.mark.parametrize("goal", [cp.Minimize, lambda loss: cp.Maximize(-loss)])
def test_unique_values_and_duals_are_those_of_highs_in_the_same_types(goal):
    grid, level, spare = cp.Variable((2, 3)), cp.Variable(), cp.Variable(1)
    prices = np.array([[1, -2, 3], [-4, 5, 6.5]])
    limits = [2 * grid <= 6, -grid / 4 <= np.arange(6).reshape(2, 3), level == cp.sum(grid) / 10, spare >= level + 1]
    problem = cp.Problem(goal(cp.sum(cp.multiply(prices, grid)) + 2 * cp.sum(spare)), limits)

    def state():
        return [problem.value, *(x.value for x in problem.variables()), *(limit.dual_value for limit in limits)]

    solve(problem)
    ours = state()
    problem.solve(cp.HIGHS)
    for our_value, their_value in zip(ours, state(), strict=True):
        assert (type(our_value), np.shape(our_value)) == (type(their_value), np.shape(their_value))
        np.testing.assert_allclose(our_value, their_value, atol=1e-9)


def test_values_may_change_in_place_or_be_lifted_and_earlier_results_stay():
    problem = supply()
    [make], (demand, cap) = problem.variables(), problem.parameters()
    cap.value = np.array([np.inf, 5])
    assert (solve(problem), duals_of(problem)) == (7, [1, [0, 0]])
    first_plan = make.value
    cap.value[0] = 4
    assert (solve(problem), duals_of(problem)) == (13, [3, [2, 0]])
    demand.value = 10
    assert (solve(problem), problem.status, make.value) == (np.inf, cp.INFEASIBLE, None)
    cap.value = np.array([1, np.inf])
    assert (solve(problem), first_plan.tolist()) == (28, [7, 0])


def test_sparse_values_and_callbacks_are_read_at_each_solve():
    x, floor, readings = cp.Variable((2, 2)), cp.Parameter((2, 2)), [1.0]
    problem = cp.Problem(cp.Minimize(cp.sum(x) + cp.CallbackParam(lambda: readings[-1])), [x >= floor])
    for entry in 2, 5:
        floor.value = sp.csr_array([[0, entry], [0, 0]])
        readings.append(10.0 * entry)
        assert solve(problem) == 11 * entry
        assert x.value.tolist() == dense(floor.value).tolist()


@pytest.mark.parametrize(
    "limits",
    [lambda x: [x >= 2, 3 * x <= 3], lambda x: [x >= 1, cp.sum(x) == 1, x <= np.inf], lambda x: [x >= 0, 0 * x >= 1]],
)
@pytest.mark.parametrize("price", [1, cp.Parameter(value=1)])
def test_a_problem_that_is_infeasible_whatever_its_values_has_a_proof_too(limits, price):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(price * cp.sum(x)), limits(x))
    assert solve(problem) == -np.inf
    duals = [limit.dual_value for limit in problem.constraints]
    finite = [(limit, dual) for limit, dual in zip(problem.constraints, duals, strict=True) if np.any(dual)]
    for point in np.zeros(2), np.array([100.0, -7]):
        x.value = point
        assert sum(np.sum(dual * limit.expr.value) for limit, dual in finite) > 0


def test_empty_parts_and_a_constraint_that_is_listed_twice():
    x, nothing = cp.Variable(2), cp.Variable(0)
    floor = x >= 1
    problem = cp.Problem(cp.Minimize(cp.sum(x) + cp.sum(nothing)), [floor, nothing >= 0, floor, True])
    assert (solve(problem), duals_of(problem), nothing.value.shape) == (2, [[1, 1], [], [1, 1], 0], (0,))
    assert solve(cp.Problem(cp.Minimize(0), [x == [1, 2]])) == 0


def test_the_values_of_an_earlier_solve_are_no_obstacle_and_survive_a_refusal():
    x = cp.Variable((2, 3), value=np.ones((2, 3)))
    with pytest.raises(ModelError):
        Model.from_cvxpy(cp.Problem(cp.Minimize(cp.norm2(x[0]))))
    assert x.value.sum() == 6
    assert solve(cp.Problem(cp.Minimize(cp.sum_largest(x, 2)), [x >= np.arange(6).reshape(2, 3)])) == 9


def test_a_variable_keeps_its_sign_where_the_tolerance_is_needed():
    level, start = cp.Variable(nonneg=True), cp.Parameter(value=-1e-8)
    problem = cp.Problem(cp.Minimize(level), [1000 * level == 1000 * start])
    assert solve(problem) == pytest.approx(0, abs=1e-7)
    assert level.value == 0
    assert solve(problem, tolerance=0) == np.inf


X = cp.Variable(2, bounds=[0, 3])
P = cp.Parameter(2, value=[1, 2])


@pytest.mark.filterwarnings("ignore:.*not DPP")
@pytest.mark.parametrize(
    ("objective", "constraints", "keywords", "why"),
    [
        (cp.sum_squares(X - P), [], {}, "not a linear program"),
        (cp.Variable(integer=True, bounds=[0.5, 3]), [], {}, "integer"),
        (cp.sum(X), [P @ X >= 1], {"solver": cp.HIGHS, "time_limit": 9, "presolve": "off"}, "multiplies a variable"),
        (cp.sum(X), [P[0] * P[1] <= X], {}, "not linear in its parameters"),
        (cp.sum(P), [], {}, "no variables"),
        (cp.sum(X), [X >= P], {"max_iter": 50}, "'max_iter' is no setting"),
        (cp.sum(X), [X >= P], {"qcp": True}, "qcp=True"),
        (cp.Parameter(value=1e21) * X[0], [], {"solver": cp.HIGHS}, "must be finite"),
    ],
    ids=range(8),
)
def test_what_we_cannot_take_goes_to_cvxpy_with_one_warning(objective, constraints, keywords, why):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    with pytest.warns(UserWarning, match=why) as caught:
        values = [problem.solve(method="streamsketch", tolerance=1e-7, **keywords) for _ in range(3)]
    assert [each.filename for each in caught if "streamsketch" in str(each.message)] == [__file__]
    assert values == pytest.approx([cp.Problem(cp.Minimize(objective), constraints).solve(**keywords)] * 3, abs=1e-7)


@pytest.mark.filterwarnings("ignore:.*not DPP")
@pytest.mark.parametrize("keywords", [{}, {"solver": cp.HIGHS}, {"max_iter": 50}])
@pytest.mark.parametrize(("bound", "value"), [(P[1] * P[1], 4), (P[0] / P[1], 0.5), (cp.abs(P[1]), 2)], ids=range(3))
def test_a_bound_that_is_not_linear_in_its_parameters_is_refused_with_a_way_out(bound, value, keywords):
    x = cp.Variable(name="x", bounds=[0, bound])
    problem = cp.Problem(cp.Maximize(x))
    for _ in range(2):
        with pytest.raises(ModelError, match=r"a bound of 'x' is not linear.*write the bound as a constraint"):
            problem.solve(method="streamsketch", **keywords)

    y = cp.Variable()
    with pytest.warns(UserWarning, match="streamsketch leaves"):
        found = cp.Problem(cp.Maximize(y), [y <= bound]).solve(method="streamsketch", **keywords)
    assert found == pytest.approx(value)


def test_errors_are_cvxpys_own_and_leave_the_problem_usable():
    problem = supply()
    demand, _ = problem.parameters()
    for value in None, 7, None, 2:
        demand.value = value
        if value is None:
            with pytest.raises(cp.error.ParameterError):
                solve(problem)
        else:
            assert solve(problem) == {7: 11, 2: 2}[value]
    with pytest.raises(SettingsError, match="tolerance"):
        solve(problem, tolerance=-1)
    assert solve(problem) == 2
    with pytest.warns(UserWarning, match="not convex"), pytest.raises(cp.error.DCPError):
        cp.Problem(cp.Minimize(X[0] * X[1])).solve(method="streamsketch")


def test_the_arguments_for_another_solver_may_stay():
    problem = supply()
    assert solve(problem, solver=cp.OSQP, rho=5, eps_abs=1e-9, warm_start=True, verbose=False) == 11
    assert problem.solve(cp.HIGHS, True, method="streamsketch") == 11


def test_cvxpy_answers_what_was_not_proved_and_soon_takes_over(monkeypatch):
    tries, problem = [], supply()
    failed = Answer(Status.FAILED, np.zeros(2), np.nan, np.zeros(1), Route.FULL, False, "no luck")
    monkeypatch.setattr(Solver, "solve", lambda *_: tries.append(1) or failed)
    with pytest.warns(UserWarning, match="no answer was proved: no luck") as caught:
        assert [problem.solve(method="streamsketch") for _ in range(6)] == pytest.approx([11] * 6)
    assert (len(tries), len(caught)) == (3, 1)


def test_a_solved_problem_can_be_pickled_and_is_freed():
    problem = supply()
    solve(problem)
    twin = pickle.loads(pickle.dumps(problem))
    twin.parameters()[0].value = 2
    assert (solve(twin), solve(problem)) == (2, 11)
    reference = weakref.ref(problem)
    del problem
    gc.collect()
    assert reference() is None


def costs_of_demands(problem):
    costs = []
    for demand in range(11):
        problem.parameters()[0].value = demand
        costs.append(solve(problem))
    return costs


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_with_problems_of_their_own_and_a_forked_child():
    expected = [0, 1, 2, 3, 4, 5, 8, 11, 14, 17, 20]
    problems = [supply() for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(costs_of_demands, problems)) == [expected] * 4
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(costs_of_demands(problems[0]) != expected)
    )
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(MissingExtra, match=r"streamsketch\[cvxpy\]"):
        register_cvxpy()

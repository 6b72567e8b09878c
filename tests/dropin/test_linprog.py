import inspect
import multiprocessing
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from streamsketch import Answer, Route, Solver, Status, linprog
from streamsketch.dropin.linprog import cache
from tests.dropin.linprog_cases import STORAGES, assert_right, is_ours, random_calls

pytestmark = pytest.mark.usefixtures("fresh_cache")

FARM = {"c": [-3, -5], "A_ub": [[1, 1], [1, 3]], "b_ub": [10, 19], "bounds": (0, 6)}


def warmed(**call):
    linprog(**call)
    return linprog(**call)


def test_the_signature_is_scipys():
    ours, theirs = (inspect.signature(each).parameters for each in (linprog, scipy.optimize.linprog))
    assert [(each.name, each.default) for each in ours.values()] == [
        (each.name, each.default) for each in theirs.values()
    ]


@pytest.mark.usefixtures("no_patience")
def test_random_streams_get_scipys_optima_with_marginals_that_prove_them():
    statuses = set()
    for seed in range(30):
        for call in random_calls(seed, 8, largest=30 if seed % 5 == 0 else 10):
            result = linprog(**call)
            assert is_ours(result)
            assert_right(call, result)
            statuses.add(result.status)
    assert statuses == {0, 2, 3}


def test_scipy_answers_until_a_matrix_comes_back_even_with_a_lifted_row():
    call = FARM | {"b_ub": [np.inf, 19]}
    first, second = linprog(**call), linprog(**call)
    assert (is_ours(first), is_ours(second)) == (False, True)
    assert first.keys() == second.keys()
    assert first.slack.tolist() == first.ineqlin.residual.tolist() == pytest.approx([np.inf, 0])
    for name in "ineqlin", "eqlin", "lower", "upper":
        assert second[name].marginals == pytest.approx(first[name].marginals)
        assert second[name].residual == pytest.approx(first[name].residual)


def test_an_infeasible_result_names_the_rows_in_conflict():
    result = warmed(**FARM | {"b_ub": [10, -1]})
    assert (result.status, result.keys()) == (2, scipy.optimize.linprog(**FARM | {"b_ub": [10, -1]}).keys())
    assert "'A_ub[1]' <= -1" in result.message


def in_a_wider_array(matrix):
    return np.repeat(matrix, 2, axis=1)[:, ::2]


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize(
    "store", [*STORAGES, sp.dok_array, np.float32, np.int8, pytest.param(in_a_wider_array, id="view")]
)
def test_a_matrix_may_change_in_place_and_change_back(store):
    matrix = store(np.array(FARM["A_ub"], float))
    for entry, optimum in (3, -39), (5, -31), (3, -39):
        if isinstance(matrix, list):
            matrix[1][1] = entry
        elif sp.issparse(matrix) and matrix.format == "coo":
            matrix.data[-1] = entry
        else:
            matrix[1, 1] = entry
        results = [linprog(**FARM | {"A_ub": matrix}) for _ in range(2)]
        assert [result.fun for result in results] == pytest.approx([optimum] * 2)
        assert is_ours(results[1])


def test_the_same_bytes_in_another_role_are_another_matrix():
    square = np.array([[1.0, 2], [3, 1]])
    roles = [
        {"A_ub": square, "b_ub": [4, 9]},
        {"A_ub": square.T, "b_ub": [4, 9]},
        {"A_eq": square, "b_eq": [4, 9]},
        {"A_ub": square[:1], "b_ub": [4], "A_eq": square[1:], "b_eq": [9]},
        {"A_ub": sp.csr_array(square), "b_ub": [4, 9]},
        {"A_ub": sp.csr_array(square).T, "b_ub": [4, 9]},
    ]
    for role in 3 * roles:
        assert linprog([1, -1], **role).fun == pytest.approx(scipy.optimize.linprog([1, -1], **role).fun)


def test_arguments_and_results_are_the_callers_own():
    duplicated = sp.csr_array(([1.0, 0.5, 0.5, 0, 3, 1], [1, 0, 0, 1, 1, 0], [0, 4, 6]))
    costs, limits, bounds = np.array([-3.0, -5]), np.array([10.0, 19]), np.array([[0.0, 6], [0, 6]])
    earlier = warmed(c=costs, A_ub=duplicated, b_ub=limits, bounds=bounds)
    assert (duplicated.nnz, duplicated.indices.tolist()) == (6, [1, 0, 0, 1, 1, 0])
    duplicated.data[:] = duplicated.data  # it is still writeable
    costs[0], limits[0], bounds[1, 1] = 1, 5, 2
    later = linprog(costs, duplicated, limits, bounds=bounds)
    later.x[:] = later.ineqlin.marginals[:] = np.nan
    assert (earlier.x.tolist(), earlier.ineqlin.marginals.tolist(), later.fun) == ([5.5, 4.5], [-2, -1], -10)


UNUSUAL = [
    {"bounds": None},
    {"bounds": []},
    {"bounds": [[]]},
    {"bounds": [(None, 4)]},
    {"bounds": [[1], [4]]},
    {"bounds": [(1, None), (np.nan, 2)]},
    {"bounds": (-1e30, 1e30)},
    {"c": [[-3], [-5]], "b_ub": [[10, 19]]},
    {"c": -1, "A_ub": [[2]], "b_ub": 3},
    {"A_ub": None, "b_ub": None},
    {"A_ub": np.zeros((0, 2)), "b_ub": [], "A_eq": sp.csr_array((0, 2))},
    {"A_ub": np.zeros((2, 2))},
    {"A_ub": np.array([[True, True], [False, True]])},
    {"A_ub": np.array([[1, 1], [1, 3]], object)},
    {"A_eq": sp.csr_array([[1, -1]]), "b_eq": [0]},
    {"method": "HiGHS-ds", "integrality": [0, 0]},
    {
        "options": {
            "presolve": False,
            "disp": False,
            "time_limit": 9,
            "dual_feasibility_tolerance": 1e-9,
            "maxiter": None,
        }
    },
]


@pytest.mark.parametrize("change", UNUSUAL, ids=str)
def test_unusual_forms_are_read_as_scipy_reads_them(change):
    ours, theirs = warmed(**FARM | change), scipy.optimize.linprog(**FARM | change)
    assert is_ours(ours)
    for key in "x", "fun", "slack", "con":
        assert ours[key] == pytest.approx(theirs[key])


NOT_OURS = [
    {"integrality": 1},
    {"method": "revised simplex"},
    {"method": "quick"},
    {"method": None},
    {"callback": print},
    {"x0": [0, 0]},
    {"options": {"maxiter": 1, "presolve": False}},
    {"options": {"time_limit": -1}},
    {"options": {"presolve": "yes"}},
    {"options": {"colour": None}},
    {"options": 3},
    {"c": []},
    {"c": None},
    {"c": "ab"},
    {"c": [1, np.nan]},
    {"c": [1, np.inf]},
    {"c": [1, 1e25]},
    {"c": [1, 2, 3]},
    {"c": np.ones((2, 2))},
    {"A_ub": [[1, np.nan], [1, 3]]},
    {"A_ub": sp.csr_array([[1, np.inf], [1, 3]])},
    {"A_ub": [[1], [1, 3]]},
    {"A_ub": [1, 1], "b_ub": [1]},
    {"A_ub": [], "b_ub": []},
    {"A_ub": None},
    {"b_ub": None},
    {"b_ub": [1, np.nan]},
    {"b_ub": [1, -np.inf]},
    {"A_eq": [[1, 1]], "b_eq": [np.inf]},
    {"bounds": (np.inf, None)},
    {"bounds": [(0, 1)] * 3},
    {"bounds": [(0, 1), (0,)]},
    {"bounds": object()},
]


def outcome(function, call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(**call)
        except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
            return type(error), str(error)
    return result.status, result.message, result.fun, [str(each.message) for each in caught]


@pytest.mark.parametrize("change", NOT_OURS, ids=range(len(NOT_OURS)))
def test_what_we_cannot_take_gets_scipys_own_result_or_error(change):
    expected = outcome(scipy.optimize.linprog, FARM | change)
    assert [outcome(linprog, FARM | change) for _ in range(3)] == [expected] * 3
    assert is_ours(warmed(**FARM))
    assert outcome(linprog, FARM | change) == expected


def test_the_tolerance_is_that_of_highs_unless_an_option_sets_it():
    rounded = {"c": [1], "A_eq": [[1], [1]], "b_eq": [1, 1 + 1e-8]}
    assert warmed(**rounded).status == 0
    assert warmed(**rounded, options={"primal_feasibility_tolerance": 1e-10}).status == 2


def test_a_time_limit_that_is_reached_gives_status_1():
    rng = np.random.default_rng(0)
    lp = {"c": rng.normal(size=60), "A_ub": rng.normal(size=(40, 60)), "b_ub": np.ones(40), "bounds": (-1, 1)}
    result = warmed(**lp, options={"time_limit": 1e-9})
    assert (result.status, result.x, is_ours(result)) == (1, None, True)


def test_scipy_answers_what_was_not_proved_and_soon_takes_over(monkeypatch):
    tries = []
    failed = Answer(Status.FAILED, np.zeros(2), np.nan, np.zeros(2), Route.FULL, False)
    monkeypatch.setattr(Solver, "solve", lambda *_: tries.append(1) or failed)
    assert [linprog(**FARM).fun for _ in range(9)] == pytest.approx([-39] * 9)
    assert len(tries) == 3


def test_it_may_be_put_in_scipys_place(monkeypatch):
    monkeypatch.setattr(scipy.optimize, "linprog", linprog)
    assert scipy.optimize.linprog(**FARM, integrality=1).fun == -38


def numbered(number):
    return FARM | {"A_ub": [[1, 1], [1, 3 + number]]}


def test_few_solvers_and_sightings_are_kept(fresh_cache, monkeypatch):
    monkeypatch.setattr(cache, "MOST_SIGHTINGS", 5)
    built = sum(is_ours(warmed(**numbered(number))) for number in range(30))
    assert built == cache.MOST_SOLVERS + 1  # the first that was dropped had not paid, so two calls now earn none
    assert (len(fresh_cache._solvers), len(fresh_cache._sightings)) == (cache.MOST_SOLVERS, 5)
    assert all([is_ours(linprog(**FARM)) for _ in range(6)][3:])


def test_solvers_that_pay_restore_the_patience(fresh_cache):
    for number in range(cache.MOST_SOLVERS + 1):
        warmed(**numbered(number))
    assert not is_ours(warmed(**numbered(20)))
    for _ in range(20):
        linprog(**numbered(5))
    assert is_ours(warmed(**numbered(21)))


def test_large_solvers_make_room_for_the_one_in_use(fresh_cache, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 1000)
    warmed(**numbered(0))
    warmed(**numbered(1))
    assert len(fresh_cache._solvers) == 1
    assert is_ours(linprog(**numbered(1)))


def test_threads_may_share_matrices_and_push_out_each_others(monkeypatch):
    monkeypatch.setattr(cache, "MOST_SOLVERS", 2)
    monkeypatch.setattr(cache, "_LONGEST_PATIENCE", 2)
    calls = [call for seed in range(3) for call in random_calls(seed, 20)]
    orders = [np.roll(np.arange(len(calls)), 10 * shift) for shift in range(4)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(lambda order: {k: linprog(**calls[k]) for k in order}, orders))
    finally:
        sys.setswitchinterval(interval)
    ours = [(calls[k], result) for each in results for k, result in each.items() if is_ours(result)]
    assert len(ours) > len(calls)
    for call, result in ours:
        assert_right(call, result)


def solve_in_child():
    results = warmed(**FARM), warmed(**numbered(2))
    sys.exit([(is_ours(result), round(result.fun, 9)) for result in results] != [(True, -39), (True, -31)])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_may_be_forked_while_another_thread_is_in_a_call():
    from streamsketch.dropin.linprog.cache import CACHE

    holds, may_go = threading.Event(), threading.Event()

    def hold():
        with CACHE._lock:
            holds.set()
            may_go.wait()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streamsketch.dropin.linprog.function.CACHE", CACHE)  # only the real one is mended in a child
        warmed(**FARM)
        threading.Thread(target=hold).start()
        holds.wait()
        child = multiprocessing.get_context("fork").Process(target=solve_in_child)
        child.start()
        may_go.set()
    child.join(60)
    child.kill()
    assert child.exitcode == 0

"""Reduced costs, duals by name, rays and selections, judged by HiGHS and by the model's own numbers."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from streamsketch import Answer, Model, Route, Solver, Status, StreamsketchError
from streamsketch.model.outputs import Outputs

# Supplies of wind and gas have to meet a load, and surplus can be sold without limit at the price of `sell`.
GRID = replace(
    Model.from_arrays([1, 4, 0], A_eq=[[1, 1, -1]], b_eq=[7], A_ub=[[1, 0, 0]], b_ub=[5]),
    column_names=["made[0]", "made[1]", "sell"],
    row_names=["wind", "load"],
).with_parameters(vary=["cost:sell", "rhs:wind"])
REQUESTS = pd.DataFrame([[0, 5], [0, -1], [-9, 5], [0, 8]], list("abcd"), GRID.parameter_names)


def random_stream(seed, count=24):
    """Ranges, equations and free columns in uneven units, with requests of every status."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 16, 2)
    row_units, column_units = (10.0 ** rng.integers(-3, 4, length) for length in (rows, columns))
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.6)
    kinds = np.array([(-1, 1), (0, 0), (-np.inf, 1), (-1, np.inf), (-np.inf, 1), (-1, np.inf)])
    row_limits = kinds[rng.integers(6, size=rows)].T * row_units
    bounds = np.array([(0, 2), (0, np.inf), (-np.inf, 1), (-np.inf, np.inf)])[rng.integers(4, size=columns)].T
    sense = ["min", "max"][seed % 2]
    model = Model(
        row_units[:, None] * matrix / column_units, *row_limits, *(bounds * column_units), np.ones(columns), sense
    )
    costs = rng.normal(size=(count, columns)) / column_units
    if seed % 3 == 0:
        return model, costs
    shifts = {f"shift{i}": {"default": 0, "rhs": {f"r{i}": row_units[i]}} for i in range(rows)}
    return model.with_parameters(shifts, vary=["cost:*"]), np.hstack([rng.normal(size=(count, rows)), costs])


def highest(weights, lower, upper):
    return weights[weights > 0] @ upper[weights > 0] + weights[weights < 0] @ lower[weights < 0]


def without_rounding(matrix, vector):
    product = matrix @ vector
    return np.where(np.abs(product) <= 1e-12 * (np.abs(matrix) @ np.abs(vector)), 0, product)


def assert_proves_its_status(answer, lp):
    matrix, sign = lp.matrix.toarray(), 1 if lp.sense == "min" else -1
    if answer.status == "optimal":
        assert answer.ray is None
        reduced, duals = sign * answer.reduced_costs, sign * answer.duals
        terms = np.abs(lp.costs) + np.abs(duals) @ np.abs(matrix)
        assert (np.abs(sign * lp.costs - duals @ matrix - reduced) <= 1e-9 * terms).all()
        dual_bound = -highest(-reduced, lp.lower, lp.upper) - highest(-duals, lp.row_lower, lp.row_upper)
        assert sign * dual_bound == pytest.approx(answer.objective, abs=1e-7)
        return
    assert np.isnan(answer.reduced_costs).all()
    assert np.abs(answer.ray).max() == 1
    if answer.status == "infeasible":
        least_demanded = -highest(-answer.ray, lp.row_lower, lp.row_upper)
        assert highest(without_rounding(matrix.T, answer.ray), lp.lower, lp.upper) < least_demanded
    else:
        assert sign * lp.costs @ answer.ray < 0
        moves = np.append(answer.ray, without_rounding(matrix, answer.ray))
        limits = np.where(moves > 0, np.append(lp.upper, lp.row_upper), np.append(lp.lower, lp.row_lower))
        assert np.isinf(limits[moves != 0]).all()


def test_each_answer_proves_its_status_in_the_models_own_units():
    met = set()
    for seed in *range(40), 820, 1220:  # in the last two, the duals are off by 1e-10
        model, requests = random_stream(seed)
        solver = Solver(model, tolerance=1e-7 * (seed % 4 == 0))
        answers = [*map(solver.solve, requests[:8]), *solver.solve_many(requests[8:])]
        for request, answer in zip(requests, answers, strict=True):
            assert_proves_its_status(answer, model.at(request))
            met.add((answer.status, answer.route))
    assert met == {(status, route) for status in Status for route in Route if status != "failed"}


def test_rays_come_back_from_other_threads():
    requests = np.tile(REQUESTS.to_numpy(float), (1500, 1))
    answers = Solver(GRID, threads=2, learning=False).solve_many(requests)
    for row in range(1, len(requests), 101):
        assert_proves_its_status(answers[row], GRID.at(requests[row]))


def test_reduced_costs_are_those_of_highs():
    rng = np.random.default_rng(0)
    lp = {"A_ub": rng.normal(size=(8, 12)), "b_ub": rng.uniform(1, 2, 8), "bounds": (-1, 1)}
    costs = rng.normal(size=(10, 12))
    for cost, ours in zip(
        costs, Solver(Model.from_arrays(costs[0], **lp)).solve_many(costs).reduced_costs, strict=True
    ):
        theirs = linprog(cost, **lp)
        assert ours == pytest.approx(theirs.lower.marginals + theirs.upper.marginals, rel=1e-9, abs=0)


def test_crossed_bounds_need_no_weights():
    answer = Solver(Model.from_arrays([1], [[1]], [9], vary=["upper:x0"])).solve([-1])
    assert (answer.status, answer.ray.tolist()) == ("infeasible", [0])


def test_a_buffer_of_requests_may_be_used_again():
    solver, buffer = Solver(Model.from_arrays([1, 1], bounds=(0, 1))), np.array([[1.0, -2]])
    one, many = solver.solve(buffer[0]), solver.solve_many(buffer)
    buffer[:] = 7
    solver.solve(buffer[0])
    assert one.reduced_costs.tolist() == many.reduced_costs[0].tolist() == [1, -2]


@pytest.mark.parametrize("change", [[0, 1, 1, 0], [1, 0, 0, np.nextafter(1, 2)], [1, 0, np.nan, 1]])
def test_a_large_batch_is_not_copied_so_a_change_in_it_is_refused(change):
    costs = np.tile([1.0, 0, 0, 1], (400, 100))
    answers = Solver(Model.from_arrays(costs[0]), learning=False).solve_many(costs)
    costs[7, :4] = change
    assert answers[8].reduced_costs.tolist() == answers[8:].reduced_costs[0].tolist() == costs[8].tolist()
    for changed in answers, answers[7], answers[[1, 7]]:
        with pytest.raises(StreamsketchError, match="has been changed since it was solved"):
            _ = changed.reduced_costs
    with pytest.raises(StreamsketchError, match="without its request"):
        _ = pickle.loads(pickle.dumps(answers)).reduced_costs


def test_duals_and_reduced_costs_by_name():
    model = replace(Model.from_arrays([-1, -2, -3, -4], np.eye(4), [1] * 4), row_names=["cap[1]", "cap[0]", "a", "a"])
    answers = Solver(model).solve_many([model.costs, 2 * model.costs])
    assert (answers[0].dual("cap").tolist(), answers[0].dual("a"), answers[0].dual("a#2")) == ([-2, -1], -3, -4)
    assert answers.dual("cap").tolist() == [[-2, -1], [-4, -2]]
    with pytest.raises(KeyError, match="did you mean 'cap'"):
        answers.dual("capp")
    assert Solver(GRID).solve([0, 8]).reduced_cost("made").tolist() == [0, 3]


@pytest.mark.parametrize(
    ("choice", "rows"),
    [
        (np.array([False, True, True, False]), [1, 2]),
        ([True, False, False, True], [0, 3]),
        (REQUESTS["rhs:wind"] > 0, [0, 2, 3]),
        ([3, -2, 1, 1], [3, 2, 1, 1]),
        (np.array([2], np.uint8), [2]),
        (slice(None, 0, -1), [3, 2, 1]),
        ([], []),
        (np.zeros(4, bool), []),
    ],
)
def test_a_selection_keeps_all_that_belongs_to_its_rows(choice, rows):
    answers = Solver(GRID).solve_many(REQUESTS)
    everything = {"duals": True, "reduced_costs": True, "ray": True}
    expected = answers.to_frame(**everything).iloc[rows]
    for chosen in answers[choice], answers[::-1][::-1][choice], pickle.loads(pickle.dumps(answers[choice])):
        pd.testing.assert_frame_equal(chosen.to_frame(**everything), expected, check_dtype=bool(rows))
        for place, (row, answer) in enumerate(zip(rows, chosen, strict=True)):
            np.testing.assert_equal(
                [answer.ray, chosen[place].reduced_costs], [answers.ray[row], answers[row].reduced_costs]
            )


@pytest.mark.parametrize("choice", [[True], [4], [0.5], [[0]], (0, 1), ["sell"]])
def test_a_wrong_selection_is_an_index_error(choice):
    with pytest.raises(IndexError):
        Solver(GRID).solve_many(REQUESTS)[choice]


def test_a_frame_adds_its_new_columns_at_the_end():
    answers = Solver(GRID).solve_many(REQUESTS)
    plain = answers.to_frame()
    assert list(plain) == ["status", "objective", "made[0]", "made[1]", "sell", "reason"]
    assert plain["reason"].str.contains("'wind'").tolist() == [False, True, False, False]
    assert list(answers[:1].to_frame()) == list(plain)
    full = answers.to_frame(duals=True, reduced_costs=True, ray=True)
    assert full.loc["a"].iloc[5:10].to_dict() == {
        "dual:wind": -3,
        "dual:load": 4,
        "reduced_cost:made[0]": 0,
        "reduced_cost:made[1]": 0,
        "reduced_cost:sell": 4,
    }
    assert full.loc["b"].iloc[2:-1].dropna().to_dict() == {"dual_ray:wind": -1, "dual_ray:load": 0}
    assert full.loc["c"].iloc[2:-1].dropna().to_dict() == {"ray:made[0]": 0, "ray:made[1]": 1, "ray:sell": 1}


def test_a_column_called_reason_keeps_its_name():
    model = Model.from_arrays([1], column_names=["reason"], vary=["upper:reason"])
    assert list(Solver(model).solve_many([[1]]).to_frame()) == ["status", "objective", "reason", "reason#2"]


def test_restricted_answers_give_their_part_of_each_vector():
    whole = Solver(GRID).solve_many(REQUESTS)
    outputs = Outputs(GRID, ["sell"], ["wind"])
    for answers in whole.restricted(outputs), whole[[0, 1, 2]].restricted(outputs):
        assert (answers[0].reduced_costs.tolist(), answers[0].dual("wind")) == ([4], -3)
        assert [answers[1].ray.tolist(), answers[2].ray.tolist()] == [[-1], [1]]
    with pytest.raises(KeyError, match="not among the outputs"):
        answers.dual("load")


def test_a_single_answer_takes_its_ray_but_not_its_model_into_a_pickle():
    solver = Solver(GRID)
    for duplicate in copy.deepcopy, lambda answer: pickle.loads(pickle.dumps(answer)):
        assert duplicate(solver.solve([-9, 5])).ray.tolist() == [0, 1, 1]
        optimal = duplicate(solver.solve([0, 5]))
        assert optimal.ray is None
        with pytest.raises(StreamsketchError, match="without its model"):
            _ = optimal.reduced_costs
    with pytest.raises(StreamsketchError, match="without its ray"):
        _ = Answer(Status.UNBOUNDED, np.zeros(1), -np.inf, np.zeros(0), Route.FULL, False).ray


def test_a_bound_that_a_parameter_moves_keeps_its_reduced_cost():
    sun = {"sun": {"default": 0.55, "upper": {"x0": 390}, "lower": {"x1": 0.1}}}
    model = Model.from_arrays([0, 70, 50], A_eq=[[1, 1, 1]], b_eq=[500], bounds=[(0, 214.5), (1, 9), (0, None)])
    answers = Solver(model.with_parameters(sun)).solve_many(np.random.default_rng(0).random((200, 1)))
    assert (answers.reduced_costs == [-50, 20, 0]).all()

"""The proof, handed right and wrong answers."""

import numpy as np
import pytest

from streamsketch import Model, Solver
from streamsketch.jit.boxes import opened
from streamsketch.jit.compiling import ENTRIES, entry
from streamsketch.jit.lanes import LANES
from streamsketch.lp.batch import Batch
from streamsketch.lp.proof import Prover
from streamsketch.lp.proof.block import prove_block
from streamsketch.lp.proof.ray import is_improving_ray
from streamsketch.lp.proof.single import prove_each
from streamsketch.lp.standard_form import standard_form_of
from tests.problems import dense_lp, grid_flow, noisy

# The optimum is (2, 6), where the last two rows are tight.
PLAN = Model.from_arrays([-3, -5], A_ub=[[1, 0], [0, 2], [3, 2]], b_ub=[4, 12, 18])
X, Y = np.array([2.0, 6.0]), np.array([0, -1.5, -1])


def own_entry(function):
    """Compiled and cached like the package's entries, without counting among them."""
    compiled = entry(function)
    ENTRIES.remove(compiled)
    return compiled


@own_entry
def prove_together(box, arrays, known):
    case = opened(box)
    return prove_block(case.form, case.proof, arrays, 0, len(arrays.x), known)


@own_entry
def prove_in_turn(box, arrays, known):
    case = opened(box)
    return prove_each(case.form, case.proof, arrays, 0, len(arrays.x), known, True)


def judged(prove, model, costs, points, duals):
    """The verdict on up to eight answers, its candidates, and the answers as the proof wrote them."""
    form, rows = standard_form_of(model), Batch(model, np.array(costs, float)).rows
    prover = Prover(form)
    rows.x[:] = np.asarray(points) / form.column_scale
    prover._proof.y.reshape(-1, LANES)[: form.m, : len(costs)] = (np.asarray(duals) / form.dual_scale[: form.m]).T
    verdict = prove(prover._box, rows, np.zeros(form.d + form.m, bool))
    return verdict, set(prover._proof.candidates[: verdict.candidates]), rows


def passes(model, cost, x, duals):
    """Both ways through the proof have to agree."""
    verdicts = (judged(prove, model, [cost], [x], [duals])[0] for prove in (prove_together, prove_in_turn))
    (passed,) = {not (verdict.infeasible | verdict.improvable | verdict.doubtful) for verdict in verdicts}
    return passed


@pytest.mark.parametrize("units", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("x", "y", "right"),
    [
        (X, Y, True),
        ([4, 3], Y, False),
        ([4, 3], [4.5, 0, -2.5], False),
        ([0, 0], [0, 0, 0], False),
        ([2.00001, 6], Y, False),
        ([1.99999, 6], Y, False),
        ([4, 6], [-3, -2.5, 0], False),
        (X, -Y, False),
        (X, Y * (1 + 1e-7), False),
        (X, [-1, -11 / 6, -2 / 3], False),
        ([np.nan, 6], Y, False),
        ([2, np.inf], Y, False),
        (X, [np.nan, -1.5, -1], False),
        (X, [0, -np.inf, -1], False),
    ],
)
def test_only_the_optimum_with_its_own_duals_passes(x, y, right, units):
    assert passes(PLAN, units * PLAN.costs, x, units * np.array(y)) is right


def test_a_column_past_its_bound_fails_however_little():
    model = Model.from_arrays([0, 1], bounds=(0, 1))
    assert passes(model, model.costs, [0.5, 0], [])
    assert not passes(model, model.costs, [-1e-300, 0], [])


def test_huge_duals_on_redundant_rows_do_not_widen_the_tolerance():
    model = Model.from_arrays([1, 2], A_eq=[[1, 1], [1, 1]], b_eq=[1, 1])
    assert passes(model, model.costs, [1, 0], [1, 0])
    assert not passes(model, model.costs, [0, 1], [2 + 2.0**50, -(2.0**50)])


def test_a_penalty_does_not_hide_a_small_mistake():
    model = Model.from_arrays([1, 1.00001, 1e9], A_eq=[[1, 1, 1]], b_eq=[1])
    assert passes(model, model.costs, [1, 0, 0], [1])
    assert not passes(model, model.costs, [0, 1, 0], [1.00001])


def test_every_other_answer_of_a_stream_fails_for_this_cost():
    model = dense_lp(19)
    costs = noisy(model, 12, 0.5)
    answers = Solver(model).solve_many(costs)
    for i, j in np.ndindex(12, 12):
        assert passes(model, costs[i], answers.x[j], answers.duals[i]) == np.allclose(answers.x[i], answers.x[j])
        assert passes(model, costs[i], answers.x[i], answers.duals[j]) == (i == j)


@pytest.mark.parametrize(
    ("ray", "right"),
    [
        ([1, 1, 0], True),
        ([1, 1, 1e-17], True),
        ([1, 0.99, 0], False),
        ([0, 1, 0], False),
        ([1, 0, 1], False),
        ([np.nan, 1, 0], False),
    ],
)
def test_a_ray_must_improve_and_stay_feasible(ray, right):
    model = Model.from_arrays([-1, 0, 0], A_ub=[[1, -1, -1]], b_ub=[0], bounds=[(0, None), (0, None), (0, 5)])
    form = standard_form_of(model)
    assert is_improving_ray(form, form.cost_scale * model.costs, ray / form.column_scale) is right


def test_a_huge_column_loosens_only_the_rows_that_it_is_in():
    model = Model.from_arrays([0, 0, -1], A_eq=[[1, -1, 0]], b_eq=[0], A_ub=[[0, 0, 1]], b_ub=[1])
    assert passes(model, model.costs, [1e12, 1e12 + 1e-3, 1], [-1, 0])
    assert not passes(model, model.costs, [1e12, 1e12 + 100, 1], [-1, 0])
    assert not passes(model, model.costs, [1e12, 1e12, 1.00001], [-1, 0])
    assert not passes(model, model.costs, [1e12, 1e12, 0.99999], [-1, 0])


@pytest.mark.parametrize("model", [dense_lp(8), dense_lp(19), grid_flow(5)], ids=["whole vectors", "ragged", "sparse"])
def test_one_wrong_entry_fails_its_own_answer_wherever_it_stands(model):
    costs = noisy(model, LANES, 0.5)
    answers = Solver(model).solve_many(costs)
    for j in range(model.num_columns + model.num_rows):
        entries = np.hstack([answers.x, answers.duals])
        entries[j % LANES, j] += 100
        points, duals = np.hsplit(entries, [model.num_columns])
        both = [judged(prove, model, costs, points, duals) for prove in (prove_together, prove_in_turn)]
        for verdict, _, rows in both:
            assert verdict.infeasible | verdict.improvable == 1 << j % LANES
            np.testing.assert_array_equal(rows.x, points)
            np.testing.assert_allclose(rows.objective, (costs * points).sum(axis=1), rtol=1e-13)
        assert both[0][1] == both[1][1]

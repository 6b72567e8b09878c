"""The proof, handed wrong answers from each family."""

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.lp.proof.ray import contradiction, is_improving_ray
from streamsketch.lp.standard_form import standard_form_of
from tests.lp.test_proof import passes
from tests.problems import solver_on
from tests.units.families import FAMILIES
from tests.units.rational import RationalLP


@pytest.mark.parametrize("family", FAMILIES)
def test_another_costs_optimum_is_refused_with_either_costs_duals(family):
    refused = 0
    for seed in range(12):
        model, costs = FAMILIES[family](np.random.default_rng(seed), 6)
        judge = RationalLP(model)
        if not judge.is_feasible:
            continue
        answers = solver_on("reduced", model).solve_many(costs)
        optimal = np.flatnonzero(answers.status == "optimal")
        for i, j in zip(optimal, np.roll(optimal, 1), strict=True):
            optimum, terms = judge.solve(costs[i])
            if abs(costs[i] @ answers.x[j] - optimum) > 1e-6 * max(terms, np.abs(costs[i] * answers.x[j]).sum()):
                assert not passes(model, costs[i], answers.x[j], answers.duals[i])
                assert not passes(model, costs[i], answers.x[j], answers.duals[j])
                refused += 1
    assert refused >= 10


@pytest.mark.parametrize("family", FAMILIES)
def test_an_optimum_with_one_entry_off_by_a_millionth_is_refused(family):
    refused = 0
    for seed in range(12):
        model, costs = FAMILIES[family](np.random.default_rng(seed), 3)
        if not RationalLP(model).is_feasible:
            continue
        for cost, answer in zip(costs, solver_on("reduced", model).solve_many(costs), strict=True):
            if answer.status == "optimal" and (terms := np.abs(cost * answer.x)).any():
                x = answer.x * (1 + 1e-6 * (terms == terms.max()))
                refused += 1
                assert not passes(model, cost, x, answer.duals)
    assert refused >= 10


def test_a_wrong_signed_dual_on_a_row_with_dust_is_refused():
    model = Model.from_arrays([1, 2], A_ub=[[1, 1], [1e4, 6.1e-17]], b_ub=[10, 4e4], sense="max")
    assert passes(model, model.costs, [0, 10], [2, 0])
    assert not passes(model, model.costs, [4, 6], [2, -1e-4])


@pytest.mark.parametrize(("tilt", "is_ray"), [(1e-9, False), (1e-12, False), (0, True), (-1e-12, True)])
def test_nearly_parallel_rows_give_no_false_ray(tilt, is_ray):
    model = Model.from_arrays([-1, -1], A_ub=[[1, -1], [-1, 1 + tilt]], b_ub=[1, 1])
    form = standard_form_of(model)
    assert is_improving_ray(form, form.cost_scale * model.costs, 1 / form.column_scale) is is_ray
    for route in "reduced", "full":
        answer = solver_on(route, model).solve_many([[1, 1], model.costs])[1]
        assert answer.objective == (-np.inf if is_ray else pytest.approx(RationalLP(model).solve(model.costs)[0]))


@pytest.mark.parametrize(
    ("limit", "weights", "is_proof"),
    [(3, [1, -1], True), (3, [1, -0.5], False), (3, [-1, 1], False), (4, [1, -1], False)],
)
def test_a_contradiction_must_hold_all_over_the_bounds(limit, weights, is_proof):
    model = Model(np.ones((2, 2)), [4, -np.inf], [np.inf, limit], [0, 0], [np.inf] * 2, [0, 0])
    form = standard_form_of(model)
    found = contradiction(form, weights / form.dual_scale[:2])
    assert (found is not None) is is_proof

"""The entries of a request's LP, judged in rational numbers, in Python and on both routes of the solver."""

from dataclasses import replace
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

from streamsketch import Model, ModelError, Route, Solver, read_model, save_checkpoint, write_model
from streamsketch.files.checkpoint import Checkpoint, open_checkpoint
from streamsketch.files.checkpoint.model_snapshot import restore_model, snapshot_model

ACCURACY = Fraction(1, 10**13)
SEEDS = range(12)


def in_a_file(number):
    return float(f"{number:.15g}")


def decimal(rng, places=3):
    return Fraction(int(rng.integers(1, 10 ** (places + 1))), 10**places) * int(rng.choice([-1, 1]))


def showing(own, defaults, factors):
    """A model whose answers show the entry `own + factors @ (request - defaults)` as each kind of target.

    It is x0 as a lower bound, x1 as an upper bound, the dual of row 0 as a cost, and the objective as the offset.
    """
    parameters = {
        f"p{k}": {"default": d, "lower": {"x0": f}, "upper": {"x1": f}, "cost": {"x2": f}, "offset": f}
        for k, (d, f) in enumerate(zip(map(float, defaults), map(float, factors), strict=True))
    }
    bounds = [(own, None), (None, own), (None, None)]
    return Model.from_arrays([1, -1, own], A_eq=[[0, 0, 1]], b_eq=[0], bounds=bounds, offset=own, parameters=parameters)


def as_right_hand_side(model):
    """The model `x = entry`, for the entry that a model of `showing` has."""
    moves = zip(model.parameter_names, model.parameter_defaults, model.parameters.offset, strict=True)
    parameters = {name: {"default": default, "rhs": {"r0": factor}} for name, default, factor in moves}
    return Model.from_arrays([1], A_eq=[[1]], b_eq=[model.offset], bounds=(None, None), parameters=parameters)


def shown(model, requests):
    """The entry for each request, after checking that every target and every way of computing it has those digits."""
    requests = np.array(requests, dtype=float)
    equation = as_right_hand_side(model)
    values = []
    for request in requests:
        at, row = model.at(request), equation.at(request)
        assert at.lower[0] == at.upper[1] == at.costs[2] == at.offset == row.row_lower[0] == row.row_upper[0]
        values.append(at.offset)
    solver = Solver(model, learning=False)
    first = solver.solve(requests[0])
    assert (first.route, first.x[0], first.x[1]) == (Route.FULL, values[0], values[0])
    answers = solver.solve_many(requests)
    assert (answers.route == Route.REDUCED).all()
    assert answers.x[:, 0].tolist() == answers.x[:, 1].tolist() == values
    assert answers.duals[:, 0].tolist() == answers.objective.tolist() == values
    assert Solver(equation).solve_many(requests).objective == pytest.approx(values, rel=3e-11, abs=0)
    return values


def exactly(own, defaults, factors, request):
    terms = zip(factors, request, defaults, strict=True)
    return Fraction(own) + sum(Fraction(f) * (Fraction(v) - Fraction(d)) for f, v, d in terms)


def assert_accurate(values, exact):
    for value, right in zip(values, exact, strict=True):
        assert abs(Fraction(value) - right) <= ACCURACY * abs(right), (value, float(right))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_entry_keeps_its_digits_however_much_its_terms_cancel(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    factors, defaults = rng.normal(size=(2, count)) * 10.0 ** rng.integers(-3, 4, (2, count))
    own = rng.normal() * np.abs(factors) @ np.abs(defaults)
    requests = defaults * rng.normal(size=(43, count))
    for request in requests:  # the last parameter takes away all but a small share
        entry = exactly(own, defaults, factors, request)
        request[-1] -= float(entry / Fraction(factors[-1])) * (1 - 10 ** rng.uniform(-10, 0))
    values = shown(showing(own, defaults, factors), requests)
    assert_accurate(values, [exactly(own, defaults, factors, request) for request in requests])


@pytest.mark.parametrize("seed", SEEDS)
def test_huge_defaults_take_no_digits_from_small_requests_or_constants(seed):
    rng = np.random.default_rng(seed)
    factors = [int(rng.integers(1, 3)), float(decimal(rng)), -1]
    defaults = [10.0 ** rng.integers(8, 16), 0.0, 2.0]
    own = factors[0] * defaults[0] + rng.choice([1.5, -1.5, 7])
    requests = rng.normal(size=(20, 3)) * 10.0 ** rng.integers(-3, 6, (20, 1))
    values = shown(showing(own, defaults, factors), requests)
    assert_accurate(values, [exactly(own, defaults, factors, request) for request in requests])


def test_a_huge_parameter_left_at_its_default_takes_no_digits_from_the_others():
    own, defaults, factors = 5.0, [1e18 / 7, 0.0], [0.3, 1.0]
    requests = [[defaults[0], -5 + 10.0**-digits] for digits in range(13)]
    values = shown(showing(own, defaults, factors), requests)
    assert_accurate(values, [exactly(own, defaults, factors, request) for request in requests])


@pytest.mark.parametrize("written", [float, in_a_file])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_multiple_of_its_parameters_is_one_to_the_last_digits_and_the_defaults_give_the_model(seed, written):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 4)
    factors = [abs(decimal(rng)) for _ in range(count)]
    defaults = [abs(decimal(rng)) / int(rng.choice([1, 3, 7])) * 10 ** int(rng.integers(17)) for _ in range(count)]
    own = written(float(np.dot(factors, defaults)))
    small = rng.uniform(size=(10, count)) * 10.0 ** rng.integers(-12, 3, (10, 1))
    values = shown(showing(own, defaults, factors), [[0] * count, defaults, *small])
    assert values[:2] == [0, own]
    assert_accurate(values[2:], [np.dot(factors, list(map(Fraction, request))) for request in small])


@pytest.mark.parametrize("written", [float, in_a_file])
@pytest.mark.parametrize("seed", SEEDS)
def test_an_entry_that_is_zero_in_decimal_numbers_is_zero(seed, written):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 6)
    factors = [*(decimal(rng) for _ in range(count)), 1]
    defaults = [decimal(rng) / 3 for _ in factors]
    constant = decimal(rng)
    own = written(float(constant + np.dot(factors, defaults)))
    requests = [[decimal(rng) for _ in range(count)] for _ in range(20)]
    requests = [[*request, -constant - np.dot(factors[:-1], request)] for request in requests]
    assert shown(showing(own, defaults, factors), [*requests, defaults]) == [0] * 20 + [own]


@pytest.mark.parametrize(
    ("own", "defaults", "factors", "values", "entry"),
    [
        (214.5, [0.55], [390], [0], 0),
        (130, [0.333333333333333], [390], [0], 0),
        (0, [0, 0, 0], [1, 1, -1], [0.1, 0.2, 0.3], 0),
        (0, [0.3], [-1], [0.1 + 0.2], 0),
        (1000000000.1, [1e9], [1], [-0.1], 0),
        (in_a_file(2.0**63), [2.0**63], [1], [2], 2),
        (1e15 + 1.5, [1e15], [1], [0], 1.5),
        (1e15 + 1.5, [1e15], [1], [-1.5 + 2**-20], 2**-20),
        (1e12 + 1.5, [1e12], [1], [-1.5 + 2**-20], 2**-20),
        (1e15, [1e15 + 1.5], [1], [0], -1.5),
        (0, [0, 0], [1, -1], [1e15 + 1, 1e15], 1),
        (1e-17, [0.1, 0.2, 0.3], [1, 1, -1], [0.1, 0.2, 0.3], 1e-17),
    ],
)
def test_rounding_is_told_from_a_true_small_number(own, defaults, factors, values, entry):
    assert shown(showing(own, defaults, factors), [values] * 3) == [entry] * 3


def test_the_defaults_give_both_sides_of_a_varied_range():
    lower, width = np.random.default_rng(0).exponential(size=(2, 50)).round(3)
    plain = Model(np.ones((50, 1)), -lower, 0.01 * width, lower=[0], upper=[1], costs=[1])
    model = plain.with_parameters(vary=["rhs:*"])
    assert model.at(model.parameter_defaults).fingerprint == plain.fingerprint


@pytest.mark.parametrize("default", [0.3, 1e15, 1e18 / 7])
def test_a_varied_entry_is_the_value_sent_whatever_its_default(default):
    model = Model.from_arrays([-1], bounds=(None, default), vary=["upper:x0"])
    requests = np.random.default_rng(0).normal(size=(40, 1)) * 10.0 ** np.arange(-25, 15)[:, None]
    assert Solver(model).solve_many(requests).x.tolist() == requests.tolist()


def plant(least, written_for, capacity=390):
    sun = {"sun": {"default": written_for, "upper": {"x0": capacity}}}
    bounds = [(least, capacity * written_for), (0, None)]
    return Model.from_arrays([0, 50], A_eq=[[1, 1]], b_eq=[5000], bounds=bounds, parameters=sun)


@pytest.mark.parametrize("written", [float, in_a_file])
@pytest.mark.parametrize("seed", SEEDS)
def test_bounds_that_cross_only_by_rounding_meet_at_the_one_that_is_fixed(seed, written):
    rng = np.random.default_rng(seed)
    for _ in range(5):
        capacity, share = int(rng.integers(1, 999)), abs(decimal(rng, 2)) / int(rng.choice([10, 70]))
        least = written(float(capacity * share))
        solver = Solver(plant(least, rng.choice([0.55, 1, 300]), capacity))
        requests = float(share) * np.array([[1], [2], [1], [1 - 1e-12], [1]])
        answers = solver.solve_many(requests)
        assert answers.status.tolist() == ["optimal"] * 3 + ["infeasible", "optimal"]
        assert (answers.x[[0, 2, 4], 0] >= least).all()
        assert answers.x[[0, 2, 4], 0] == pytest.approx(least, rel=1e-13)
        assert answers.route[[0, 2]].tolist() == [Route.FULL, Route.REDUCED]


def test_a_computed_bound_gives_way_to_a_value_that_was_sent():
    sun = {"sun": {"default": 1, "upper": {"x0": 390}}}
    model = Model.from_arrays([1], bounds=(0, 390), parameters=sun, vary=["lower:x0"])
    assert np.nextafter(136.5, 200) > 390 * 0.35
    at = model.at([0.35, np.nextafter(136.5, 200)])
    assert at.lower == at.upper == np.nextafter(136.5, 200)


def test_whole_numbers_that_cross_do_not_meet():
    model = Model.from_arrays([1], bounds=(0, 1), vary=["lower:x0", "upper:x0"])
    assert Solver(model).solve_many([[0, 1], [4e15 + 1, 4e15]]).status.tolist() == ["optimal", "infeasible"]


def cvxpy_model(default):
    """At the optimum, x is cap - 1.3 four times: from two bounds, an inequality and an equation."""
    x, cap = cp.Variable(5, name="x"), cp.Parameter(name="cap", value=default)
    limits = [x[0] >= cap - 1.3, 2 * x[1] + 2.6 <= 2 * cap, x[2] + x[4] + 1.3 <= cap, x[3] + 1.3 == cap, x[4] == 0]
    return Model.from_cvxpy(cp.Problem(cp.Minimize(x[0] - x[1] - x[2] + (cap + 0.7) * x[4] + cap + 0.1), limits))


def assert_knows_its_constants(model):
    caps = [7.3, 1.3, 1.3 + 1e-9, 0.0, 1e6]
    answers = Solver(model).solve_many(np.array(caps)[:, None])
    for cap, answer in zip(caps, answers, strict=True):
        at = model.at([cap])
        assert_accurate([*answer.x[:4], at.lower[0], at.upper[1]], [Fraction(cap) - Fraction(1.3)] * 6)
        assert_accurate([at.costs[4], at.offset], [Fraction(cap) + Fraction(0.7), Fraction(cap) + Fraction(0.1)])
    at_defaults = model.entries_at(model.parameter_defaults)
    assert all(np.array_equal(at_defaults[target], own) for target, own in model.entries.items())


@pytest.mark.parametrize("default", [None, 2.0, 1e9 / 7, 1e15, 1e18])
def test_cvxpys_constants_outlast_a_large_default_a_checkpoint_and_a_file(default, tmp_path):
    model = cvxpy_model(default)
    assert_knows_its_constants(model)
    save_checkpoint(Solver(model), tmp_path / "state")
    assert_knows_its_constants(open_checkpoint(tmp_path / "state", None, Checkpoint.learned, set_aside=False)[0].model)
    for name in "p.yaml", "p.json":
        write_model(model, tmp_path / "m.mps", parameters=tmp_path / name)
        read = read_model(tmp_path / "m.mps", parameters=tmp_path / name)
        assert read.fingerprint == model.fingerprint
        if default is None or default > 100:
            assert_knows_its_constants(read)
        assert ("constants" in (tmp_path / name).read_text()) == (default is not None and default > 100)


def test_bounds_that_only_a_large_default_makes_equal_part_again():
    x, cap, price = cp.Variable(name="x"), cp.Parameter(name="cap", value=1e18), cp.Parameter(name="price")
    model = Model.from_cvxpy(cp.Problem(cp.Minimize(price * x), [x >= cap - 1.5, x <= cap]))
    answers = Solver(model).solve_many({"cap": [4, 5, 6, 7], "price": [1, -1, 1, -1]})
    assert answers.x.ravel().tolist() == [2.5, 5, 4.5, 7]


def test_a_saved_model_needs_no_constants_and_they_are_no_part_of_the_fingerprint():
    model = cvxpy_model(2.0)
    snapshot = snapshot_model(model)
    del snapshot["parameters"]["constants"]
    restored = restore_model(snapshot)
    assert restored.fingerprint == model.fingerprint
    assert restored.at([7.3]).lower[0] == pytest.approx(6)


def test_a_changed_entry_outranks_the_constant_that_came_with_it():
    model = cvxpy_model(2.0)
    assert replace(model, offset=10).at([3]).offset == 11


def test_a_limit_that_its_default_makes_infinite_is_not_dropped():
    x, cap = cp.Variable(2, name="x"), cp.Parameter(name="cap", value=1e18)
    with pytest.raises(ModelError, match="'constraint0' a limit of 1e\\+20 or more"):
        Model.from_cvxpy(cp.Problem(cp.Maximize(cp.sum(x)), [cp.sum(x) <= 390 * cap, x <= 1000]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("constants: [1]", "constants: expected a mapping"),
        ("constants: {rhs: {}}", "constants.rhs: unknown key"),
        ("constants: {upper: {x9: 1}}", "constants.upper.x9: the model has no column"),
        ("constants: {offset: much}", "constants.offset: expected a number"),
    ],
)
def test_bad_constants_name_their_key(text, message, tmp_path):
    write_model(Model.from_arrays([1], bounds=(0, 1)), tmp_path / "m.mps")
    (tmp_path / "p.yaml").write_text(f"vary: ['upper:*']\n{text}\n")
    with pytest.raises(ModelError, match=message):
        read_model(tmp_path / "m.mps", parameters=tmp_path / "p.yaml")

from dataclasses import astuple, replace

import numpy as np
import pytest

from streamsketch import Answer, CostError, InfeasibleModel, Model, ModelError, Route, Status

INF = np.inf


def plant():
    """The rows are an equation, an upper limit, a range and a free row."""
    return Model(
        np.ones((4, 3)),
        row_lower=[120, -INF, 5, -INF],
        row_upper=[120, 300, 400, INF],
        lower=[0.1, 0, -INF],
        upper=[713.5, 80, INF],
        costs=[0.3, 2, 40],
        offset=7,
        column_names=["wind1", "wind[2]", "unit"],
        row_names=["bus", "line", "band", "total"],
    )


DECLARED = {
    "gas": {"default": 21.3, "cost": {"wind1": 2.1, "unit": 1.9}, "offset": 2},
    "load": {"default": 1, "rhs": {"b*": 120, "line": -10}, "row_upper": {"band": 1}, "lower": {"wind[2]": 3}},
}


def test_an_entry_is_its_own_value_plus_the_factors_times_the_moves():
    model = plant().with_parameters(DECLARED, vary=["upper:wind*"])
    assert model.parameter_names == ["gas", "load", "upper:wind1", "upper:wind[2]"]
    assert model.parameter_defaults.tolist() == [21.3, 1, 713.5, 80]
    moved = model.at([22.3, 1.5, 9, 8])
    assert moved.parameters is None
    assert moved.costs == pytest.approx([2.4, 2, 41.9])
    assert moved.offset == pytest.approx(9)
    assert (moved.lower.tolist(), moved.upper.tolist()) == ([0.1, 1.5, -INF], [9, 8, INF])
    assert (moved.row_lower.tolist(), moved.row_upper.tolist()) == ([180, -INF, 65, -INF], [180, 295, 460.5, INF])


def test_the_defaults_give_the_model_to_the_last_digit():
    model = plant().with_parameters(DECLARED, vary=["upper:wind*", "cost:*", "offset", "rhs:bus"])
    same = model.at(model.parameter_defaults)
    assert same.fingerprint == plant().fingerprint
    assert (same.costs.tolist(), same.offset) == ([0.3, 2, 40], 7)


def test_a_varied_entry_is_the_value_given_to_the_last_digit_and_an_equation_stays_one():
    written_out = {"cap": {"default": 80, "upper": {"wind[2]": 1}}}
    model = plant().with_parameters(written_out, vary=["upper:wind1", "rhs:bus", "rhs:line", "rhs:band"])
    for value in 0.1 + np.random.default_rng(0).exponential(size=20) * np.arange(20):
        moved = model.at([value] * 5)
        assert {*moved.upper[:2], *moved.row_upper[:2], moved.row_lower[0], moved.row_lower[2]} == {value}
        assert moved.row_upper[2] == pytest.approx(value + 395)


def test_a_plain_models_parameters_are_its_costs():
    model = plant()
    assert (model.parameters, model.parameter_names) == (None, model.column_names)
    assert model.parameter_defaults.tolist() == [0.3, 2, 40]
    assert model.at([1, 2, 3]).costs.tolist() == [1, 2, 3]


def test_bounds_may_cross_at_the_defaults_only_with_parameters():
    model = Model.from_arrays([1], bounds=(2, 1), vary=["upper:x0"])
    assert model.at([3]).upper == 3
    assert model.entries_at([0])["upper"] == 0
    with pytest.raises(InfeasibleModel, match="between 2 and 0"):
        model.at([0])


def test_the_fingerprint_covers_the_parameters_and_the_objective_that_they_move():
    def gas(name="gas", **keys):
        return plant().with_parameters({name: {"default": 1, "cost": {"unit": 2}} | keys})

    models = [plant(), gas(), gas("oil"), gas(default=2), gas(cost={"unit": 3}), gas(cost={"wind1": 2}), gas(offset=1)]
    models += [gas(cost={}, upper={"wind1": 2}), gas(cost={}, lower={"wind1": 2}), replace(gas(), costs=[1, 2, 3])]
    assert len({model.fingerprint for model in models}) == len(models)
    assert gas(upper={"wind1": 0}).fingerprint == gas().fingerprint


@pytest.mark.parametrize(
    ("values", "cause"),
    [([1, 2, 3], "length 3, but the model has 2 parameters"), ([1, np.nan], "nan for parameter 'load'")],
)
def test_a_bad_request_speaks_of_parameters(values, cause):
    with pytest.raises(CostError, match=cause):
        plant().with_parameters(DECLARED).check_costs(values)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cost": {"Unitt": 1}}, "parameters.p.cost.Unitt: the model has no column 'Unitt'; did you mean 'unit'?"),
        ({"rhs": {"buss": 1}}, "parameters.p.rhs.buss: the model has no row 'buss'; did you mean 'bus'?"),
        ({"rhs": {"unit": 1}}, "it fits a column, but rhs goes by row"),
        ({"cost": {"sun*": 1}}, "parameters.p.cost.sun*: the pattern matches no column"),
        ({"cost": {"wind?": 1}}, "only * is a wildcard"),
        ({"cost": {"wind*": 1, "wind1": 2}}, "column 'wind1' is given twice, here and as 'wind*'"),
        ({"upper": {"unit": 1}}, "parameters.p.upper.unit: the upper bound of column 'unit' is infinite"),
        ({"row_lower": {"line": 1}}, "the lower bound of row 'line' is infinite"),
        ({"rhs": {"total": 1}}, "each side of row 'total' is infinite"),
        ({"costs": {}}, "parameters.p.costs: unknown key; did you mean 'cost'?"),
        ({"cost": 3}, "parameters.p.cost: expected a mapping"),
        ({"cost": {0: 1}}, "a name must be text"),
        ({"cost": {"unit": "2,1"}}, "parameters.p.cost.unit: expected a number"),
        ({"default": True}, "parameters.p.default: expected a number"),
        ({"default": np.nan}, "parameters.p.default: expected a number"),
        ({"offset": {"unit": 1}}, "parameters.p.offset: expected a number"),
    ],
)
def test_a_bad_parameter_names_its_key(keys, message):
    with pytest.raises(ModelError) as error:
        plant().with_parameters({"p": {"default": 0} | keys})
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no parameter is declared"),
        ({"parameters": {"p": {}}}, "parameters.p.default: missing"),
        ({"parameters": ["p"]}, "parameters: expected a mapping"),
        ({"vary": "cost:*"}, "vary: expected a list"),
        ({"vary": [{"upper": "wind*"}]}, "no space after the colon"),
        ({"vary": ["wind*"]}, "expected TARGET:NAME"),
        ({"vary": ["upper:sun*"]}, "vary: 'upper:sun*': the pattern matches no column"),
        ({"vary": ["rhs:total"]}, "each side of row 'total' is infinite; name one"),
        ({"vary": ["cost:*", "cost:unit"]}, "vary: 'cost:unit': the parameter 'cost:unit' is given twice"),
        ({"parameters": {"cost:unit": {"default": 0}}, "vary": ["cost:u*"]}, "'cost:unit' is given twice"),
    ],
)
def test_a_bad_declaration_names_its_key(arguments, message):
    with pytest.raises(ModelError) as error:
        plant().with_parameters(**arguments)
    assert message in str(error.value)


def test_an_answer_knows_its_model_but_unpacks_as_before():
    model = plant()
    answer = Answer(Status.OPTIMAL, np.zeros(3), 7.0, np.zeros(4), Route.FULL, False, "", model)
    assert answer.model is replace(answer, hard=True).model is model
    assert len(astuple(answer)) == 7
    assert Answer(*astuple(answer)).model is None

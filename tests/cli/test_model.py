import json

from tests.cli.invoke import invoke
from tests.files.samples import FARM_LP, farm


def test_size_sense_fingerprint_and_column_order(tmp_path):
    path = tmp_path / "farm.lp"
    path.write_bytes(FARM_LP.encode())
    text = invoke("model", path).stdout
    for fact in "1 row, 3 columns, 3 nonzeros", "maximize", farm().fingerprint:
        assert fact in text
    assert [line.split() for line in text.splitlines()[-3:]] == [
        ["0", "wheat", "3"],
        ["1", "corn", "2"],
        ["2", "café", "1"],
    ]
    facts = json.loads(invoke("model", path, "--json", "--sense", "MIN").stdout)
    assert (facts["sense"], facts["fingerprint"]) == ("min", farm().fingerprint)
    assert facts["column_names"] == ["wheat", "corn", "café"]


def test_names_cannot_steer_the_terminal():
    result = invoke("model", "-", stdin="min\n a\x1bc\nend\n")
    assert "a\\x1bc" in result.stdout


def test_an_integer_model_needs_the_option():
    text = FARM_LP.replace("End", "General\n corn\nEnd")
    assert "--relax-integrality" in invoke("model", "-", stdin=text, status=1).stderr
    assert farm().fingerprint in invoke("model", "-", "--relax-integrality", stdin=text).stdout


def test_parameters_are_listed_in_the_order_of_a_request(tmp_path):
    path = tmp_path / "farm.yaml"
    path.write_text('vary: ["cost:c*"]\nparameters: {rain: {default: 0.5, cost: {wheat: 2}}}')
    text = invoke("model", "-", "--parameters", path, stdin=FARM_LP).stdout
    assert [line.split() for line in text.splitlines()[-4:]] == [
        ["index", "parameter", "default"],
        ["0", "rain", "0.5"],
        ["1", "cost:corn", "2"],
        ["2", "cost:café", "1"],
    ]
    facts = json.loads(invoke("model", "-", "--parameters", path, "--json", stdin=FARM_LP).stdout)
    assert (facts["parameter_names"], facts["parameter_defaults"]) == (["rain", "cost:corn", "cost:café"], [0.5, 2, 1])

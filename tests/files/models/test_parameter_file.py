import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streamsketch import InfeasibleModel, Model, ModelError, StreamsketchError, read_model, write_model
from tests.files.samples import highs_reading
from tests.problems import degenerate_lp

GRID = """Minimize
 30 unit3 + 40 unit7 + 0 no
Subject To
 bus1: unit3 + wind7 = 120
 007: unit7 + no >= 80
Bounds
 wind7 <= 50
End
"""
YAML = """parameters:
  gas:  {default: 21.3, cost: {unit3: 2.1, unit7: 1.9}}
  load: {default: 1.0, rhs: {bus1: 120, 007: 8e1}}
vary: ["upper:wind*"]
"""
TREE = {
    "parameters": {
        "gas": {"default": 21.3, "cost": {"unit3": 2.1, "unit7": 1.9}},
        "load": {"default": 1, "rhs": {"bus1": 120, "007": 80}},
    },
    "vary": ["upper:wind*"],
}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.lp").write_text(GRID)


def read(content, name="grid.yaml"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_model("grid.lp", parameters=name)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("grid.yaml", YAML),
        ("grid.yaml", YAML.replace("\n", "\r\n").encode("utf-16")),
        ("grid.yaml", YAML + "# long enough for the other parser\n" * 2000),
        ("grid.yaml", json.dumps(TREE).replace('"default"', "default")),
        ("grid.json", json.dumps(TREE, indent="\t").encode("utf-8-sig")),
        ("grid.json.gz", gzip.compress(json.dumps(TREE).encode())),
        ("grid", json.dumps(TREE)),
    ],
    ids=["yaml", "windows", "long", "flow", "json", "gzip", "no suffix"],
)
def test_every_form_gives_the_same_model(name, content):
    model = read(content, name)
    assert model.parameter_names == ["gas", "load", "upper:wind7"]
    assert model.fingerprint == read_model("grid.lp").with_parameters(**TREE).fingerprint


def test_names_stay_as_they_are_written_and_merges_work():
    lines = "on: &base {default: 010, cost: {no: 1}}", "1.10: {<<: *base, default: 2}", "null: *base"
    model = read("\n  ".join(["vary:\nparameters:", *lines]))
    assert (model.parameter_names, model.parameter_defaults.tolist()) == (["on", "1.10", "null"], [10, 2, 10])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nothing", "grid.yaml: the file is empty"),
        ("parameters:\nvary: []", "no parameter is declared"),
        ("- upper:wind7", "holds the keys parameters and vary"),
        ("paramters: {}", "unknown key 'paramters'; did you mean 'parameters'?"),
        ("gas: {default: 1}", "goes under `parameters`"),
        (YAML.replace("load", "gas"), "grid.yaml: line 3: the key gas appears twice"),
        (YAML.replace("unit7", "unit3"), "line 2: the key unit3 appears twice"),
        ('{"parameters": {"a": {"default": 1}, "a": {"default": 2}}}', "the key 'a' appears twice"),
        (YAML.replace("unit7", "unit77"), "grid.yaml: parameters.gas.cost.unit77: the model has no column"),
        (YAML.replace("2.1", "2,1"), "parameters.gas.cost.1: expected a number"),
        (YAML.replace("21.3", ".inf"), "parameters.gas.default: expected a number"),
        (YAML.replace("  gas", "\tgas"), "line 2: "),
        (YAML.replace("unit3", "*3"), "put a value that starts with * in quotes"),
        ("vary:\n  - upper: wind*", "no space after the colon"),
        ("vary: " + "[" * 100_000, "grid.yaml: "),
        (b"\x93NUMPY\x01\x00", "not a YAML text file"),
        (YAML + "arrays: {flow: {shape: [2]}}", "arrays.flow: no column or parameter"),
        (YAML + "arrays: {flow: {shape: [2, 3], symmetric: true}}", "must be square"),
        (YAML + "arrays: {flow: {shape: 2}}", "arrays.flow.shape: expected a list"),
    ],
    ids=range(19),
)
def test_a_bad_file_names_its_fault(content, message):
    with pytest.raises(ModelError) as error:
        read(content)
    assert message in str(error.value)


def test_a_missing_file_broken_json_and_a_mapping():
    with pytest.raises(ModelError, match=r"cannot read none\.yaml"):
        read_model("grid.lp", parameters="none.yaml")
    with pytest.raises(ModelError, match=r"not valid JSON.*line 2"):
        read('{"vary":\n ["cost:*",]}', "grid.json")
    with pytest.raises(ModelError, match="with_parameters"):
        read_model("grid.lp", parameters=TREE)


def test_crossed_bounds_are_read_only_with_parameters():
    Path("grid.lp").write_text(GRID.replace("wind7 <= 50", "60 <= wind7 <= 50"))
    assert read(YAML).at([1, 1, 70]).upper[-1] == 70
    with pytest.raises(InfeasibleModel):
        read_model("grid.lp")


@pytest.mark.parametrize("seed", range(20))
def test_a_written_model_comes_back_whole(seed):
    rng = np.random.default_rng(seed)
    plain = degenerate_lp(rng, bounded=False)
    plain = replace(plain, costs=rng.normal(size=plain.num_columns), matrix=plain.matrix / 3, upper=plain.upper + 0.1)
    sides = {"upper": plain.upper, "lower": plain.lower, "row_lower": plain.row_lower, "rhs": plain.row_upper}
    keys = {
        target: {f"{'r' if target[0] == 'r' else 'x'}{i}": rng.normal() for i in np.flatnonzero(np.isfinite(entries))}
        for target, entries in sides.items()
    }
    model = plain.with_parameters({"no": {"default": 1e-7, "offset": 2} | keys}, vary=["cost:*"])
    name = "m.json" if seed % 2 else "m.yaml"
    write_model(model, "m.mps", parameters=name)
    back = read_model("m.mps", parameters=name)
    assert (back.fingerprint, back.sense, back.row_names) == (model.fingerprint, model.sense, model.row_names)
    theirs = highs_reading("m.mps").getLp()
    assert (list(theirs.col_lower_), list(theirs.col_upper_)) == (plain.lower.tolist(), plain.upper.tolist())


@pytest.mark.parametrize(
    ("arguments", "path", "parameters", "message"),
    [
        ({}, "m.lp", None, "must end in .mps"),
        ({}, "m.mps", "m.yaml", "no parameters"),
        ({"vary": ["cost:*"]}, "m.mps", None, "needs a second file"),
        ({"vary": ["cost:*"]}, "m.mps", "m.mps", "a file each"),
        ({"column_names": ["unit 1"]}, "m.mps", None, "without spaces"),
        ({}, "none/m.mps", None, "cannot write"),
    ],
)
def test_what_cannot_be_written_is_refused(arguments, path, parameters, message):
    with pytest.raises(StreamsketchError, match=message):
        write_model(Model.from_arrays([1], **arguments), path, parameters=parameters)
    assert not Path("m.mps").exists()

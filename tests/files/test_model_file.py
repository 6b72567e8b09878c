import bz2
import gzip
import logging
import lzma
from contextlib import suppress

import highspy
import numpy as np
import pulp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamsketch import InfeasibleModel, Model, ModelError, Solver, read_model
from streamsketch.files import model_file
from tests.files.samples import FARM_LP, assert_same_model, damaged, farm, general_model, highs_reading, optimum

FARM_MPS = """\
NAME          FARM
OBJSENSE
    MAX
ROWS
 N  profit
 L  land
COLUMNS
    wheat     profit    3   land   1
    corn      profit    2   land   1
    café      profit    1   land   1
RHS
    RHS       land      10
BOUNDS
 UP BND       wheat     4
 UP BND       corn      5
ENDATA
"""

WAYS_TO_SAVE = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "no last newline": lambda text: text.strip().encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
    "bzip2": lambda text: bz2.compress(text.encode(), 1),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_however_it_is_saved_it_is_the_same_model(write, way):
    for text in FARM_LP, FARM_MPS:
        assert_same_model(read_model(write("farm", WAYS_TO_SAVE[way](text))), farm())


@pytest.mark.parametrize("name", ["FARM.MPS", "Farm.Lp", "farm.mps.GZ", "fèrme du nord.txt"])
def test_the_content_decides_the_format(write, name):
    for text in FARM_LP, FARM_MPS:
        assert_same_model(read_model(str(write(name, text))), farm())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("* nothing\n", "only comments"),
        ("wheat,corn\n1,2\n", "not a model in MPS or LP format.*'wheat,corn'"),
        ("name,cost\n1,2\n", "not a model"),
        ("Name of the report\nIt was a good year.\n", "line 2: expected ROWS"),
        ("<!DOCTYPE html>\n<html>", "HTML"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"PK\x03\x04\x14\x00", "zip archive"),
        (b"\x93NUMPY\x01\x00", "NumPy array"),
        (bytes(range(256)), "binary data"),
        ("/* farm */\nmax: 3x;\n", "lp_solve"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve"),
        (gzip.compress(FARM_MPS.encode())[:-12], "damaged or cut short"),
        (FARM_LP.encode("utf-16")[:-1], "damaged or cut short"),
        ("NAME\nROWS\n N o\nCOLUMNS\nENDATA\n", "no columns"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_file_that_is_no_model_says_why(write, content, cause):
    with pytest.raises(ModelError, match=f"plan.mps: .*{cause}"):
        read_model(write("plan.mps", content))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(ModelError, match=r"absent\.lp: No such file"):
        read_model(tmp_path / "absent.lp")
    with pytest.raises(ModelError, match="Is a directory"):
        read_model(tmp_path)


@pytest.mark.parametrize("text", [FARM_LP, FARM_MPS], ids=["lp", "mps"])
def test_a_file_cut_anywhere_is_refused(write, text):
    for length in range(len(text.strip())):
        with pytest.raises(ModelError):
            read_model(write("cut", text[:length]))


def test_a_model_past_the_size_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(model_file, "MAX_MODEL_CHARACTERS", 1000)
    with pytest.raises(ModelError, match="past the limit of 1,000 characters"):
        read_model(write("big.gz", gzip.compress(b"* comment\n" * 1000)))


@settings(max_examples=400)
@given(st.sampled_from([FARM_LP, FARM_MPS]), st.data())
def test_damage_gives_a_model_or_a_model_error(tmp_path, text, data):
    (tmp_path / "damaged").write_bytes(damaged(text.encode(), data.draw))
    with suppress(ModelError):
        assert isinstance(read_model(tmp_path / "damaged"), Model)


def test_the_sense_is_logged_and_can_be_overridden(write, caplog):
    caplog.set_level(logging.INFO)
    path = write("farm.mps", "*SENSE:Maximize\n" + FARM_MPS.replace("OBJSENSE\n    MAX\n", ""))
    assert read_model(path).sense == "max"
    assert "sense maximize (stated in the comment on line 1)" in caplog.text
    overridden = read_model(path, sense="min")
    assert (overridden.sense, overridden.costs.tolist()) == ("min", [3, 2, 1])
    assert "sense minimize (as asked)" in caplog.text
    with pytest.raises(ModelError, match="'min' or 'max'"):
        read_model(path, sense="up")


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(4))
def test_what_highs_writes_is_read_as_highs_reads_it(tmp_path, seed, suffix):
    model = general_model(seed, ["min", "max"][seed % 2])
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(model.num_columns, model.lower, model.upper)
    highs.changeColsCost(model.num_columns, np.arange(model.num_columns), model.costs)
    rows = model.matrix.tocsr()
    highs.addRows(model.num_rows, model.row_lower, model.row_upper, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.changeObjectiveOffset(model.offset)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if model.sense == "max" else highspy.ObjSense.kMinimize)
    path = tmp_path / f"model.{suffix}"
    highs.writeModel(str(path))
    assert_same_model(read_model(path), Model.from_highs(highs_reading(path)))
    assert optimum(read_model(path)) == pytest.approx(optimum(model))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("form", ["lp", "mps", "mps with OBJSENSE"])
def test_a_maximisation_from_pulp_is_maximised(tmp_path, form):
    problem = pulp.LpProblem("farm", pulp.LpMaximize)
    wheat, corn = problem.add_variable("wheat", 0, 4), problem.add_variable("corn", None, 5)
    problem += 3 * wheat + 2 * corn
    problem += wheat + corn <= 8
    path = tmp_path / "farm"
    problem.writeLP(str(path)) if form == "lp" else problem.writeMPS(str(path), with_objsense="OBJSENSE" in form)
    assert optimum(read_model(path)) == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "sense", "objective"),
    [
        ("glpk_plan.lp", "min", 296.21661),
        ("glpk_plan_fixed.mps", "min", 296.21661),
        ("mosek_diet.lp", "min", 12.06025),
        ("gurobi_diet.lp", "min", 12.06025),
        ("gurobi_max.lp", "max", 640),
        ("objsense_max_offset.mps", "max", 0),
        ("pulp_whiskas.lp", "min", 0.52),
        ("pyomo_storage.lp", "min", 0),
        ("lpsolve_written.mps", "min", -12),
    ],
)
def test_public_files_of_other_tools_give_their_known_optimum(shared, name, sense, objective):
    model = read_model(shared / "data/formats" / name)
    assert model.sense == sense
    assert Solver(model).solve(model.costs).objective == pytest.approx(objective, abs=1e-5)


@pytest.mark.parametrize(("name", "sense"), [("coin_exmip1_ranges_int", "min"), ("cmpl_free_max_comment", "max")])
def test_public_integer_files_are_refused_unless_relaxed(shared, name, sense):
    path = shared / f"data/formats/{name}.mps"
    with pytest.raises(ModelError, match="integer"):
        read_model(path)
    expected = Model.from_highs(highs_reading(path), sense=sense, relax_integrality=True)
    assert_same_model(read_model(path, relax_integrality=True), expected)


def test_the_public_infeasible_file_is_refused_at_start(shared):
    with pytest.raises(InfeasibleModel):
        Solver(read_model(shared / "data/formats/free_ranges.mps"))


def test_netlib_is_read_as_highs_reads_it(shared):
    paths = sorted((shared / "data/netlib").glob("*.mps.gz"))
    assert paths
    for path in paths:
        ours, theirs = read_model(path), Model.from_highs(highs_reading(path))
        assert (ours.fingerprint, ours.offset) == (theirs.fingerprint, theirs.offset), path.name
        assert ours.costs.tolist() == theirs.costs.tolist(), path.name


@pytest.mark.parametrize(
    ("three", "one"),
    [("3.000000000000e+00", "1.000000000000e+00"), ("-3.000000000000e0", "1.000000000000e0")],
    ids=["pulp-3", "pulp-4"],
)
def test_both_of_pulps_ways_to_write_a_maximisation_give_the_same_model(tmp_path, three, one):
    path = tmp_path / "farm.mps"
    body = f"ROWS\n N  OBJ\n L  land\nCOLUMNS\n    x  land  {one}\n    x  OBJ  {three}\n"
    path.write_text(f"*SENSE:Maximize\nNAME  farm\n{body}RHS\n    RHS  land  {one}\nENDATA\n")
    model = read_model(path)
    assert (model.sense, model.costs.tolist(), optimum(model)) == ("max", [3], 3)

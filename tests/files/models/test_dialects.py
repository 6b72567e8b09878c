from math import inf

import pytest

from streamsketch import ModelError, read_model
from tests.files.models.write_with_tools import COLUMNS, CONSTANT, FOLDER, MAXIMUM, NAMINGS, TOOLS, named
from tests.files.samples import FARM_LP, assert_same_model, optimum

GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
PULP = "\\* shop *\\\n"
HIGHS = "\\ File written by HiGHS .lp file handler\n"
HIDE_THE_SENSE = {("mip", "lp"), ("mip", "mps"), ("glpk", "mps"), ("docplex", "mps")}


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("tool", TOOLS)
def test_each_tools_file_gives_the_tools_own_optimum(tool, naming, suffix, caplog):
    path = FOLDER / f"{tool}-{naming}.{suffix}"
    model = read_model(path)
    assert ("--sense max" in caplog.text) == ((tool, suffix) in HIDE_THE_SENSE)
    if (tool, suffix) in HIDE_THE_SENSE:
        caplog.clear()
        model = read_model(path, sense="max")
        assert "--sense" not in caplog.text
    lost = CONSTANT if tool in ("pulp", "mip", "linopy") else 0
    assert optimum(model) == pytest.approx(MAXIMUM - lost)


@pytest.mark.parametrize(
    "name",
    ["gurobi-digits.lp", "pulp-digits.lp", "highs-digits.lp", "scip-spaces.lp", "scip-spaces.mps", "mip-spaces.mps"],
)
def test_awkward_names_are_kept(name):
    model = read_model(FOLDER / name)
    costs = dict(zip(model.column_names, model.costs.tolist(), strict=True))
    wanted = {column: cost for column, *_, cost in named(COLUMNS, name.split("-")[1].split(".")[0], 30) if cost}
    assert {column: costs.get(column) for column in wanted} == wanted


@pytest.mark.parametrize("name", ["pulp-digits.lp", "mip-spaces.lp", "mip-spaces.mps", "ortools-digits.lp"])
def test_a_writer_is_still_known_under_a_comment_and_with_trailing_spaces(write, name):
    comment = "\\ checked\n" if name.endswith("lp") else "* checked\n"
    edited = write(name, comment + (FOLDER / name).read_text().replace("\n", " \n"))
    assert_same_model(read_model(edited), read_model(FOLDER / name))


def test_a_minimisation_from_a_writer_that_negates_is_left_as_it_is(caplog):
    assert read_model(FOLDER / "mip-digits.lp", sense="min").costs[0] == -3
    assert "--sense" not in caplog.text


def shop(header, objective, row, bounds=""):
    return f"{header}Minimize\nOBJ: {objective}\nSubject To\n{row}\nBounds\n{bounds}\nEnd\n"


@pytest.mark.parametrize(
    ("text", "costs", "warning"),
    [
        (shop(GUROBI, "2024_buy + 2025_buy", "a: 2024_buy >= 4"), {"2024_buy": 1, "2025_buy": 1}, ""),
        (shop(PULP, "2 buy_08:00 + 3 b", "a: buy_08:00 <= 4"), {"buy_08:00": 2, "b": 3}, ""),
        (shop(PULP, "1st + 2 2nd", "a: 1st + 2nd >= 1"), {"1st": 1, "2nd": 2}, "'1st' is read as one name"),
        (shop(PULP, "7 + 2 8 + 100", "a: 7 + 8 >= 1"), {"7": 1, "8": 2}, ""),
        (shop("", "2024_buy + 2025_buy", "a: _buy >= 4"), {"_buy": 4049}, "read as 2024 times '_buy'"),
        (shop("", "2x", "(85): x >= 4\n2024_b: x <= 9"), {"x": 2}, ""),
        (shop("", "x", "a: x >= 4", "x <= 9\nx free"), {"x": 1}, "drops its upper bound of 9"),
        (shop(PULP, "a-1 + 2 b-c", "r: a-1 + b-c >= 1"), {"a-1": 1, "b-c": 2}, ""),
        (shop(PULP, "a + b + 2 a-b", "r: a-b >= 1"), {"a": 1, "b": 1, "a-b": 2}, "'a-b' is read as one name"),
        (shop("\\ SCIP STATISTICS\n", "+2 3 kg -1 a 1", "5 t: +1 3 kg >= +1"), {"3 kg": 2, "a 1": -1}, ""),
        # Edited by hand:
        (shop(PULP, "3x + y", "a: x + y >= 1"), {"x": 3, "y": 1}, "read as 3 times 'x'"),
        (shop(PULP, "x + 100", "a:x+y>=1"), {"x": 1, "y": 0}, ""),
        (shop(PULP, "x + y", "a: 2 x+3y >= 1"), {"x": 1, "y": 1}, "read as 3 times 'y'"),
        (shop(PULP, "x", "a: x + 1 >= 4"), {"x": 1}, "read as a constant"),
        (shop(HIGHS, "+1 x + y-z", "a: +1 x >= 1"), {"x": 1, "y": 1, "z": -1}, ""),
    ],
)
def test_a_name_is_told_from_a_coefficient(write, caplog, text, costs, warning):
    model = read_model(write("shop.lp", text))
    assert dict(zip(model.column_names, model.costs.tolist(), strict=True)) == costs
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("bound", "lower", "upper"),
    [("7 <= 4", 0, 4), ("4 <= 7", 4, inf), ("7 = 8", 8, 8), ("7 free", -inf, inf), ("7 <= 7 <= 8", 7, 8)],
)
def test_bounds_on_a_column_whose_name_is_a_number(write, bound, lower, upper):
    model = read_model(write("shop.lp", shop(PULP, "2 7 + 3 8", "a: 7 + 8 >= 1", bound)))
    assert (model.column_names, model.lower.tolist(), model.upper.tolist()) == (["7", "8"], [lower, 0], [upper, inf])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (shop(PULP, "2 7 + 3 8", "a: 7 + 8 >= 1", "7 <= 8"), "line 7: both 7 and 8 are names"),
        (shop("", "2 buy_08:00", "a: x >= 1"), "line 2: .*cannot hold a colon"),
        (shop("", "2 2024_buy", "a: x >= 1"), "line 2: .*cannot begin with a digit"),
        (FARM_LP.replace("café\n", "café\0\n"), r"'café\\x00' holds an invisible character"),
        (FARM_LP.replace("corn <=", "corn\u200b <="), r"'corn\\u200b' holds an invisible character"),
        (
            "NAME\nROWS\n N  OBJROW\n L  a\n L  b a\nCOLUMNS\n x b a 1\nENDATA\n",
            "line 7: the names hold spaces, and it is not clear where they end",
        ),
    ],
)
def test_what_stays_unclear_is_refused(write, text, cause):
    with pytest.raises(ModelError, match=cause):
        read_model(write("shop", text))

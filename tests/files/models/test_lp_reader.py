from math import inf

import pytest

from streamsketch import ModelError, read_model
from tests.files.samples import assert_same_model

BASE = """\
Minimize
 cost: x + 3 y
Subject To
 limit: 2 x - 4 y <= 5
Bounds
 x <= 6
End
"""
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.fixture
def read(write):
    """Reads the base model with one piece of its text replaced."""

    def read(old="", new="", **options):
        assert old in BASE
        return read_model(write("model.lp", BASE.replace(old, new, 1)), **options)

    return read


def test_a_negative_zero_as_linopy_once_wrote_it(write):
    text = "min\n\nobj:\n\n+-0.0 x0\n+2.0 x1\n\ns.t.\n\nc0:\n+1.0 x0\n+1.0 x1\n>= +-0.0\n\nbounds\n\n"
    model = read_model(write("model.lp", text + "+-0.0 <= x0 <= +4.0\n-3.0 <= x1 <= +-0.0\nend\n"))
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, -3], [4, 0])
    assert (model.costs.tolist(), model.row_lower.tolist()) == ([0, 2], [0])


def test_the_base_model(read):
    model = read()
    assert (model.sense, model.column_names, model.row_names) == ("min", ["x", "y"], ["limit"])
    assert (model.costs.tolist(), model.matrix.toarray().tolist()) == ([1, 3], [[2, -4]])
    assert (model.row_lower[0], model.row_upper[0], model.upper.tolist()) == (-inf, 5, [6, inf])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Minimize\n cost:", "\\* a comment *\\\nMIN"),
        ("Minimize", "minimise: \\ a comment"),
        ("Subject To\n limit:", "s.t."),
        ("Subject To", "SUCH  THAT:"),
        ("Subject To", "Subject To\nLazy Constraints"),
        ("2 x - 4 y <= 5", "2x-4y<5"),
        ("2 x - 4 y <= 5", "\n+2\nx\n-4 y\n=<\n5"),
        ("2 x - 4 y <= 5", ".2e1 * x + - 4. y <= +5"),
        ("2 x - 4 y <= 5", "x - 4 y + x + 1 <= 6"),
        ("2 x - 4 y <= 5", "5 >= 2 x - 4 y"),
        ("2 x - 4 y <= 5", "-inf <= 2 x - 4 y <= 5"),
        ("x + 3 y", "x + y + 2 y + 0"),
        ("x <= 6", "0 <= x <= 6\n y <= +Infinity"),
        ("x <= 6", "6 >= x\n y <= 1e30"),
        ("End", "bin\ngen\nsemi-continuous\nsos\nEND\n\\ done"),
        (BASE, "min x + 3 y st 2 x - 4 y <= 5 bounds x <= 6 end"),
    ],
)
def test_other_spellings_give_the_same_model(read, old, new):
    assert_same_model(read(old, new), read())


@pytest.mark.parametrize("header", ["", GUROBI], ids=["plain", "gurobi"])
@pytest.mark.parametrize(
    "name",
    [
        "x[1]",
        "flow[a,b]",
        "x[-1]",
        "x[New York,12:30]",
        "x[a[1]][2]",
        "x(1,-2)",
        "x{1}.a#b",
        "Größe",
        "流量",
        "e1",
        "bin",
    ],
)
def test_names_are_kept(write, header, name):
    model = read_model(write("model.lp", header + BASE.replace(" x", f" {name}").replace("limit", f"r{name}")))
    assert (model.column_names, model.row_names) == ([name, "y"], [f"r{name}"])
    assert (model.matrix.toarray().tolist(), model.upper.tolist()) == ([[2, -4]], [6, inf])


def test_a_hyphen_is_part_of_a_name_only_in_gurobis_files(write):
    text = "Minimize\n a-b\nEnd\n"
    assert read_model(write("plain.lp", text)).column_names == ["a", "b"]
    assert read_model(write("gurobi.lp", GUROBI + text)).column_names == ["a-b"]


def test_columns_come_in_order_of_first_appearance(read):
    assert read("x + 3 y", "3 y").column_names == ["y", "x"]
    assert read("x + 3 y", "").costs.tolist() == [0, 0]
    assert read("cost: x + 3 y", "bin").column_names == ["bin", "x", "y"]
    assert read(BASE, "min\n obj:\nbounds\n x <= 1\nend").column_names == ["x"]


def test_constants_ranges_and_rows_without_columns(read):
    assert read("x + 3 y", "2 + x + 3 y - 9").offset == -7
    model = read("<= 5", "= 5\n range: -1 <= x + 1 <= 3\n empty: >= -1\n zero: 0 >= -2\n 3 y >= 1e-13")
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([5, -2, -1, -2, 1e-13], [5, 2, inf, inf, inf])


@pytest.mark.parametrize(
    ("lines", "bounds", "discrete"),
    [
        ("x free", (-inf, inf), False),
        ("x = 2", (2, 2), False),
        ("-inf <= x <= -1", (-inf, -1), False),
        ("x >= -3\n x <= 3", (-3, 3), False),
        ("x <= 6\nGenerals\n x y", (0, 6), True),
        ("Binaries\n x", (0, 1), True),
        ("2 <= x <= 7\nSemi-Continuous\n x", (0, 7), True),
    ],
)
def test_bounds(read, lines, bounds, discrete):
    model = read("x <= 6", lines, relax_integrality=discrete)
    assert (model.lower[0], model.upper[0]) == bounds
    if discrete:
        with pytest.raises(ModelError, match=r"integer.*'x'.*relax_integrality"):
            read("x <= 6", lines)


def test_a_bound_on_an_unused_name_gives_a_warning(read, caplog):
    assert read("x <= 6", "z <= 6").column_names == ["x", "y", "z"]
    assert "line 6: 'z' has a bound, but is in no row" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<= 5", "<= 5 y", "line 4: expected the right-hand side to be one number, not 'y'"),
        ("<= 5", "<= 5 + 1", "line 4: expected the right-hand side to be one number"),
        ("<= 5", "<= y", "line 4: expected a number, not 'y'"),
        ("<= 5", "<= 5,5", "line 4: expected a number, not '5,5'"),
        ("2 x", "2,5 x", "line 4: expected a number or a column, not '2,5'"),
        ("2 x", "2.5.1 x", "line 4: expected a number or a column"),
        ("2 x - 4 y", "2 x 4 y", "line 4: expected"),
        ("2 x - 4 y", "2 x \u2212 4 y", "line 4: expected"),
        ("2 x - 4 y", "2 x \u22124y", "line 4: expected"),
        ("2 x - 4 y", "2 x + \u22124y", "line 4: expected"),
        ("2 x - 4 y", "2 (x - y)", r"line 4: expected .*, not '\(x'"),
        ("2 x - 4 y", "2 x / 3", "line 4: expected"),
        ("2 x - 4 y", "1 <= x >= 0\n x", "line 4: .*same way"),
        (" <= 5", "", "line 5: expected"),
        ("Subject To", "Subjet To", "line 3: expected .* Subject To, not 'Subjet'"),
        ("x <= 6", "x <= 6 y", "line 7: expected"),
        ("x <= 6", "x <= -6", "infeasible: column 'x'"),
        ("End", "End\nMinimize", "line 8: expected nothing after End"),
        ("3 y", "3 y + [ x ^ 2 ] / 2", "line 2: .*quadratic"),
        ("4 y", "4 y + [x * y]", "line 4: .*quadratic"),
        ("4 y", "4 y^2", "quadratic"),
        ("<= 5", "<= 5\n on: y = 1 -> x <= 0", "line 5: .*indicator"),
        ("End", "SOS\n s1: S1:: x:1 y:2\nEnd", "SOS"),
        ("End", "General Constraints\n g: x = MAX ( y , 1 )\nEnd", "general constraints"),
        ("End", "PWLObj\n x: (0, 0) (1, 2)\nEnd", "piecewise"),
        ("Minimize", "Minimize multi-objectives", "several objectives"),
    ],
)
def test_what_could_be_misread_is_refused(read, old, new, cause):
    with pytest.raises(ModelError, match=cause):
        read(old, new, relax_integrality=True)

from math import inf

import pytest

from streamsketch import ModelError, read_model
from tests.files.samples import assert_same_model

BASE = """\
NAME test
ROWS
 N cost
 L limit
COLUMNS
 x cost 1 limit 2
 y cost 3 limit 4
RHS
 rhs limit 5
BOUNDS
 UP bnd x 6
ENDATA
"""


@pytest.fixture
def read(write):
    """Reads the base model with one piece of its text replaced."""

    def read(old="", new="", **options):
        assert old in BASE
        return read_model(write("model.mps", BASE.replace(old, new, 1)), **options)

    return read


def test_the_base_model(read):
    model = read()
    assert (model.name, model.sense, model.column_names, model.row_names) == ("test", "min", ["x", "y"], ["limit"])
    assert (model.costs.tolist(), model.matrix.toarray().tolist()) == ([1, 3], [[2, 4]])
    assert (model.row_lower[0], model.row_upper[0], model.upper.tolist()) == (-inf, 5, [6, inf])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("NAME test\n", ""),
        ("NAME test\n", "NAME\n test\n"),
        ("ROWS\n N cost\n L limit\nCOLUMNS\n", "rows\nn cost\nl limit\n  columns\n"),
        (" rhs limit 5", " limit 5"),
        (" rhs limit 5", "RHS limit 5"),
        (" UP bnd x 6", " UP x 6"),
        (" UP bnd x 6", " UP bnd x 6\n PL bnd y\n PL y\n PL bnd y 0\n UP bnd y 1e30"),
        ("limit 4", "limit 0.4D+01 $ a comment"),
        (" y cost 3 limit 4", " y cost 3\n* between\n              limit 4"),
        (" L limit", "LAZYCONS\n L limit"),
        ("ENDATA", "SOS\nQUADOBJ\nENDATA\n* done"),
    ],
)
def test_other_spellings_give_the_same_model(read, old, new):
    assert_same_model(read(old, new), read())


def test_fixed_format_with_blank_names_and_names_with_spaces(write):
    text = """\
NAME          MY PLAN
ROWS
 N  MY COST
 L  LIMIT 1
 G  LIMIT 2
COLUMNS
    ITEM A    MY COST            1.0   LIMIT 1            2.0
              LIMIT 2            3.0
    ITEM B    LIMIT 1            4.0
              MY COST            5.0   LIMIT 2            6.0
RHS
    RHS 1     LIMIT 1            7.0
              LIMIT 2            1.0
RANGES
              LIMIT 1            2.0
BOUNDS
 UP BND 1     ITEM A             8.0
 MI           ITEM B
ENDATA
"""
    model = read_model(write("fixed.mps", text))
    assert (model.name, model.column_names, model.row_names) == (
        "MY PLAN",
        ["ITEM A", "ITEM B"],
        ["LIMIT 1", "LIMIT 2"],
    )
    assert (model.costs.tolist(), model.matrix.toarray().tolist()) == ([1, 5], [[2, 4], [3, 6]])
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([5, 1], [7, inf])
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, -inf], [8, inf])
    with pytest.raises(ModelError, match=r"line 17: '8\.x' is not a number"):
        read_model(write("fixed.mps", text.replace("8.0", "8.x")))


@pytest.mark.parametrize(
    ("preamble", "sense"),
    [
        ("OBJSENSE\n    MAX\n", "max"),
        ("OBJSENSE\nMAXIMIZE\n", "max"),
        ("OBJSENSE MAX\n", "max"),
        ("*SENSE:Maximize\n", "max"),
        ("* OBJSENSE MAX\n", "max"),
        ("* Objective sense: maximise\n", "max"),
        ("*SENSE:Minimize\n", "min"),
        ("*SENSE:Maximize\nOBJSENSE\n MIN\n", "min"),
        ("*<meta origsense='MAX'>\n", "min"),  # lp_solve has already negated the costs
    ],
)
def test_the_sense_before_or_after_the_name(read, preamble, sense):
    assert read("NAME", preamble + "NAME").sense == sense
    assert read("ROWS", preamble + "ROWS").sense == sense


@pytest.mark.parametrize(
    ("kind", "width", "bounds"), [("L", -2, (3, 5)), ("G", -2, (5, 7)), ("E", 2, (5, 7)), ("E", -2, (3, 5))]
)
def test_ranges(write, kind, width, bounds):
    text = BASE.replace(" L ", f" {kind} ").replace("BOUNDS", f"RANGES\n rng limit {width}\nBOUNDS")
    model = read_model(write("ranges.mps", text))
    assert (model.row_lower[0], model.row_upper[0]) == bounds


@pytest.mark.parametrize(
    ("lines", "bounds", "discrete"),
    [
        ("FR bnd x", (-inf, inf), False),
        ("MI bnd x\n UP bnd x -1", (-inf, -1), False),
        ("FR bnd x\n LO bnd x -1", (-1, inf), False),
        ("FX bnd x 2", (2, 2), False),
        ("BV bnd x", (0, 1), True),
        ("LI bnd x 2\n UI bnd x 7", (2, 7), True),
        ("LO bnd x 2\n SC bnd x 7", (0, 7), True),
    ],
)
def test_bounds(read, lines, bounds, discrete):
    model = read("UP bnd x 6", lines, relax_integrality=discrete)
    assert (model.lower[0], model.upper[0]) == bounds
    if discrete:
        with pytest.raises(ModelError, match=r"integer.*'x'.*relax_integrality"):
            read("UP bnd x 6", lines)


def test_the_objectives_right_hand_side_is_minus_its_constant(read):
    assert read("rhs limit 5", "rhs limit 5 cost 7").offset == -7


def test_objname_picks_the_objective(write):
    text = BASE.replace("ROWS\n", "OBJNAME\n cost\nROWS\n N other\n").replace(" y cost", " y other")
    assert read_model(write("model.mps", text)).costs.tolist() == [1, 0]


def test_tiny_and_huge_coefficients_are_kept(read):
    assert read("limit 4", "limit 1e-13").matrix[0, 1] == 1e-13
    assert read("limit 4", "limit 1e16").matrix[0, 1] == 1e16


@pytest.mark.parametrize(
    ("old", "new", "warning", "holds"),
    [
        ("x 6", "x -6", "negative upper bound", lambda model: model.lower[0] == -inf),
        (" y cost", " m 'MARKER' 'INTORG'\n y cost", "'y' has no bounds", lambda model: model.upper.tolist() == [6, 1]),
        (" L limit", " L limit\n N spare", "N row 'spare' is left out", lambda model: model.num_rows == 1),
        ("RHS", " y limit 4\nRHS", "line 8: .* counts once", lambda model: model.matrix[0, 1] == 4),
        ("ENDATA", " UP other y 1\nENDATA", "second set of BOUNDS", lambda model: model.upper[1] == 1),
        ("ROWS", "* We maximize the profit\nROWS", "speaks of maximising", lambda model: model.sense == "min"),
    ],
)
def test_what_solvers_disagree_on_gives_a_warning(read, caplog, old, new, warning, holds):
    assert holds(read(old, new, relax_integrality=True))
    [record] = [record for record in caplog.records if record.levelname == "WARNING"]
    assert all(part in record.getMessage() for part in warning.split(".* "))


@pytest.mark.parametrize(
    ("bound", "lower", "upper"), [("UP bnd yy 7", 0, 7), ("FR bnd yy", -inf, inf), ("FX yy 2", 2, 2)]
)
def test_a_bound_on_a_column_without_entries_adds_it_with_a_warning(read, caplog, bound, lower, upper):
    model = read("ENDATA", f" {bound}\nENDATA")
    assert (model.column_names, model.matrix.toarray().tolist()) == (["x", "y", "yy"], [[2, 4, 0]])
    assert (model.costs[2], model.lower[2], model.upper[2]) == (0, lower, upper)
    assert "line 12: 'yy' has a bound, but is not in COLUMNS" in caplog.text
    assert "did you mean 'y'" in caplog.text


def test_a_column_without_entries_may_have_spaces_in_its_name(write):
    text = "* ENCODING=ISO-8859-1\n" + BASE.replace(" y ", " y z ").replace("ENDATA", " UP bnd not used 7\nENDATA")
    model = read_model(write("model.mps", text))
    assert (model.column_names, model.upper.tolist()) == (["x", "y z", "not used"], [6, inf, 7])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("limit 4", "limt 4", "line 7: there is no row 'limt'"),
        ("rhs limit", "rhs limt", "line 9: there is no row 'limt'"),
        ("ENDATA", " LO bnd 1\nENDATA", "line 12: expected a column after the set's name"),
        ("limit 4", "limit 4,5", "line 7: '4,5' is not a number"),
        ("limit 4", "limit 1_0", "not a number"),
        ("limit 4", "limit nan", "not a number"),
        ("limit 4", "limit inf", "infinite"),
        ("limit 4", "limit", "line 7: expected a column, then rows with values"),
        (" y cost", " x cost", "line 7: the row 'cost' gets two values"),
        ("RHS", " x limit 9\nRHS", "line 8: a second column is named 'x'"),
        (" L limit", " L limit\n G limit", "line 5: a second row is named 'limit'"),
        (" L limit", " X limit", "line 4: expected N, L, G or E"),
        ("BOUNDS", " other limit 9\nBOUNDS", "two values in RHS, 5 and 9"),
        ("ENDATA", " UP bnd x 7\nENDATA", "two upper bounds, 6 and 7"),
        ("UP bnd x 6", "UP bnd x", "line 11: 'x' is not a number"),
        ("NAME", "NAME:", "line 1: expected NAME or ROWS, not 'NAME:'"),
        ("UP bnd", "XX bnd", "unknown kind of bound 'XX'"),
        ("BOUNDS", "LIMITS", "line 10: 'LIMITS' is neither a known section"),
        ("ROWS", "OBJSENSE\n UP\nROWS", "MIN or MAX"),
        ("ROWS", "OBJNAME\n gain\nROWS", "'gain', which is no N row"),
        ("ENDATA", "ENDATA\nNAME second", "more follows ENDATA"),
        ("UP bnd x 6", "UP bnd x 6\n LO bnd x 7", "infeasible: column 'x'"),
        ("ENDATA", "QUADOBJ\n x x 2\nENDATA", "quadratic"),
        ("ENDATA", "QCMATRIX   limit\n x x 2\nENDATA", "quadratic"),
        ("ENDATA", "ENDATA\nNAME test\nQUADOBJ\n x x 2\nENDATA", "quadratic"),
        ("ENDATA", "SOS\n S1 SOS set 1\n x 1\nENDATA", "SOS"),
        (" y cost", " S1 set 'MARKER' 'SOSORG'\n y cost", "SOS"),
        ("ENDATA", "INDICATORS\n IF limit x 1\nENDATA", "indicator"),
        ("ENDATA", "CSECTION cone 0.0 QUAD\n x\nENDATA", "conic"),
    ],
)
def test_what_could_be_misread_is_refused(read, old, new, cause):
    with pytest.raises(ModelError, match=cause):
        read(old, new, relax_integrality=True)


@pytest.mark.parametrize("indent", range(9))
def test_a_mistake_is_named_however_the_lines_are_indented(write, indent):
    """With four spaces, "N cost" lies within one field of fixed MPS, which is tried when the free reading fails."""
    text = BASE.replace("limit 4", "limt 4").replace("\n ", "\n" + " " * indent)
    with pytest.raises(ModelError, match="line 7: there is no row 'limt'"):
        read_model(write("model.mps", text))

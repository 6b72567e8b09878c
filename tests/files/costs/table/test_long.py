import pytest

from streamsketch.files.costs.cost_file import CostFileError
from streamsketch.files.costs.table import held_rows

ROWS = [("1", "corn", "5"), ("2", "corn", "0.5"), ("2", "Wheat", "1"), ("1", "wheat", "4")]
COSTS = [("1", [4, 5, 1]), ("2", [1, 0.5, 1])]


def table(header, line):
    return header + "".join(line.format(*row, index=index) + "\n" for index, row in enumerate(ROWS))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("id,name,value\n", "{0},{1},{2}"), {}),
        (table("id,name,value\n", "{0},{1},{2}"), {"header": False}),
        (table("", "{0},{1},{2}"), {}),
        (table("Prices,2025\n\nplot,crop,eur\n", "{0},{1},{2}"), {}),
        (table("crop,day,eur,unit\n", "{1},{0},{2},EUR/t"), {}),
        (table("price,crop,plot\n", "{2},{1},{0}"), {}),
        (table("crop,plot,spot price\n", "{1},{0},{2}"), {}),
        (table(",crop,eur,plot\n", "{index},{1},{2},{0}"), {}),
        (table("source,crop,eur\n", "{0},{1},{2}"), {}),
        (table(",day,variable,value\n", "{index},{0},{1},{2}"), {}),
        (table(",variable,value\n", "{0},{1},{2}"), {}),
        (table("id,plot,crop,eur\n", "{index},{0},{1},{2}"), {"id_column": "plot"}),
        (table("Tag;Frucht;Preis\n", "{0};{1};{2}").replace(".", ","), {}),
        (table("day\tcrop\teur\n", "{0}\t{1}\t{2}") + "\t\t\nday\tcrop\teur\n", {}),
        ("day,crop,eur\n1,corn,5\n,wheat,4\n2,corn,0.5\n,wheat,1\n", {}),
    ],
)
def test_the_rows_of_an_id_make_one_cost(read_rows, text, options, caplog):
    assert read_rows(text, **options) == COSTS
    assert not caplog.text


@pytest.mark.parametrize("header", ["", "name,cost\n", ",0\n"])
def test_names_and_values_alone_are_one_cost(read_rows, header):
    assert read_rows(header + "corn,7\nwheat,8\n") == [(None, [8, 7, 1])]


@pytest.mark.parametrize(
    "text",
    [
        "name,value,unit\ncorn,7,EUR/t\nwheat,8,EUR/kg\n",
        "unit,name,value\nEUR/t,corn,7\nEUR/kg,wheat,8\n",
        "name,value,category\ncorn,7,feed\nwheat,8,food\ncafé,1,food\n",
        "name,price,volume\ncorn,7,100\nwheat,8,200\n",
    ],
)
def test_a_column_that_tells_no_requests_apart_is_no_id(read_rows, text):
    assert read_rows(text) == [(None, [8, 7, 1])]


def test_a_column_that_is_needed_is_the_id_even_if_a_row_is_missing(read_rows):
    assert read_rows("crop,eur,plot\ncorn,1,a\nwheat,2,a\ncorn,4,b\n") == [("a", [2, 1, 1]), ("b", [3, 4, 1])]


def test_ids_that_make_complete_requests_outrank_a_note_that_tells_the_rows_apart(read_rows):
    text = ",crop,seller,eur\n1,corn,Cero,5\n0,wheat,Acme,6\n1,wheat,Bolt,7\n0,corn,Acme,8\n"
    assert read_rows(text) == [("1", [7, 5, 1]), ("0", [6, 8, 1])]


def test_a_column_that_is_needed_joins_the_id(read_rows):
    text = "day,crop,plot,eur\nMay,corn,a,1\nMay,corn,b,2\nMay,wheat,a,3\nMay,wheat,b,4\n"
    assert read_rows(text) == [("May a", [3, 1, 1]), ("May b", [4, 2, 1])]


def test_a_note_beside_a_repeated_row_does_not(read_rows):
    [bad] = read_rows("day,crop,state,eur\nMay,corn,draft,1\nMay,corn,final,2\nMay,wheat,final,3\n")
    assert "'corn' has two rows" in bad


def test_scenarios_may_each_change_one_name(read_rows):
    assert read_rows("scenario,name,value\na,corn,7\nb,wheat,8\n") == [("a", [3, 7, 1]), ("b", [8, 2, 1])]


@pytest.mark.parametrize(
    "text", ["name,value,scenario\ncorn,7,a\nwheat,8,b\n", "name,run_id,value\ncorn,a,7\nwheat,b,8\n"]
)
def test_a_scenario_is_an_id_wherever_it_stands(read_rows, text):
    assert read_rows(text) == [("a", [3, 7, 1]), ("b", [8, 2, 1])]


@pytest.mark.parametrize(
    ("text", "cost_id"),
    [
        ("id,seller,crop,eur\nx,Acme,corn,7\nx,Bolt,wheat,8\n", "x"),
        ("scenario,crop,eur\ncorn,corn,7\ncorn,wheat,8\n", "corn"),
        ("shock,name,eur\ncorn,corn,7\ncorn,wheat,8\n", "corn"),
        ("crop,plot,zone,0\ncorn,a,n,7\nwheat,a,n,8\n", "a n"),
    ],
    ids=["called id", "a scenario called as a name", "names under name", "the whole index of a Series"],
)
def test_headings_settle_the_id(read_rows, text, cost_id):
    assert read_rows(text) == [(cost_id, [8, 7, 1])]


def test_notes_do_not_count_towards_the_limit_on_ids(read_rows, monkeypatch):
    monkeypatch.setattr(held_rows, "MAX_LONG_IDS", 3)
    rows = "".join(f"{k},{'ab'[k // 3]},{name},{k}\n" for k, name in enumerate(["wheat", "corn", "café"] * 2))
    assert read_rows(",id,name,value\n" + rows) == [("a", [0, 1, 2]), ("b", [3, 4, 5])]


def test_a_name_that_one_id_lacks_keeps_the_models_cost_with_a_warning(read_rows, caplog):
    assert read_rows("day,hour,name,value\nMay,1,corn,7\nMay,1,wheat,8\nMay,2,corn,9\n")[1] == ("May 2", [3, 9, 1])
    assert "1 of 2 ids, such as 'May 2', have no row for a name that others have" in caplog.text


@pytest.mark.parametrize("header", ["", "id,name,value\n", "day,crop,eur\n"])
@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("a,cron,1", "no column 'cron'; did you mean 'corn'? (id 'a')"),
        ("a,wheat,2", "'wheat' has two rows"),
        ("a,corn,inf", "not a finite number"),
    ],
)
def test_a_faulty_row_spoils_only_its_id(read_rows, header, line, problem):
    bad, good = read_rows(f"{header}{line}\na,wheat,1\nb,wheat,4\nb,corn,5\n")
    assert problem in bad
    assert good == ("b", [4, 5, 1])


def test_several_columns_of_values_are_refused(read_rows):
    with pytest.raises(CostFileError, match=r"line 1: this is a long table.*has 'low', 'high'"):
        read_rows("day,crop,low,high\nMay,corn,1,2\nMay,wheat,3,4\n")


def test_a_long_table_past_the_limit_is_refused(read_rows, monkeypatch):
    monkeypatch.setattr(held_rows, "MAX_LONG_IDS", 1)
    with pytest.raises(CostFileError, match="and 1 ids; split it"):
        read_rows(table("id,name,value\n", "{0},{1},{2}"))

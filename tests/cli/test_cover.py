import itertools
import json
import signal
import time

import numpy as np
import pytest

from streamsketch import Model, load_checkpoint, read_model, write_model
from tests.cli.invoke import invoke, json_lines
from tests.oracle import cold_solve
from tests.problems import dense_lp

FUELS = Model.from_arrays([10, 11, 20], A_eq=[[1, 1, 1]], b_eq=[5], column_names=["gas", "coal", "oil"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(FUELS, "fuels.mps")
    return tmp_path


def cover(*arguments, model="fuels.mps", status=0):
    """With no time limit unless the arguments give one, since a loaded machine could reach any."""
    return invoke("cover", model, "--state", "state", "--time-limit", "none", *arguments, status=status)


def words(result):
    return " ".join(result.stdout.split())


def test_cover_inspect_and_export_name_the_range_and_what_cannot_move():
    result = cover("--within", "10%")
    assert "searching: rank" in result.stderr
    for text in words(result), words(invoke("inspect", "state")), words(invoke("export", "state")):
        assert "each cost within 10% of the model's own value. 3 costs: gas 9 to 11, coal 9.9 to 12.1, oil 18" in text
        assert "complete: the sketch, of rank 1," in text
        assert "Cannot move 1 column: oil=0" in text
    facts = json.loads(invoke("inspect", "state", "--json").stdout)
    assert (facts["samples"], facts["unfinished_coverage"]) == (0, None)
    assert facts["coverage"]["complete"]
    assert (facts["coverage"]["lower"]["gas"], facts["coverage"]["fixed_columns"]) == (9, {"oil": 0})


def test_the_exported_lp_is_exact_on_the_range_and_a_later_solve_is_warm():
    model = dense_lp(6)
    write_model(model, "dense.mps")
    cover("--within", "0.3", model="dense.mps")
    invoke("export", "state")
    lift, reduced = np.load("reduced.npz"), read_model("reduced.mps")
    assert 0 < reduced.num_columns < 6
    costs = model.costs * np.random.default_rng(0).choice([0.7, 1.3], (40, 6))
    assert ((lift["lower"] <= costs + 1e-12) & (costs - 1e-12 <= lift["upper"])).all()
    for cost in costs:
        x = lift["x0"] + lift["U"] @ cold_solve(reduced, lift["U"].T @ cost)[1]
        assert cost @ x == pytest.approx(cold_solve(model, cost)[0])
    np.save("costs.npy", costs)
    answers = json_lines(invoke("solve", "dense.mps", "costs.npy", "--state", "state").stdout)
    assert not any(answer["hard"] for answer in answers)
    assert load_checkpoint("state", model).coverage.complete


def test_export_with_the_other_sense_promises_nothing():
    cover("--within", "10%")
    result = invoke("export", "state", "--sense", "max")
    assert "Covered" not in result.stdout
    assert "Warning: the sketch was learned with the sense min" in result.stderr


def test_an_unfinished_search_says_so_everywhere_and_goes_on():
    text = words(cover("--within", "10%", "--time-limit", "0", status=3))
    assert "Not covered not finished, as the time limit was reached" in text
    assert "complete" not in text + words(invoke("inspect", "state"))
    assert "Not covered" in words(invoke("inspect", "state"))
    assert json.loads(cover("--within", "10%", "--json").stdout)["complete"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_what_was_found(number, monkeypatch):
    def signal_once_something_is_found(coverage):
        if coverage.rank and coverage.steps:
            signal.raise_signal(number)
        return "searching"

    # The search reports a few times a second. On a clock that moves only when it is read, it always gets to report.
    monkeypatch.setattr(time, "perf_counter", itertools.count(0.0, 0.02).__next__)
    monkeypatch.setattr("streamsketch.cli.cover._so_far", signal_once_something_is_found)
    model = dense_lp(60)
    write_model(model, "dense.mps")
    usual = signal.getsignal(number)
    assert "was interrupted" in words(cover("--within", "5%", model="dense.mps", status=3))
    assert signal.getsignal(number) == usual
    saved = load_checkpoint("state", model)
    assert (saved.sketch.anchor is not None, saved.unfinished_coverage.steps > 0) == (True, True)


def test_a_rank_cap_is_named():
    assert "Raise --max-rank" in words(cover("--within", "50%", "--max-rank", "1", status=3))
    cover("--within", "50%", "--max-rank", "none")


@pytest.mark.parametrize(
    "table",
    [
        "name,lower,upper\noil,10.5,30\n",
        "oil,10.5,30\n",
        "\ufeffMax;Note;Min;Column\n30;dear;10,5;Oil\n",
        "\tlow\thigh\noil\t10.5\t30\n",
        "name,lower,upper\noil,10.5,30\no*,1,2\n",
    ],
)
def test_a_table_outranks_the_share(table, folder):
    (folder / "ranges.csv").write_text(table, "utf-8")
    facts = json.loads(cover("--ranges", "ranges.csv", "--within", "10%", "--json").stdout)
    assert facts["lower"] == {"gas": 9, "coal": 9.9, "oil": 10.5}
    assert (facts["upper"]["oil"], facts["rank"]) == (30, 2)


def test_what_a_table_leaves_out_stays_as_it_is(folder):
    (folder / "ranges.csv").write_text("name,lower,upper\n*l,10.5,30\n")
    text = words(cover("--ranges", "ranges.csv"))
    assert "2 costs: coal 10.5 to 30, oil 10.5 to 30. Every other cost is at the model's own value" in text
    assert "Cannot move 3 columns: gas=5, coal=0, oil=0" in text


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "it is empty"),
        ("name,lower,upper\n", "only a header"),
        ("gas,coal\n1,2\n", "has the columns name, lower and upper"),
        ("name,lower,upper\ngaz,1,2\n", "line 2: the model has no column 'gaz'; did you mean 'gas'?"),
        ("name,lower,upper\ngas,3,2\n", "line 2: the lower value of 'gas', 3, is above"),
        ("name,lower,upper\ngas,1,inf\n", "line 2: the upper value holds 'inf'"),
        ("name,lower,upper\ngas,1\n", "line 2: the upper value has no value"),
        ("name,lower,upper\ngas,1,2\nGAS,1,2\n", "line 3: 'GAS' already has a range, on line 2"),
    ],
)
def test_a_bad_table(table, message, folder):
    (folder / "ranges.csv").write_text(table)
    assert message in cover("--ranges", "ranges.csv", status=1).stderr
    assert not (folder / "state").exists()


@pytest.mark.parametrize(
    "arguments",
    [[], ["--within", "10"], ["--within", "-1%"], ["--within", "nan"], ["--within", "1%", "--time-limit", "-1"]],
)
def test_wrong_arguments(arguments):
    cover(*arguments, status=2)

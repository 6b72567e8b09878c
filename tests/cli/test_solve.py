import csv
import gzip
import json
import subprocess
import sys
import tracemalloc
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from streamsketch import CostError, Solver, Status
from streamsketch.cli.solve import command
from streamsketch.files.checkpoint import read_checkpoint, save_checkpoint, state_folder
from streamsketch.files.checkpoint.file_names import LATEST
from streamsketch.files.checkpoint.state_lock import lock_state
from streamsketch.settings import Settings
from tests.cli.invoke import invoke, json_lines
from tests.files.samples import FARM_LP, farm, optimum

SOLVE = [sys.executable, "-m", "streamsketch", "solve", "farm.lp"]


@pytest.fixture(autouse=True)
def farm_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("farm.lp").write_bytes(FARM_LP.encode())
    Path("costs.csv").write_text("date,corn,wheat\nMay,2,3\nJune,5,0.5\n")


def solve(*arguments, **options):
    return invoke("solve", "farm.lp", *arguments, **options)


def read_table(file):
    return list(csv.DictReader(file.read().decode().splitlines(keepends=True)))


def test_json_lines_on_standard_output_and_the_log_on_standard_error():
    result = solve("costs.csv")
    may, june = json_lines(result.stdout)
    assert may == {
        "id": "May",
        "status": "optimal",
        "objective": 23,
        "x": [4, 5, 1],
        "route": may["route"],
        "hard": True,
    }
    assert (june["id"], june["objective"], june["x"]) == ("June", 30, [0, 5, 5])
    assert "sense maximize" in result.stderr
    assert "2 optimal; 2 hard; rank 1 of 3" in result.stderr
    assert solve("costs.csv", "--quiet").stderr == ""


@pytest.mark.parametrize("source", ["costs.npy", "-"])
def test_many_batches_agree_with_a_cold_solve(source):
    costs = np.random.default_rng(0).normal(size=(600, 3))
    np.save("costs.npy", costs)
    answers = json_lines(solve(source, stdin=Path("costs.npy").read_bytes()).stdout)
    assert len(answers) == len(costs)
    assert [answer["objective"] for answer in answers[::20]] == pytest.approx([optimum(farm(), c) for c in costs[::20]])


def test_a_cost_by_name_is_answered_by_name_and_duals_come_on_request():
    first, second = json_lines(solve(stdin='{"costs": {"wheat": 0.5}, "duals": true}\n[3, 2, 1]\n').stdout)
    assert (first["x"], first["duals"]) == ({"corn": 5, "café": 5}, {"land": 1})
    assert "duals" not in second
    assert json_lines(solve("--duals", stdin="3,2,1.5").stdout)[0]["duals"] == [1.5]


def test_the_sense_and_table_options_are_handed_on():
    result = solve("--sense", "min", "--decimal", "comma", "--id-column", "plot", stdin="plot;corn\n7;-1.000\n")
    assert [(answer["id"], answer["objective"]) for answer in json_lines(result.stdout)] == [("7", -5000)]


def test_every_solver_setting_is_an_option():
    assert {field.name for field in fields(Settings)} <= {parameter.name for parameter in command.params}
    assert "delta must be" in solve("costs.csv", "--delta", "2", status=1).stderr


def test_good_rows_are_answered_and_the_exit_status_tells_of_bad_ones():
    result = solve(stdin="id,corn\na,1\nb,oops\nc,3\n", status=3)
    assert [answer["id"] for answer in json_lines(result.stdout)] == ["a", "c"]
    assert "standard input: line 3: column 2 ('corn') holds 'oops'" in result.stderr


def test_a_failed_solve_is_written_reported_and_shown_in_the_exit_status(monkeypatch):
    solve_many = Solver.solve_many

    def fail_the_second(solver, costs):
        answers = solve_many(solver, costs)
        answers.status[1], answers.reason[1] = Status.FAILED, "out of time"
        return answers

    monkeypatch.setattr(Solver, "solve_many", fail_the_second)
    result = solve("costs.csv", status=3)
    assert [answer["status"] for answer in json_lines(result.stdout)] == ["optimal", "failed"]
    assert "the cost on line 3 failed: out of time" in result.stderr


def test_an_unbounded_cost_is_an_answer():
    Path("farm.lp").write_text("Minimize\n x\nEnd\n")
    assert [answer["status"] for answer in json_lines(solve(stdin="-1\n1\n").stdout)] == ["unbounded", "optimal"]
    solve("-o", "out.csv", stdin="-1\n")
    with Path("out.csv").open("rb") as file:
        assert [(row["status"], row["objective"], row["x"]) for row in read_table(file)] == [("unbounded", "", "")]


@pytest.mark.parametrize("source", ["cut.gz", "-"])
def test_rows_before_a_break_in_the_file_are_answered_and_learned(source):
    Path("cut.gz").write_bytes(gzip.compress(b"3,2,1\n" * 5)[:-4])
    result = solve(source, "--state", "state", stdin=Path("cut.gz").read_bytes(), status=1)
    assert len(json_lines(result.stdout)) == read_checkpoint("state").learner().certificate.samples == 5
    assert "cut short" in result.stderr


@pytest.mark.parametrize(("name", "opener"), [("out.CSV", open), ("out.csv.gz", gzip.open)])
def test_csv_output(name, opener):
    assert solve("costs.csv", "-o", name, "--duals").stdout == ""
    with opener(name, "rb") as file:
        may, _ = read_table(file)
    assert list(may) == ["id", "status", "objective", "route", "hard", "wheat", "corn", "café", "dual:land"]
    assert [may[key] for key in may if key != "route"] == ["May", "optimal", "23.0", "true", "4.0", "5.0", "1.0", "1.0"]


def test_ids_and_names_stay_text_in_a_spreadsheet():
    Path("farm.lp").write_text("Minimize\n @x\nEnd\n")
    guarded, plain = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "007", "1E5", "1" * 18], ["a,b\nc", "2024-01-31", "12"]
    solve("-o", "out.csv", stdin="".join(json.dumps({"id": text, "costs": [1]}) + "\n" for text in guarded + plain))
    with Path("out.csv").open("rb") as file:
        rows = read_table(file)
    assert [row["id"] for row in rows] == [f"'{text}" for text in guarded] + plain
    assert "'@x" in rows[0]


def test_npy_output_keeps_a_row_for_each_input_row():
    solve("-o", "out.npy", "--duals", stdin="3,2,1\n3,2,x\n" + "1,2,3\n" * 1000, status=3)
    np.testing.assert_array_equal(np.load("out.npy"), [[4, 5, 1], [np.nan] * 3, *[[0, 0, 10]] * 1000])
    np.testing.assert_array_equal(np.load("out.duals.npy"), [[1], [np.nan], *[[3]] * 1000])


def test_a_row_of_nan_from_pandas_shifts_no_row_of_an_npy_output():
    pd.DataFrame([[3, 2, 1], [None] * 3, [1, 2, 3]], columns=farm().column_names).to_csv("gap.csv", index=False)
    assert "line 3: the row is empty" in solve("gap.csv", "-o", "out.npy", status=3).stderr
    np.testing.assert_array_equal(np.load("out.npy"), [[4, 5, 1], [np.nan] * 3, [0, 0, 10]])


def test_from_a_workbook_to_parquet():
    with pd.ExcelWriter("costs.xlsx") as workbook:
        pd.DataFrame({"corn": [9]}).to_excel(workbook, sheet_name="old")
        pd.read_csv("costs.csv").to_excel(workbook, sheet_name="new", index=False, startrow=2)
    solve("costs.xlsx", "--sheet", "new", "-o", "out.parquet")
    assert pd.read_parquet("out.parquet")[["id", "objective"]].to_numpy().tolist() == [["May", 23], ["June", 30]]


def test_mistakes_cost_no_file():
    Path("out.csv").write_text("earlier answers")
    assert "did you mean 'corn'" in solve("-o", "out.csv", stdin="cron\n1\n", status=1).stderr
    assert Path("out.csv").read_text() == "earlier answers"
    assert "cannot read absent.csv" in solve("absent.csv", "--state", "state", status=1).stderr
    assert not Path("state").exists()
    assert "would overwrite an input" in solve("costs.csv", "-o", "./costs.csv", status=2).stderr
    assert "must end in .jsonl" in solve("costs.csv", "-o", "out.ods", status=1).stderr
    assert "cannot write absent/out.csv" in solve("costs.csv", "-o", "absent/out.csv", status=1).stderr


def test_state_carries_over_to_the_next_run_with_a_workers_data():
    solve("costs.csv", "--state", "state", "--delta", "0.1")
    save_checkpoint(read_checkpoint("state").restore(farm()), "state", extra={"offsets": [1]})
    assert [answer["hard"] for answer in json_lines(solve("costs.csv", "--state", "state").stdout)] == [False, False]
    checkpoint = read_checkpoint("state")
    assert (checkpoint.learner().certificate.samples, checkpoint.settings().delta) == (4, 0.1)
    assert checkpoint.extra == {"offsets": [1]}


def test_a_long_run_saves_on_the_way(monkeypatch):
    monkeypatch.setattr(state_folder, "SAVE_INTERVAL_SECONDS", 0)
    Path("costs.csv").write_text("3,2,1\n" * 250)
    solve("costs.csv", "--state", "state")
    Path("state", LATEST).unlink()
    assert read_checkpoint("state").learner().certificate.samples == 250


def test_state_that_is_locked_damaged_or_foreign():
    with lock_state("state"):
        assert "is locked" in solve("costs.csv", "--state", "state", status=1).stderr
    Path("state", LATEST).write_text("damaged")
    assert (
        "is damaged: it does not begin as a checkpoint does; starting with an empty sketch"
        in solve("costs.csv", "--state", "state").stderr
    )
    Path("farm.lp").write_bytes(FARM_LP.replace("10", "11").encode())
    assert "another model" in solve("costs.csv", "--state", "state", status=1).stderr


def test_memory_does_not_grow_with_the_file():
    def peak(rows):
        Path("costs.csv").write_text("3,2,1\n" * rows)
        tracemalloc.start()
        try:
            solve("costs.csv", "-o", "out.jsonl")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    solve("costs.csv")
    assert peak(8000) < peak(1000) + 7000 * 3 * 8


def test_a_live_pipe_is_answered_line_by_line_and_may_be_closed_early():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*SOLVE, "-q"], bufsize=0, **pipes) as process:
        for line, objective in (b"corn\n2\n", 23), (b"2.5\n", 25.5):
            process.stdin.write(line)
            assert json.loads(process.stdout.readline())["objective"] == objective
        process.stdout.close()
        process.stdin.write(b"1\n")
        assert (process.wait(), process.stderr.read()) == (1, b"")


def test_a_closed_standard_input_is_named(monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)  # as Python sets it for a process that is started without one
    with pytest.raises(CostError, match="standard input: it is closed"):
        command.main(["farm.lp"], standalone_mode=False)


@pytest.mark.parametrize("arguments", [["x" * 300], ["costs.csv", "-o", "x" * 300 + ".csv"]], ids=["costs", "output"])
def test_a_path_that_cannot_even_be_looked_up_is_named(arguments):
    assert f"{arguments[-1]}: File name too long" in solve(*arguments, status=1).stderr


def test_outputs_choose_the_columns_and_duals_of_every_format():
    everything = json_lines(solve("costs.csv", "--duals").stdout)
    expected = [[answer["x"][0], answer["x"][2]] for answer in everything]
    assert [answer["x"] for answer in json_lines(solve("costs.csv", "--outputs", "caf*,wheat").stdout)] == expected
    solve("costs.csv", "--outputs", "caf*", "--outputs", "wheat", "-o", "plan.npy")
    assert np.load("plan.npy").tolist() == expected
    solve("costs.csv", "--outputs", "corn,dual:*", "-o", "plan.csv")
    table = pd.read_csv("plan.csv")
    assert table.iloc[:, 5:].to_numpy().tolist() == [[answer["x"][1], *answer["duals"]] for answer in everything]
    assert list(table.columns[5:]) == ["corn", "dual:land"]
    assert "did you mean 'corn'" in solve("costs.csv", "--outputs", "con", status=1).stderr
    assert "at least one name" in solve("costs.csv", "--outputs", "", status=2).stderr

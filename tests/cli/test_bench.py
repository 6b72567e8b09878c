import gc
import json

import numpy as np
import pytest

from streamsketch import Model
from streamsketch.cli import bench
from streamsketch.cli.comparison.timing import checked_gaps, objective_gaps
from tests.cli.invoke import invoke

MODEL = "Maximize\n obj: x + y + 7\nSubject To\n land: x - y <= 1\nEnd\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "plan.lp").write_text(MODEL)
    (tmp_path / "costs.csv").write_text("x,y\n" + "1,-2\n-1,-1\n1,1\n2,-3\n" * 10)
    gc.freeze()  # each timing begins with a collection, which would go through all that other tests have loaded
    yield tmp_path / "plan.lp", tmp_path / "costs.csv"
    gc.unfreeze()


def test_it_reports_what_was_learned_beside_highs(files):
    figures = json.loads(invoke("bench", *files, "--json").stdout)
    counts = {"costs": 40, "rank": 1, "hard_rate": 0, "unbounded": 10, "failed": 0, "objectives_differing": 0}
    assert figures.items() >= counts.items()
    assert figures["objectives_compared"] == 40
    assert figures["speedup"] == figures["highs"]["seconds_per_cost"] / figures["streamsketch"]["seconds_per_cost"]


def test_the_plain_report_and_the_limit(files):
    report = invoke("bench", *files, "--limit", 8).stdout
    for expected in "Costs        8 (2 unbounded", "Rank         1 of 2", "8 compared, 0 differ":
        assert expected in report
    assert report.splitlines()[-1].startswith("This LP gains")


@pytest.mark.parametrize(
    ("whole", "later", "costs", "verdict", "ending"),
    [
        (12.4, 30.2, 8, "gains: 12 times", "30 times on its second half."),
        (
            1.6,
            14.1,
            365,
            "gains little on these costs: 1.6 times",
            "14 times on its second half. A longer stream should gain more.",
        ),
        (1.5, 1.7, 500, "gains little on these costs: 1.5 times", "1.7 times on its second half."),
        (
            0.5,
            0.8,
            8,
            "gains nothing on these costs: 0.5 times",
            "Try a few thousand costs: so few leave little to learn from.",
        ),
    ],
)
def test_the_verdict_leads_with_the_whole_stream(whole, later, costs, verdict, ending):
    text = bench._verdict({"speedup_from_empty": whole, "speedup": later, "costs": costs})
    assert text.startswith(f"This LP {verdict} the speed of hot-started HiGHS on the whole stream, and ")
    assert text.endswith(ending)


def test_bad_rows_are_reported_and_too_few_costs_refused(files):
    files[1].write_text("x,y\n1,-2\n1,oops\n-1,-1\n")
    assert "line 3" in invoke("bench", *files, status=3).stderr
    files[1].write_text("x,y\n1,-2\n")
    assert "at least 2 costs" in invoke("bench", *files, status=1).stderr


def test_a_disagreement_shows_in_the_gaps():
    ours, theirs = np.array([100, np.inf, np.inf, np.nan, 0]), np.array([101, np.inf, 3, 1, np.nan])
    assert objective_gaps(ours, theirs).tolist() == [1 / 101, 0, np.inf]


def test_a_cold_solve_settles_a_disagreement():
    model, costs = Model.from_arrays([1], bounds=(2, 3)), np.ones((3, 1))
    gaps, overruled = checked_gaps(model, costs, ours=np.array([2, 2, 3.0]), hot=np.array([2, -np.inf, 2]))
    assert (gaps.tolist(), overruled) == ([0, 0, 0.5], 1)

import json
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from streamsketch import Solver, save_checkpoint
from streamsketch.cli.inspect_plot import draw
from streamsketch.files.checkpoint import read_checkpoint
from streamsketch.files.checkpoint.file_names import LATEST
from streamsketch.files.checkpoint.state_lock import lock_state
from tests.cli.invoke import invoke
from tests.files.samples import farm, general_model, nearby_costs, remove_from_checkpoint

# Corn is always at its bound, while wheat and café trade places.
FARM_COSTS = [[3, 5, 1], [1, 5, 3]] * 500


def saved(folder, model, costs, **settings):
    solver = Solver(model, **settings)
    solver.solve_many(costs)
    save_checkpoint(solver, folder)
    return solver


def words(folder):
    return " ".join(invoke("inspect", folder).stdout.split())


@pytest.mark.parametrize("part", ["settings", "learner"])
def test_a_state_that_makes_no_sense_gives_way_to_the_one_before_it(tmp_path, part):
    for count in 2, 4:
        saved(tmp_path, farm(), FARM_COSTS[:count])
    broken = remove_from_checkpoint(tmp_path / LATEST, part)
    assert "Samples 2 " in words(tmp_path)
    invoke("export", tmp_path, "-o", tmp_path / "reduced.mps")
    assert (tmp_path / LATEST).read_bytes() == broken


def test_json_for_scripts(tmp_path):
    certificate = saved(tmp_path, farm(), FARM_COSTS).certificate
    facts = json.loads(invoke("inspect", tmp_path, "--json").stdout)
    assert [facts[key] for key in ("rank", "dimension", "samples", "hard")] == [1, 3, 1000, 2]
    assert (facts["moving_columns"], facts["fixed_columns"]) == (["wheat", "café"], {"corn": 5})
    assert (facts["paper_bound"], facts["anytime_bound"]) == (certificate.paper_bound, certificate.anytime_bound)
    assert facts["fingerprint"] == farm().fingerprint


def test_plain_words(tmp_path):
    saved(tmp_path, farm(), FARM_COSTS)
    text = words(tmp_path)
    for phrase in (
        "Rank 1 of 3.",
        "Move 2 columns: wheat, café Never move 1 column: corn=5",
        "Samples 1,000 Hard 2.",
        "With 95% confidence, the chance that the next cost is hard is at most",
        "paper 6.4%",  # 4 / 1000 * (6 * 2 + log(e / 0.05))
        "independent draws",
    ):
        assert phrase in text


def test_words_for_a_cap_a_prior_and_an_empty_sketch(tmp_path):
    saved(tmp_path / "capped", farm(), FARM_COSTS[:4], max_rank=0)
    assert "reached its cap" in words(tmp_path / "capped")
    model = general_model()
    saved(tmp_path / "prior", model, nearby_costs(model, 400), rho=0.1, pilot_size=200)
    assert "of 200 costs since the pilot were outliers" in words(tmp_path / "prior")
    assert "With 90% confidence, the chance that the next cost is hard or an outlier" in words(tmp_path / "prior")
    saved(tmp_path / "empty", farm(), [])
    assert "Nothing has been learned yet" in words(tmp_path / "empty")
    assert "nothing to draw" in invoke("inspect", tmp_path / "empty", "--plot", tmp_path / "a.png", status=1).stderr


def test_it_only_reads_and_needs_no_lock(tmp_path):
    assert "no checkpoint in" in invoke("inspect", tmp_path, status=1).stderr
    save_checkpoint(saved(tmp_path, farm(), FARM_COSTS), tmp_path)
    (tmp_path / LATEST).write_text("damaged")
    with lock_state(tmp_path):
        assert "using the one before it" in invoke("inspect", tmp_path).stderr
    assert (tmp_path / LATEST).read_text() == "damaged"


@pytest.mark.parametrize("settings", [{}, {"max_rank": 3, "forgetting": False}], ids=["free", "capped"])
def test_the_curves_end_at_the_checkpoints_figures(tmp_path, settings):
    model = general_model()
    solver = saved(tmp_path, model, nearby_costs(model, 1000), **settings)
    rank_axes, risk_axes = draw(read_checkpoint(tmp_path).learner(), solver.settings, model.num_columns).axes
    assert rank_axes.lines[0].get_xydata()[-1].tolist() == [1000, solver.sketch.rank]
    ends = [line.get_ydata()[-1] for line in risk_axes.lines]
    assert ends == pytest.approx([solver.certificate.paper_bound, solver.certificate.anytime_bound])
    rates, edges, floor = risk_axes.patches[0].get_data()
    assert 1 + np.where(rates > floor, rates, 0) @ np.diff(edges) == pytest.approx(solver.certificate.hard)


@pytest.mark.parametrize("samples", [1, 1000])
def test_plot_writes_a_picture(tmp_path, samples):
    saved(tmp_path, farm(), FARM_COSTS[:samples])
    invoke("inspect", tmp_path, "--plot", tmp_path / "plot.png")
    assert imread(tmp_path / "plot.png").std() > 0.05
    assert "must end in" in invoke("inspect", tmp_path, "--plot", tmp_path / "plot.txt", status=1).stderr


def test_plot_without_matplotlib_names_the_extra(tmp_path, monkeypatch):
    saved(tmp_path, farm(), FARM_COSTS)
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    assert "streamsketch[plot]" in invoke("inspect", tmp_path, "--plot", tmp_path / "plot.png", status=1).stderr

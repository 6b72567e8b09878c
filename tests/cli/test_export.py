import csv
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pytest

from streamsketch import Model, Solver, read_model, save_checkpoint
from streamsketch.files.models.slice_lp import restrict_to_slice
from tests.cli.invoke import invoke
from tests.files.samples import FARM_LP, farm, general_model, highs_reading, nearby_costs, optimum


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def learn(model, costs):
    solver = Solver(model)
    solver.solve_many(costs)
    save_checkpoint(solver, "state")
    return solver


def lifted_optima(costs):
    """What a user of another solver does with the exported files."""
    highs, lift = highs_reading("reduced.mps"), np.load("reduced.npz")
    x0, U = lift["x0"], lift["U"]
    assert highs.getNumCol() == U.shape[1]
    for cost in costs:
        highs.changeColsCost(U.shape[1], np.arange(U.shape[1]), U.T @ cost)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        yield x0 + U @ highs.getSolution().col_value


def check_exactness(model, costs, learned):
    """Each cost that the exported sketch would not find hard must lift to a full optimum."""
    solver = learn(model, costs[:learned])
    invoke("export", "state")
    snapshot = solver.snapshot()
    easy = [not Solver.from_snapshot(model, snapshot).solve(cost).hard for cost in costs]
    assert all(easy[:learned])
    assert any(easy[learned:])
    for cost, x, is_easy in zip(costs, lifted_optima(costs), easy, strict=True):
        values = np.append(model.matrix @ x, x)
        slack = 1e-6 * max(np.abs(x).max(), 1)
        assert (values >= np.append(model.row_lower, model.lower) - slack).all()
        assert (values <= np.append(model.row_upper, model.upper) + slack).all()
        if is_easy:
            assert cost @ x + model.offset == pytest.approx(optimum(model, cost), rel=1e-7)
    return easy


def assignment(size=6):
    """Degenerate, with redundant equalities."""
    rows = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    return Model.from_arrays(np.random.default_rng(0).random(size**2), A_eq=rows, b_eq=np.ones(2 * size))


def badly_scaled():
    model = general_model(2)
    scales = np.logspace(-5, 5, model.num_rows)
    return replace(
        model,
        matrix=model.matrix * scales[:, None],
        row_lower=model.row_lower * scales,
        row_upper=model.row_upper * scales,
    )


@pytest.mark.parametrize("model", [general_model(), general_model(1, "max"), assignment(), badly_scaled()], ids=repr)
def test_solving_with_the_projected_cost_and_lifting_gives_the_full_optimum(model):
    assert not all(check_exactness(model, nearby_costs(model, 60), learned=8))


def test_the_same_on_a_public_model(shared):
    model = read_model(shared / "data/netlib/adlittle.mps.gz")
    check_exactness(model, model.costs * np.random.default_rng(0).uniform(0.99, 1.01, (60, model.num_columns)), 40)


def test_rounding_in_u_does_not_become_a_cut():
    """x1 stays at its bound and x2 = x0, but U is off by 3e-9 in both."""
    model = Model.from_arrays([-1, 0, 0], A_eq=[[1, 0, -1]], b_eq=[0], bounds=(0, 1))
    lp = restrict_to_slice(model, np.zeros(3), np.array([[0.5**0.5], [-3e-9], [0.5**0.5 + 3e-9]]))
    assert lp.row_names == ["B0", "B2"]


def test_directions_that_leave_an_equality_give_a_warning(caplog):
    model = Model.from_arrays([1, 1], A_eq=[[1, -1]], b_eq=[0])
    assert "R0" in restrict_to_slice(model, np.zeros(2), np.array([[0.6], [0.8]])).row_names
    assert "may not be exact" in caplog.text


def test_the_file_as_it_is_has_the_models_own_optimum():
    model = general_model(1, "max")
    learn(model, [*nearby_costs(model, 10), model.costs])
    invoke("export", "state")
    assert optimum(read_model("reduced.mps")) == pytest.approx(optimum(model))


@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        ("farm.lp state -o small.mps", "small.mps small.npz"),
        ("state farm.lp -o out", "out/reduced.mps out/reduced.npz"),
        ("farm.lp --state state", "reduced.mps reduced.npz"),
        ("state --model farm.lp --lift lift.npz", "reduced.mps lift.npz"),
    ],
)
def test_the_forms_of_the_command(arguments, files):
    Path("farm.lp").write_bytes(FARM_LP.encode())
    solver = learn(farm(), [[3, 2, 1], [1, 2, 3]])
    invoke("export", *arguments.split())
    lp, lift = files.split()
    assert optimum(read_model(lp)) == pytest.approx(23)
    assert np.load(lift)["U"].tolist() == solver.sketch.directions.tolist()
    assert np.load(lift)["column_names"].tolist() == ["wheat", "corn", "café"]


def test_x0_and_u_as_a_table():
    sketch = learn(farm(), [[3, 2, 1], [1, 2, 3]]).sketch
    invoke("export", "state", "--lift", "lift.csv")
    header, *rows = csv.reader(Path("lift.csv").read_text("utf-8").splitlines())
    assert (header, [row[0] for row in rows]) == (["column", "x0", "z0"], ["wheat", "corn", "café"])
    assert [[float(cell) for cell in row[1:]] for row in rows] == np.c_[sketch.anchor, sketch.directions].tolist()


def test_a_single_point_and_an_empty_sketch():
    learn(farm(), [])
    assert "learned nothing yet" in invoke("export", "state", status=1).stderr
    learn(farm(), [[3, 2, 1]])
    assert "The rank is 0" in invoke("export", "state").stdout
    assert (np.load("reduced.npz")["x0"].tolist(), highs_reading("reduced.mps").getNumCol()) == ([4, 5, 1], 0)


def test_mistakes_are_refused():
    learn(farm(), [[3, 2, 1]])
    Path("other.mps").write_bytes(FARM_LP.replace("10", "11").encode())
    assert "another model" in invoke("export", "other.mps", "state", status=1).stderr
    assert "would overwrite the model" in invoke("export", "other.mps", "state", "-o", "other.mps", status=2).stderr
    assert "one state folder" in invoke("export", "other.mps", status=2).stderr
    assert "must be an .mps file" in invoke("export", "state", "-o", "out.lp", status=2).stderr


def test_the_lift_never_overwrites_the_request():
    learn(farm(), [[3, 2, 1]])
    Path("today.csv").write_text("3,2,1\n")
    result = invoke("export", "state", "--at", "today.csv", "--lift", "./today.csv", status=2)
    assert "would overwrite the request" in result.stderr
    assert Path("today.csv").read_text() == "3,2,1\n"


def test_equalities_that_one_parameter_moves_become_one_row(caplog):
    plain = Model.from_arrays([1, 1, 1], A_eq=[[1, 0, 0], [0, 1, 0]], b_eq=[1, 2])
    model = plain.with_parameters({"load": {"default": 1, "rhs": {"r0": 1, "r1": 2}}}, vary=["rhs:r1"])
    anchor = np.array([1.0, 2, 0])
    directions = np.array([[1e-5], [2e-5], [(1 - 5e-10) ** 0.5]])
    lp = restrict_to_slice(model, anchor, directions, np.array([3.0, 2]))
    assert lp.row_names == ["R1", "B0", "B1", "B2"]
    assert (lp.matrix[0, 0], lp.row_lower[0]) == pytest.approx((1, 2e5))
    assert not caplog.text
    assert restrict_to_slice(model, anchor, directions, np.array([3.0, 2.1])).row_names[:2] == ["R0", "R1"]
    assert "infeasible" in caplog.text


def test_with_moving_equalities_every_request_that_is_not_hard_has_its_optimum_in_the_export(shared):
    plain = read_model(shared / "data" / "netlib-more" / "share1b.mps.gz")
    model = plain.with_parameters(vary=[f"rhs:{plain.row_names[i]}" for i in np.flatnonzero(plain.row_upper)])
    noise = np.random.default_rng(0).normal(size=(330, len(model.parameter_names)))
    requests = model.parameter_defaults * (1 + 0.01 * noise)
    solver = learn(model, requests[:300])
    later = solver.solve_many(requests[300:], counted=np.zeros(30, bool))
    easy = [i for i in range(30) if later.status[i] == "optimal" and solver.sketch.holds(later.x[i])]
    assert len(easy) > 20
    for i in easy:
        np.save("request.npy", requests[300 + i][None])
        invoke("export", "state", "--at", "request.npy")
        highs = highs_reading("reduced.mps")
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert highs.getObjectiveValue() == pytest.approx(later.objective[i], rel=1e-6)

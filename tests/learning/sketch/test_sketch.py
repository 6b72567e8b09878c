import numpy as np
import pytest

from benchmarks.paper.instances import INSTANCES, Setting, draw_costs
from streamsketch import Model, Solver, read_model
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from tests.problems import noisy


def test_rank_and_span_equal_those_of_the_points():
    rng = np.random.default_rng(0)
    span = rng.normal(size=(40, 300)) * (rng.random((40, 300)) < 0.03)
    points, sketch = 5 + rng.normal(size=(200, 40)) @ span, Sketch(300)
    assert [sketch.offer(point) for point in points] == [Fit.APPENDED] * 41 + [Fit.INSIDE] * 159
    U = sketch.directions
    np.testing.assert_allclose(U.T @ U, np.eye(40), atol=1e-13)
    np.testing.assert_allclose(span @ U @ U.T, span, atol=1e-10)
    assert sketch.moving_columns.tolist() == np.flatnonzero(span.any(axis=0)).tolist()


def test_a_direction_learned_from_a_short_step_is_corrected_not_doubled():
    rng = np.random.default_rng(0)
    anchor, direction, sketch = rng.normal(size=50), rng.normal(size=50), Sketch(50)
    for step in 0, 1e-6, 1e3, -1e3, 1e5:
        sketch.offer(anchor + step * direction + 1e-13 * rng.normal(size=50))
    assert sketch.rank == 1
    np.testing.assert_allclose(sketch.directions[:, 0], direction / np.linalg.norm(direction), atol=1e-12)


def test_a_small_true_move_beside_a_large_one_counts():
    sketch = Sketch(3)
    fits = [sketch.offer(np.array(point, float)) for point in ([0, 0, 0], [1e4, 0, 0], [1e4, 1e-3, 0], [5, 5, 0])]
    assert fits == [Fit.APPENDED] * 3 + [Fit.INSIDE]


@pytest.mark.parametrize("name", ["degen2", "grow7", "scagr25"])
def test_no_direction_is_made_of_rounding(name, shared):
    model = read_model(shared / "data" / "netlib" / f"{name}.mps.gz")
    solver = Solver(model)
    solver.solve_many(noisy(model, 400, 0.01))
    equalities = model.matrix.tocsr()[np.flatnonzero(model.row_lower == model.row_upper)]
    assert np.abs(equalities @ solver.sketch.directions).max() < 1e-6


@pytest.mark.parametrize("seed", [1, 5, 26])
def test_a_hundred_hot_starts_over_one_face_add_no_false_direction(seed, shared):
    instance = next(instance for instance in INSTANCES if instance.name == "GROW7")
    model = instance.model(shared / "data" / "netlib")
    solver = Solver(model)
    solver.solve_many(draw_costs(instance, model.costs, Setting.KNOWN, 1, seed, 100))
    assert solver.sketch.rank == 97


def test_rounding_cannot_add_a_direction_that_the_equalities_forbid():
    solver = Solver(Model.from_arrays(np.ones(3), A_eq=[[1, 1, 1]], b_eq=[1]))
    solver.solve_many(1 - np.eye(3))
    snapshot = solver.snapshot()
    snapshot["learner"]["sketch"]["anchor"] += 1e-3  # as rounding that nearly dependent optima have magnified
    resumed = Solver.from_snapshot(solver.model, snapshot)
    assert not resumed.solve_many(np.vstack([1 - np.eye(3), np.zeros(3)])).hard.any()
    assert resumed.sketch.rank == 2

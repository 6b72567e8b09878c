import numpy as np
import pytest

from streamsketch import Model, Solver
from tests.problems import dense_lp, grid_flow, noisy, solver_on

BOX = Model.from_arrays(np.zeros(120), bounds=(0, 1))


def regime(number, count, moving=12, seed=0):
    """Only the regime's own columns change sign, so the optimum moves in exactly that many directions."""
    costs = np.ones((count, 120))
    costs[:, 12 * number : 12 * number + moving] = np.random.default_rng([seed, number]).normal(size=(count, moving))
    return costs


TEN_REGIMES = np.vstack([regime(number, 600) for number in range(10)])


def test_the_sketch_stays_small_through_ten_regimes():
    solver = Solver(BOX)
    answers = solver.solve_many(TEN_REGIMES)
    np.testing.assert_array_equal(answers.x, TEN_REGIMES < 0)
    assert solver.generation >= 4
    assert solver.sketch.rank <= 25
    assert solver.certificate.samples < 1200
    assert not answers.hard[-300:].any()


def test_it_can_be_turned_off():
    solver = Solver(BOX, forgetting=False)
    solver.solve_many(TEN_REGIMES)
    assert (solver.generation, solver.sketch.rank) == (0, 120)


def test_generations_depend_on_neither_the_batch_size_nor_the_route():
    costs = TEN_REGIMES[:2400]
    expected = Solver(BOX).solve_many(costs).hard.tolist()
    for route, batch in ("reduced", 1), ("reduced", 77), ("full", 500):
        solver = solver_on(route, BOX)
        assert (
            np.concatenate([solver.solve_many(costs[i : i + batch]).hard for i in range(0, 2400, batch)]).tolist()
            == expected
        )
        assert solver.generation > 0


def test_a_stream_that_narrows_is_noticed_without_any_hard_cost():
    solver = Solver(BOX)
    solver.solve_many(regime(0, 1500, moving=60))
    assert not solver.solve_many(regime(0, 2000, moving=5, seed=1)).hard.any()
    assert (solver.drift_alarms, solver.generation, solver.sketch.rank) == (0, 1, 5)


@pytest.mark.parametrize("drift_detection", [True, False])
def test_a_full_sketch_that_keeps_missing_is_replaced(drift_detection):
    solver = Solver(BOX, max_rank=14, drift_detection=drift_detection)
    hard = solver.solve_many(np.vstack([regime(0, 600), regime(1, 1500)])).hard
    assert (solver.generation, solver.sketch.rank, solver.sketch_capped) == (1, 12, False)
    assert not hard[-700:].any()
    assert solver.certificate.paper_bound < 1


def test_the_costs_of_a_new_generation_are_announced_and_rebuild_it():
    solver, announced = Solver(BOX), {}
    solver.on_learn = lambda cost: announced.setdefault(solver.generation, []).append(cost)
    solver.solve_many(TEN_REGIMES[:2400])
    peer = Solver(BOX)
    peer.start_generation(solver.generation)
    assert all(peer.learn(cost) for cost in announced[solver.generation])
    assert peer.sketch.moving_columns.tolist() == solver.sketch.moving_columns.tolist()


def test_a_restart_after_the_drift_still_forgets():
    solver = Solver(BOX)
    solver.solve_many(np.vstack([regime(0, 600, moving=48), regime(5, 40)]))
    resumed = Solver.from_snapshot(BOX, solver.snapshot())
    resumed.solve_many(regime(5, 1200, seed=1))
    assert (resumed.generation, resumed.sketch.rank) == (1, 12)


@pytest.mark.parametrize("seed", range(8))
def test_an_independent_stream_below_the_cap_never_forgets(seed):
    rng = np.random.default_rng(seed)
    rare_bursts = np.where(rng.random((6000, 1)) < 0.001, regime(0, 6000, 120, seed), regime(0, 6000, 3, seed))
    rare_bursts[0] = 0  # its face is the whole box, nearly all of which no later cost uses
    streams = [(BOX, rare_bursts), *((model, noisy(model, 6000, 0.2, seed)) for model in (dense_lp(20), grid_flow(8)))]
    for model, costs in streams:
        solver = Solver(model)
        solver.solve_many(costs)
        assert solver.generation == 0


def test_the_working_set_shrinks_with_the_sketch():
    solver = solver_on("reduced", BOX)
    solver.solve_many(np.vstack([regime(0, 600, moving=96), regime(9, 1000)]))
    assert (solver.generation, solver.sketch.rank, solver.working_set_size) == (1, 12, 12)


def test_a_sketch_capped_by_memory_is_replaced_too():
    solver = Solver(BOX, memory_budget_mb=0.012)
    hard = solver.solve_many(np.vstack([regime(0, 600), regime(1, 1500)])).hard
    assert solver.generation == 1
    assert not hard[-700:].any()


@pytest.mark.parametrize("max_rank", [None, 12])
def test_frequent_restarts_change_nothing(max_rank):
    costs, solver, hard = TEN_REGIMES[:3000], Solver(BOX, max_rank=max_rank), []
    for start in range(0, len(costs), 100):
        hard += solver.solve_many(costs[start : start + 100]).hard.tolist()
        solver = Solver.from_snapshot(BOX, solver.snapshot())
    assert solver.generation > 0
    assert hard == Solver(BOX, max_rank=max_rank).solve_many(costs).hard.tolist()


def test_a_generation_that_had_to_learn_everything_again_puts_off_the_next():
    def narrowing(wide, narrow):
        return np.vstack([regime(0, wide, moving=120), regime(0, narrow, moving=5, seed=1)])

    solver = Solver(BOX, drift_detection=False)
    solver.solve_many(narrowing(400, 600))
    assert (solver.generation, solver.sketch.rank) == (1, 5)
    solver = Solver.from_snapshot(BOX, solver.snapshot())
    solver.solve_many(narrowing(1500, 1500))
    assert (solver.generation, solver.sketch.rank) == (1, 120)
    solver.solve_many(narrowing(3000, 4000))
    assert (solver.generation, solver.sketch.rank) == (2, 5)


def wandering(count, seed=0):
    """Six neighbouring columns are cheap at a time, and that window moves on by one column every 40 costs."""
    centre = 3 + np.arange(count)[:, None] / 40 % 114
    noise = np.random.default_rng(seed).normal(scale=1e-3, size=(count, 120))
    return np.minimum(np.abs(np.arange(120) - centre) / 3 - 1, 1) + noise


def test_a_wandering_stream_keeps_a_young_sketch():
    solver = Solver(BOX)
    solver.solve_many(wandering(4000))
    assert solver.generation == 0
    assert solver.sketch.rank > 100


def test_a_wandering_stream_forgets_once_its_sketch_has_served_long_enough():
    solver = Solver(BOX)
    solver.solve_many(wandering(12_000))
    assert solver.generation > 0


def test_a_full_sketch_on_a_wandering_stream_is_replaced_without_that_wait():
    solver = Solver(BOX, max_rank=30)
    solver.solve_many(wandering(1900))
    assert solver.generation > 0


def test_wandering_depends_on_neither_the_batch_size_nor_restarts():
    costs, solver, hard = wandering(9000), Solver(BOX), []
    for start in range(0, len(costs), 321):
        hard += solver.solve_many(costs[start : start + 321]).hard.tolist()
        solver = Solver.from_snapshot(BOX, solver.snapshot())
    assert solver.generation > 0
    assert hard == Solver(BOX).solve_many(costs).hard.tolist()

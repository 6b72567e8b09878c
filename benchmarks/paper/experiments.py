"""The experiments on rank, accuracy and failure rate. Each yields the points of one seed."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.paper.case import Case
from benchmarks.paper.frozen import FrozenSlice
from benchmarks.paper.instances import Setting
from benchmarks.paper.plan import PILOT, RHO, SIZE, TRAINING, Plan
from benchmarks.paper.results import Point
from benchmarks.paper.trial import Trial


def all_experiments(case: Case, plan: Plan, seed: int) -> Iterator[Point]:
    trial = Trial(case, plan, seed, max(plan.growth_samples), plan.failure_costs)
    yield from growth(trial)
    yield from size_sweep(trial, plan.sizes)
    yield from sample_sweep(trial)
    if case.setting is Setting.UNKNOWN:
        yield from rho_sweep(trial)


def table_row_only(case: Case, plan: Plan, seed: int) -> Iterator[Point]:
    return size_sweep(Trial(case, plan, seed, TRAINING, plan.test_costs), (SIZE,))


def growth(trial: Trial) -> Iterator[Point]:
    """The rank, both bounds and the share of unseen optima outside the slice, as costs arrive after any pilot."""
    rho, pilot = _prior(trial)
    solver, done = trial.case.solver(rho), 0
    for samples in trial.plan.growth_samples:
        solver.solve_many(trial.stream[done : pilot + samples])
        done = pilot + samples
        failure = 1 - FrozenSlice(solver).holds(trial.unseen_optima).mean()
        yield Point("growth", "rank", samples, solver.sketch.rank)
        yield Point("failure", "measured", samples, failure)
        yield Point("failure", "paper bound", samples, solver.certificate.paper_bound)
        yield Point("failure", "anytime bound", samples, solver.certificate.anytime_bound)
        yield Point("exceeded", "anytime bound", samples, failure > solver.certificate.anytime_bound)


def size_sweep(trial: Trial, sizes: tuple[int, ...]) -> Iterator[Point]:
    """The baselines at each K, trained on every cost that the exact method saw. That one chooses its own rank."""
    rho, pilot = _prior(trial)
    exact = _learn(trial, rho, pilot + TRAINING)
    shortfall = trial.shortfall(exact)
    yield Point("table", "rank", TRAINING, exact.rank)
    for size in sizes:
        yield from _compare("size", size, shortfall, trial.baseline_shortfalls(size, pilot + TRAINING))


def sample_sweep(trial: Trial) -> Iterator[Point]:
    """All methods see the same few costs. As in the paper, a calibrated prior reuses them as its pilot."""
    rho, _ = _prior(trial)
    for samples in trial.plan.training_samples:
        solver = trial.case.solver(rho, pilot_size=samples)
        if rho:
            solver.solve_many(trial.stream[:samples])
        solver.solve_many(trial.stream[:samples])
        shortfall = trial.shortfall(FrozenSlice(solver))
        yield from _compare("samples", samples, shortfall, trial.baseline_shortfalls(SIZE, samples))


def rho_sweep(trial: Trial) -> Iterator[Point]:
    """The baselines get the rank that the exact method reaches at each rho."""
    for rho in trial.plan.rhos:
        exact = _learn(trial, rho, PILOT + TRAINING)
        yield Point("rho rank", "rank", rho, exact.rank)
        yield from _compare("rho", rho, trial.shortfall(exact), trial.baseline_shortfalls(exact.rank, PILOT + TRAINING))


def _prior(trial: Trial) -> tuple[float | None, int]:
    return (RHO, PILOT) if trial.case.setting is Setting.UNKNOWN else (None, 0)


def _learn(trial: Trial, rho: float | None, count: int) -> FrozenSlice:
    solver = trial.case.solver(rho)
    solver.solve_many(trial.stream[:count])
    return FrozenSlice(solver)


def _compare(experiment: str, x: float, exact: float, baselines: dict[str, float]) -> Iterator[Point]:
    return (Point(experiment, name, x, shortfall) for name, shortfall in {"exact": exact, **baselines}.items())

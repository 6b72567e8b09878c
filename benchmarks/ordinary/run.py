"""One stream through an empty solver, and the faults that the judge finds in its answers."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.from_empty import Clock
from benchmarks.ordinary.judge import IN_SLICE, Slice, objection, slice_distances
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.reference import Result
from streamsketch import Answers, Model, Solver
from streamsketch.arrays import FloatArray
from streamsketch.learning.sketch import Sketch

GIVE_UP_SECONDS = 60.0


class Run(NamedTuple):
    seconds: float
    answers: Answers
    """To the first requests only, if the run was given up."""
    sketches: list[Sketch]
    """One for each generation, as it was when that ended."""


Faults = dict[int, str]
"""What is amiss, by the number of the request."""


def run_solver(
    model: Model,
    requests: FloatArray,
    tolerance: float = 0.0,
    clock: Clock = time.process_time,
    give_up: float = GIVE_UP_SECONDS,
) -> Run:
    """The time includes building the solver."""
    model = replace(model)  # a model that has been solved keeps its scaling
    settings = {"tolerance": tolerance} if tolerance else {}
    sketches: dict[int, Sketch] = {}
    began = clock()
    solver = Solver(model, **settings)
    # A generation may begin and end within the batch, and only a listener gets to see its sketch.
    solver.on_learn = lambda _: sketches.update({solver.generation: solver.sketch})
    answers = solver.solve_many(requests, budget_seconds=give_up)
    seconds = clock() - began
    solver.on_learn = None
    sketches[solver.generation] = solver.sketch
    return Run(seconds, answers, list(sketches.values()))


def failed(run: Run, length: int) -> Faults:
    faults = {number: answer.reason for number, answer in enumerate(run.answers) if answer.status == "failed"}
    return faults | dict.fromkeys(range(len(run.answers), length), "not reached before the run was given up")


def wrong(run: Run, problem: Problem, cold: list[Result], tolerance: float) -> Faults:
    faults = {}
    for number, answer in enumerate(run.answers):
        if answer.status == "failed":
            continue
        ours = Result(answer.status, answer.objective, answer.x, answer.duals)
        if found := objection(problem.at(problem.requests[number]), ours, cold[number], tolerance):
            faults[number] = found
    return faults


def outside(run: Run) -> Faults:
    """The easy answers that lie in no generation's slice. A slice only grows, so its last state must hold them."""
    answers = run.answers
    easy = np.flatnonzero((answers.status == "optimal") & ~answers.hard)
    slices = [Slice(sketch.anchor, sketch.directions) for sketch in run.sketches if sketch.anchor is not None]
    distances = slice_distances(answers.x[easy], slices)
    return {
        number: f"easy, but {distance:.1e} from the slice"
        for number, distance in zip(easy.tolist(), distances, strict=True)
        if distance > IN_SLICE
    }

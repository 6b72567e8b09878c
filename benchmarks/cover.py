"""How far `Solver.cover` reaches, and its rank beside the learner's: python -m benchmarks.cover [NAME ...]

Each model is searched in boxes of several widths. A wider box is not always harder: the rank may fill up.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from benchmarks.paper.instances import INSTANCES
from benchmarks.paper.models import unit_flow
from streamsketch import Model, Solver, read_model
from streamsketch.covering.box import Box

SHARES = (0.001, 0.01, 0.1)
SAMPLES = (100, 10_000)
_BATCH = 100


def grid_path(side: int) -> Model:
    node = np.arange(side * side).reshape(side, side)
    tails = np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    heads = np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    return unit_flow(tails, heads, np.random.default_rng(0).uniform(1, 10, len(tails)))


def assignment(size: int) -> Model:
    eye, ones = sp.eye_array(size), np.ones((1, size))
    matrix = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    return Model.from_arrays(np.random.default_rng(0).uniform(1, 10, size * size), A_eq=matrix, b_eq=np.ones(2 * size))


def models(netlib: Path | None, workloads: Path | None) -> dict[str, Callable[[], Model]]:
    made: dict[str, Callable[[], Model]] = {f"grid {n}x{n}": partial(grid_path, n) for n in (6, 8, 10, 12)}
    made |= {f"assignment {n}x{n}": partial(assignment, n) for n in (6, 8, 10, 12)}
    made |= {each.name: partial(each.model, netlib) for each in INSTANCES if each.build or netlib}
    if workloads:
        path = workloads / "dispatch-load.mps"
        made[path.stem] = partial(read_model, path, parameters=path.with_suffix(".parameters.json"))
    return made


def learned_ranks(model: Model, box: Box) -> list[int]:
    """After each number of `SAMPLES`, drawn uniformly from the box."""
    solver = Solver(model, containment_budget=None, forgetting=False, drift_detection=False)
    rng = np.random.default_rng(0)
    ranks = []
    for done in range(_BATCH, SAMPLES[-1] + 1, _BATCH):
        solver.solve_many(rng.uniform(box.lower, box.upper, (_BATCH, len(box.lower))))
        ranks += [solver.sketch.rank] * (done in SAMPLES)
    return ranks


def measure(name: str, model: Model, share: float, seconds: float) -> None:
    """Prints a row of the table."""
    box = Box.around(model, share)
    solver = Solver(model)
    began = time.process_time()
    coverage = solver.cover(box.lower, box.upper, None, progress=lambda _: time.process_time() - began > seconds)
    spent = time.process_time() - began
    outcome = f"{spent:.1f}" if coverage.complete else coverage.status.replace("interrupted", "not finished")
    cells = name, model.num_columns, f"{100 * share:g}%", outcome, coverage.rank, *learned_ranks(model, box)
    print("|", " | ".join(map(str, (*cells, len(coverage.fixed_columns)))), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the models whose names begin with one of these; default: all")
    parser.add_argument("--netlib", type=Path, help="the folder with the paper's four Netlib models")
    parser.add_argument("--workloads", type=Path, help="the folder with dispatch-load.mps and its parameter file")
    parser.add_argument("--seconds", type=float, default=20, help="CPU time for each search")
    parser.add_argument("--shares", type=float, nargs="+", default=SHARES)
    arguments = parser.parse_args()
    print("| Model | Columns | Within | CPU s | Rank | After 100 | After 10,000 | Proved fixed |")
    print("| --- " * 8 + "|")
    Solver(grid_path(2)).cover(np.ones(4), np.full(4, 2))  # loads the compiled code
    with threadpool_limits(1):
        for name, build in models(arguments.netlib, arguments.workloads).items():
            if not arguments.names or name.startswith(tuple(arguments.names)):
                model = build()
                for share in arguments.shares:
                    measure(name, model, share, arguments.seconds)


if __name__ == "__main__":
    main()

"""Measures the worker's CPU time for each answer, and compares it with two yardsticks.

One is a plain worker that calls HiGHS. The other is the sum of `solve_many` and of a relay that only moves the same
messages.

Each takes the first half of the stream untimed. The second half is sent while the process is paused, and its CPU time
over all threads is counted until it has committed that backlog. No cost is repeated.
"""

import time
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.kafka_stage import Running, Stage, open_stage, open_workload, workload_argument
from benchmarks.workload_files import read_workload_model
from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.baseline import STRATEGIES, HotHighs
from streamsketch.cli.comparison.timing import BATCH
from streamsketch.cli.showcase.freight import Freight
from streamsketch.cli.showcase.status import Scrape
from streamsketch.model.model import Model
from streamsketch.solver import Solver

PLAIN_COSTS = 2000
"""The plain worker is slow and learns nothing, so it gets at most this many of the second half."""
MESSAGE_BYTES = 1_000_000


class Form(NamedTuple):
    binary: bool
    rows: int | None
    outputs: list[str] | None


class Microseconds(NamedTuple):
    plain: float
    solver: float
    relay: float
    worker: float


def form_for(model: Model, name: str, columns: int) -> Form:
    rows = min(100, max(MESSAGE_BYTES // (8 * len(model.parameter_names)), 1)) if name == "rows" else None
    spread = np.unique(np.linspace(0, model.num_columns - 1, columns, dtype=int))
    return Form(name != "json", rows, [model.column_names[each] for each in spread] or None)


def time_backlog(stage: Stage, running: Running, group: str, costs: FloatArray, form: Form) -> float:
    running.wait_until(lambda: stage.committed(group) == stage.sent)
    with running.held():
        stage.send(costs, form.binary, form.rows)
        before = running.cpu_seconds()
    running.wait_until(lambda: stage.committed(group) == stage.sent, interval=0.01)
    return 1e6 * (running.cpu_seconds() - before) / len(costs)


def time_solver(model: Model, learning: FloatArray, timed: FloatArray) -> float:
    solver = Solver(model)
    for costs in learning, timed:
        started = time.process_time()
        for start in range(0, len(costs), BATCH):
            solver.solve_many(costs[start : start + BATCH])
    return 1e6 * (time.process_time() - started) / len(timed)


def better_strategy(model: Model, costs: FloatArray) -> str:
    def seconds(name: str) -> float:
        highs = HotHighs(model, name)
        highs(costs[:10])
        started = time.process_time()
        highs(costs[10:110])
        return time.process_time() - started

    return min(STRATEGIES, key=seconds)


def measure(model_path: Path, model: Model, costs: FloatArray, form: Form) -> Microseconds:
    learning, timed = np.array_split(costs, 2)
    with open_stage(model_path, outputs=form.outputs) as stage, ExitStack() as others:
        plain_stage = others.enter_context(open_stage(model_path, outputs=form.outputs))
        plain = others.enter_context(plain_stage.run("plain", better_strategy(model, learning)))
        plain_stage.send(learning[-50:], binary=False)
        with stage.run("worker") as running:
            stage.send(learning, form.binary, form.rows)
            plain.wait_until(lambda: plain_stage.committed("plain") == plain_stage.sent)
            worker = time_backlog(stage, running, "worker", timed, form)
            scrape = Scrape(running.port)
            if scrape("answers_total") - scrape("answers_total", status="failed") != len(costs):
                raise click.ClickException(f"the worker has not proved each answer once:\n{running.log.read_text()}")
        with stage.run("relay") as running:
            baseline = time_backlog(plain_stage, plain, "plain", timed[:PLAIN_COSTS], Form(False, None, None))
            solver = time_solver(model, learning, timed)
            return Microseconds(baseline, solver, time_backlog(stage, running, "relay", timed, form), worker)


@click.command(help=__doc__)
@workload_argument
@click.option("--form", "form_name", type=click.Choice(["rows", "binary", "json"]), default="rows", show_default=True)
@click.option("--outputs", default=10, show_default=True, help="How many columns an answer has; 0 for all.")
@click.option("--rounds", default=3, show_default=True, help="Each time is the median of this many.")
def main(workload: tuple[str, ...], form_name: str, outputs: int, rounds: int) -> None:
    click.echo(
        "| model | rows a message | plain, µs | solver, µs | relay, µs | worker, µs | plain / worker |", nl=False
    )
    click.echo(" worker / (solver + relay) |\n" + "| --- " * 8 + "|")
    gains = []
    for start in range(0, len(workload) or 1, 2):
        with open_workload(workload[start : start + 2], Freight(), spread=0.02) as (path, costs), threadpool_limits(1):
            model = read_workload_model(path)
            form = form_for(model, form_name, outputs)
            times = np.median([measure(path, model, costs, form) for _ in range(rounds)], axis=0)
        plain, solver, relay, worker = times
        gains.append(plain / worker)
        cells = [path.stem, form.rows or 1, f"{plain:.0f}", *(f"{each:.1f}" for each in times[1:])]
        cells += [f"{gains[-1]:.1f}x", f"{worker / (solver + relay):.2f}"]
        click.echo(f"| {' | '.join(map(str, cells))} |")
    click.echo(f"| Geometric mean | | | | | | {geometric_mean(gains):.1f}x | |")


if __name__ == "__main__":
    main()

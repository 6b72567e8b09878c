"""The worker's CPU a message beside the solver's and a bare relay's, and its messages a second.

The solver learns the first half of the stream. The second half, repeated, is the backlog for all three.
"""

import time
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.kafka_stage import Running, Stage, open_stage, open_workload, workload_argument
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.files.checkpoint import load_checkpoint, save_checkpoint
from streamsketch.solver import Solver


class Drained(NamedTuple):
    cpu_seconds: float
    messages_a_second: float


def drain(stage: Stage, group: str, running: Running, total: int) -> Drained:
    """Call while the process joins its group: its start is over then, and it has read nothing."""
    cpu_before = running.cpu_seconds()
    if stage.committed(group):
        raise click.ClickException("the process began before the measurement did; is the machine busy?")
    running.wait_until(lambda: stage.committed(group) > 0, interval=0.02)
    started, first = time.perf_counter(), stage.committed(group)
    running.wait_until(lambda: stage.committed(group) == total)
    return Drained(running.cpu_seconds() - cpu_before, (total - first) / (time.perf_counter() - started))


def time_solver(stage: Stage, learning: FloatArray, backlog: FloatArray) -> float:
    """Leaves the checkpoint that the worker starts from."""
    solver = Solver(stage.model)
    solver.solve_many(learning)
    save_checkpoint(solver, stage.folder / "state")
    solver = load_checkpoint(stage.folder / "state", stage.model)
    started = time.process_time()
    for start in range(0, len(backlog), 250):
        solver.solve_many(backlog[start : start + 250])
    return time.process_time() - started


def measure(model_path: Path, costs: FloatArray, total: int, binary: bool) -> list[float]:
    learning, timed = np.array_split(costs, 2)
    backlog = timed[np.arange(total) % len(timed)]
    with open_stage(model_path) as stage, threadpool_limits(1):
        solver = time_solver(stage, learning, backlog)
        stage.send(backlog, binary)
        with stage.run("worker") as running:
            running.wait_until(lambda: running.readiness().startswith("joining"))
            worker = drain(stage, "worker", running, total)
        with stage.run("relay") as running:
            running.wait_until(lambda: "joining" in running.log.read_text())
            relay = drain(stage, "relay", running, total)
    microseconds = [1e6 * seconds / total for seconds in (solver, relay.cpu_seconds, worker.cpu_seconds)]
    return [*microseconds, worker.messages_a_second]


def as_row(form: str, rounds: list[list[float]]) -> str:
    """The best round of each figure, since other work on the machine only ever makes one worse."""
    solver, relay, worker, _ = np.min(rounds, axis=0)
    rate = max(each[-1] for each in rounds)
    return f"| {form} | {solver:.0f} | {relay:.0f} | {worker:.0f} | {worker / (solver + relay):.2f} | {rate:,.0f} |"


@click.command(help=__doc__)
@workload_argument
@click.option("--messages", default=20_000, show_default=True)
@click.option("--rounds", default=3, show_default=True)
def main(workload: tuple[str, ...], messages: int, rounds: int) -> None:
    click.echo("| form | solver, µs | relay, µs | worker, µs | worker / (solver + relay) | messages a second |")
    click.echo("| --- " * 6 + "|")
    with open_workload(workload, Freight(), spread=0.02) as (model_path, costs):
        for form in "binary", "JSON":
            click.echo(as_row(form, [measure(model_path, costs, messages, form == "binary") for _ in range(rounds)]))


if __name__ == "__main__":
    main()

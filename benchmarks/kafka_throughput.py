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
from streamsketch.cli.showcase.freight import Freight
from streamsketch.files.checkpoint import load_checkpoint, save_checkpoint
from streamsketch.lp.arrays import FloatArray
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


def measure(model_path: Path, costs: FloatArray, total: int, binary: bool) -> str:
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
    each = " | ".join(f"{1e6 * seconds / total:.0f}" for seconds in (solver, relay.cpu_seconds, worker.cpu_seconds))
    ratio = worker.cpu_seconds / (solver + relay.cpu_seconds)
    return f"| {'binary' if binary else 'JSON'} | {each} | {ratio:.2f} | {worker.messages_a_second:,.0f} |"


@click.command(help=__doc__)
@workload_argument
@click.option("--messages", default=10_000, show_default=True)
def main(workload: tuple[str, ...], messages: int) -> None:
    click.echo("| form | solver, µs | relay, µs | worker, µs | worker / (solver + relay) | messages a second |")
    click.echo("| --- " * 6 + "|")
    with open_workload(workload, Freight(), spread=0.02) as (model_path, costs):
        for binary in True, False:
            click.echo(measure(model_path, costs, messages, binary))


if __name__ == "__main__":
    main()

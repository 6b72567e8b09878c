"""The time from sending a cost to reading its answer on a quiet stream, for the worker and for a bare relay."""

import time
from typing import Any

import click
import numpy as np
from kafka import TopicPartition

from benchmarks.kafka_stage import Running, Stage, open_stage, open_workload, workload_argument
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.files.checkpoint import save_checkpoint
from streamsketch.solver import Solver
from streamsketch.transport.kafka.clients import open_consumer
from streamsketch.transport.kafka.options import consumer_options

PAUSE_SECONDS = 0.02


def round_trips(stage: Stage, running: Running, reader: Any, costs: FloatArray) -> FloatArray:
    milliseconds = []
    for cost in costs:
        time.sleep(PAUSE_SECONDS)
        started = time.perf_counter()
        stage.send(cost[np.newaxis], binary=False)
        running.wait_until(lambda: bool(reader.poll(1000)), interval=0)
        milliseconds.append(1000 * (time.perf_counter() - started))
    return np.array(milliseconds)


@click.command(help=__doc__)
@workload_argument
@click.option("--messages", default=500, show_default=True)
def main(workload: tuple[str, ...], messages: int) -> None:
    click.echo("| process | p50, ms | p99, ms |\n| --- | --- | --- |")
    with (
        open_workload(workload, Freight(), spread=0.02) as (model_path, costs),
        open_stage(model_path, low_latency=True) as stage,
        open_consumer(consumer_options(stage.kafka)) as reader,
    ):
        learning, timed = np.array_split(costs, 2)
        solver = Solver(stage.model)
        solver.solve_many(learning)
        save_checkpoint(solver, stage.folder / "state")
        reader.assign([TopicPartition(stage.kafka.solutions_topic, 0)])
        sent = 0
        for group in "worker", "relay":
            with stage.run(group) as running:
                stage.send(timed[:1], binary=False)
                sent += 1
                running.wait_until(lambda: stage.committed(group) == sent)  # noqa: B023 (called at once)
                while reader.poll(500):
                    pass
                milliseconds = round_trips(stage, running, reader, timed[:messages])
                sent += len(milliseconds)
            click.echo("| {} | {:.1f} | {:.1f} |".format(group, *np.percentile(milliseconds, [50, 99])))


if __name__ == "__main__":
    main()

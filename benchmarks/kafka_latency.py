"""The time from sending a cost to having its answer on a quiet stream: `Client.solve`, and bare clients and a relay."""

import time
from collections.abc import Callable
from functools import partial

import click
import numpy as np

from benchmarks.kafka_stage import Running, Stage, open_stage, open_workload, workload_argument
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.client import Client
from streamsketch.transport.broker import Consumer, TopicPartition
from streamsketch.transport.kafka import KafkaBroker

PAUSE_SECONDS = 0.02


def time_round_trips(name: str, ask: Callable[[FloatArray], object], costs: FloatArray) -> None:
    milliseconds = []
    for cost in costs:
        time.sleep(PAUSE_SECONDS)
        started = time.perf_counter()
        ask(cost)
        milliseconds.append(1000 * (time.perf_counter() - started))
    click.echo("| {} | {:.1f} | {:.1f} |".format(name, *np.percentile(milliseconds, [50, 99])))


def send_and_read(stage: Stage, running: Running, reader: Consumer, cost: FloatArray) -> None:
    stage.send(cost[np.newaxis], binary=True, rows=1)
    running.wait_until(lambda: bool(reader.poll(1)), interval=0)


@click.command(help=__doc__)
@workload_argument
@click.option("--messages", default=500, show_default=True)
def main(workload: tuple[str, ...], messages: int) -> None:
    click.echo("| way | p50, ms | p99, ms |\n| --- | --- | --- |")
    with (
        open_workload(workload, Freight(), spread=0.02) as (model_path, costs),
        open_stage(model_path, low_latency=True) as stage,
    ):
        learning, timed = np.array_split(costs, 2)
        timed = timed[:messages]
        with stage.run("worker"), Client(stage.config, timeout=120) as client:
            client.solve_many(learning)
            time_round_trips("`Client.solve` and the worker", client.solve, timed)
        with stage.run("relay") as running, KafkaBroker(stage.kafka).consumer() as reader:
            reader.assign([TopicPartition(stage.kafka.solutions_topic, 0)])
            running.wait_until(lambda: stage.committed("relay") == stage.committed("worker"))
            while reader.poll(0.5):
                pass
            time_round_trips("bare clients and the relay", partial(send_and_read, stage, running, reader), timed)


if __name__ == "__main__":
    main()

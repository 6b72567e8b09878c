"""The time from sending a cost to having its answer on a quiet stream: `Client.solve`, and bare clients and a relay.

The two take short turns, so that a change in the machine's speed falls on both.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack

import click
import numpy as np

from benchmarks.kafka_stage import open_stage, open_workload, workload_argument
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.client import Client
from streamsketch.transport.broker import TopicPartition
from streamsketch.transport.kafka import KafkaBroker

PAUSE_SECONDS = 0.02
TURN = 25


def round_trips(ask: Callable[[FloatArray], object], costs: FloatArray) -> list[float]:
    milliseconds = []
    for cost in costs:
        time.sleep(PAUSE_SECONDS)
        started = time.perf_counter()
        ask(cost)
        milliseconds.append(1000 * (time.perf_counter() - started))
    return milliseconds


@click.command(help=__doc__)
@workload_argument
@click.option("--messages", default=500, show_default=True)
def main(workload: tuple[str, ...], messages: int) -> None:
    with ExitStack() as stack:
        model_path, costs = stack.enter_context(open_workload(workload, Freight(), spread=0.02))
        learning, timed = np.array_split(costs, 2)
        stage, bare = (stack.enter_context(open_stage(model_path, low_latency=True)) for _ in range(2))
        worker = stack.enter_context(stage.run("worker"))
        client = stack.enter_context(Client(stage.config, timeout=120))
        client.solve_many(learning)
        with bare.run("worker"), Client(bare.config, timeout=120) as other:
            other.solve(timed[0])  # the answer that the relay will send
        relay = stack.enter_context(bare.run("relay"))
        reader = stack.enter_context(KafkaBroker(bare.kafka).consumer())
        reader.assign([TopicPartition(bare.kafka.solutions_topic, 0)])
        relay.wait_until(lambda: bare.committed("relay") == 1)
        while reader.poll(0.5):
            pass

        def send_and_read(cost: FloatArray) -> None:
            bare.send(cost[np.newaxis], binary=True, rows=1)
            relay.wait_until(lambda: bool(reader.poll(1)), interval=0)

        ours: list[float] = []
        theirs: list[float] = []
        for start in range(0, min(messages, len(timed)), TURN):
            with relay.held():  # an idle consumer of noida takes most of a core
                ours += round_trips(client.solve, timed[start : start + TURN])
            with worker.held():
                theirs += round_trips(send_and_read, timed[start : start + TURN])
    click.echo("| way | p50, ms | p99, ms |\n| --- | --- | --- |")
    for name, milliseconds in ("`Client.solve` and the worker", ours), ("bare clients and the relay", theirs):
        click.echo("| {} | {:.1f} | {:.1f} |".format(name, *np.percentile(milliseconds, [50, 99])))


if __name__ == "__main__":
    main()

"""The throughput of two workers beside one, on a workload where the solver is the limit.

The workers start cold, with and without a sketch topic. The first quarter of the stream warms them and is not timed.
The rest is sent while they are held, so that the producer takes no core from them.
"""

import signal
import time
from contextlib import ExitStack
from pathlib import Path

import click

from benchmarks.kafka_stage import open_stage, open_workload, workload_argument
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.cli.showcase.status import Scrape

PARTITIONS = 4
CONSUMER = {"session_timeout_ms": 8000, "heartbeat_interval_ms": 1000}
"""The session outlasts the hold."""


def messages_a_second(
    model_path: Path, costs: FloatArray, replicas: int, sketch_topic: str | None
) -> tuple[float, float]:
    """Also returns the share of hard costs."""
    warming = len(costs) // 4
    with open_stage(model_path, PARTITIONS) as stage, ExitStack() as stack:
        workers = [
            stack.enter_context(stage.run("workers", sketch_topic=sketch_topic, consumer=CONSUMER))
            for _ in range(replicas)
        ]
        wait_until = workers[0].wait_until
        wait_until(lambda: all(Scrape(each.port)("assigned_partitions") == PARTITIONS / replicas for each in workers))
        stage.send(costs[:warming], binary=True)
        wait_until(lambda: stage.committed("workers") == warming)
        for worker in workers:
            worker.process.send_signal(signal.SIGSTOP)
        try:
            stage.send(costs[warming:], binary=True)
        finally:
            for worker in workers:
                worker.process.send_signal(signal.SIGCONT)
        started = time.perf_counter()
        wait_until(lambda: stage.committed("workers") == len(costs))
        rate = (len(costs) - warming) / (time.perf_counter() - started)
        return rate, sum(Scrape(each.port)("hard_instances_total") for each in workers) / len(costs)


@click.command(help=__doc__)
@workload_argument
def main(workload: tuple[str, ...]) -> None:
    with open_workload(workload, Freight(depots=16, stores=250), spread=0.5) as (model_path, costs):
        click.echo("| workers | hard costs | messages a second | ratio |\n| --- | --- | --- | --- |")
        rates = []
        for name, replicas, sketch_topic in ("one", 1, None), ("two", 2, None), ("two, sharing", 2, "sketch"):
            rate, hard = messages_a_second(model_path, costs, replicas, sketch_topic)
            rates.append(rate)
            click.echo(f"| {name} | {hard:.0%} | {rate:,.0f} | {rate / rates[0]:.2f} |")


if __name__ == "__main__":
    main()

"""The throughput of two workers beside one, on a workload where the solver is the limit.

The workers start cold, with and without a sketch topic. The first quarter of the stream warms them and is not timed.
The rest is sent while they are held, so that the producer takes no core from them.
"""

import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.kafka_stage import Running, Stage, open_stage, open_workload, workload_argument
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.cli.showcase.status import Scrape
from streamsketch.files.costs.rows import CostRow
from streamsketch.messages.requests import encode_request
from streamsketch.transport.kafka import KafkaBroker

PARTITIONS = 4
CONSUMER = {"session_timeout_ms": 8000, "heartbeat_interval_ms": 1000}
"""The session outlasts the hold."""


class Result(NamedTuple):
    hard_share: float
    busiest_share: float
    cpu_ms: float
    rate: float


def send(stage: Stage, costs: FloatArray) -> None:
    """With ids as keys. Without keys, a producer fills one partition at a time, and a short stream comes out uneven."""
    rows = [CostRow(line, cost, line) for line, cost in enumerate(costs)]
    with KafkaBroker(stage.kafka).producer() as producer:
        producer.deliver([encode_request(row, stage.model, stage.kafka.costs_topic, binary=True) for row in rows])


@contextmanager
def held(workers: Sequence[Running]) -> Iterator[None]:
    for worker in workers:
        worker.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for worker in workers:
            worker.process.send_signal(signal.SIGCONT)


def measure(model_path: Path, costs: FloatArray, replicas: int, sketch_topic: str | None) -> Result:
    warming = len(costs) // 4
    timed = len(costs) - warming
    with open_stage(model_path, PARTITIONS) as stage, ExitStack() as stack:
        runs = [stage.run("workers", sketch_topic=sketch_topic, consumer=CONSUMER) for _ in range(replicas)]
        workers = list(map(stack.enter_context, runs))
        wait_until = workers[0].wait_until
        wait_until(lambda: all(Scrape(each.port)("assigned_partitions") == PARTITIONS / replicas for each in workers))
        send(stage, costs[:warming])
        wait_until(lambda: stage.committed("workers") == warming)
        with held(workers):
            send(stage, costs[warming:])
            cpu_before = sum(worker.cpu_seconds() for worker in workers)
        started = time.perf_counter()
        # Asking the broker takes CPU from the workers, so it is asked often only near the end.
        wait_until(lambda: stage.committed("workers") >= len(costs) - timed // 4, interval=0.4)
        wait_until(lambda: stage.committed("workers") == len(costs))
        seconds = time.perf_counter() - started
        cpu_seconds = sum(worker.cpu_seconds() for worker in workers) - cpu_before
        scrapes = [Scrape(worker.port) for worker in workers]
    return Result(
        hard_share=sum(scrape("hard_instances_total") for scrape in scrapes) / len(costs),
        busiest_share=max(scrape("solves_total") for scrape in scrapes) / len(costs),
        cpu_ms=1000 * cpu_seconds / timed,
        rate=timed / seconds,
    )


@click.command(help=__doc__)
@workload_argument
@click.option("--rounds", default=2, show_default=True, help="Each row is the best of so many runs.")
def main(workload: tuple[str, ...], rounds: int) -> None:
    with open_workload(workload, Freight(depots=16, stores=250), spread=0.5) as (model_path, costs):
        click.echo("| workers | hard costs | the busiest's share | CPU a message, ms | messages a second | ratio |")
        click.echo("| --- " * 6 + "|")
        rates = []
        for name, replicas, sketch_topic in ("one", 1, None), ("two", 2, None), ("two, sharing", 2, "sketch"):
            results = [measure(model_path, costs, replicas, sketch_topic) for _ in range(rounds)]
            hard, busiest, cpu_ms, rate = max(results, key=lambda result: result.rate)
            rates.append(rate)
            click.echo(f"| {name} | {hard:.0%} | {busiest:.0%} | {cpu_ms:.2f} | {rate:,.0f} | {rate / rates[0]:.2f} |")


if __name__ == "__main__":
    main()

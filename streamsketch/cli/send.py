"""`streamsketch send`: publishes a cost file to the worker's topic."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import SOME_ROWS_UNANSWERED, log_options, table_options
from streamsketch.cli.progress import reading_progress
from streamsketch.cli.run import config_option

if TYPE_CHECKING:
    from streamsketch.files.costs.cost_file import BadRow, CostRow, TableOptions
    from streamsketch.messages.records import Outgoing
    from streamsketch.transport.broker import Producer

log = logging.getLogger(__name__)


@click.command("send", short_help="Publish a file of costs to the worker's topic.")
@click.argument("costs", metavar="COSTS", default="-")
@config_option
@click.option("--binary", is_flag=True, help="Send float64 instead of JSON; the answers take the same form.")
@click.option("--duals", is_flag=True, help="Ask for the duals in each answer.")
@table_options
@log_options
def command(costs: str, config_path: Path | None, binary: bool, duals: bool, table: TableOptions) -> None:
    """Publish each cost in COSTS to the costs topic of the config.

    COSTS is CSV, TSV, .npy or JSON lines, gzipped or not; - or nothing reads standard input. A row without an id gets
    its line number. The exit status is 3 if a row was bad or too large; all the other rows are sent.
    """
    from streamsketch.config.loading import load_config
    from streamsketch.files.costs.batches import as_they_come, in_batches
    from streamsketch.files.costs.cost_file import read_costs
    from streamsketch.files.model_file import read_model
    from streamsketch.messages.requests import encode_request
    from streamsketch.transport.kafka import KafkaBroker
    from streamsketch.transport.topics import open_costs_producer
    from streamsketch.worker.poll_budget import batch_size

    config = load_config(config_path)
    topic = config.kafka.costs_topic
    model = read_model(**config.model.model_dump())
    encode = partial(encode_request, model=model, topic=topic, binary=binary, duals=duals)
    batched = in_batches if costs != "-" and Path(costs).is_file() else as_they_come
    outcomes: Counter[str] = Counter()
    with open_costs_producer(KafkaBroker(config.kafka), config.kafka) as producer, reading_progress(costs) as on_read:
        try:
            for batch in batched(read_costs(costs, model, table, on_read=on_read), batch_size(config, model)):
                outcomes += _send(batch, encode, producer)
        finally:
            log.info("sent %s costs to topic %r", f"{outcomes['sent']:,}", topic)
    if outcomes["bad"]:
        log.warning("bad rows, not sent: %s", f"{outcomes['bad']:,}")
        raise click.exceptions.Exit(SOME_ROWS_UNANSWERED)


def _send(batch: Sequence[CostRow | BadRow], encode: Callable[[CostRow], Outgoing], producer: Producer) -> Counter[str]:
    from streamsketch.files.costs.cost_file import CostRow

    rows = []
    for row in batch:
        if isinstance(row, CostRow):
            rows.append(row)
        else:
            log.error("%s", row)
    too_large = producer.deliver(list(map(encode, rows)))
    for index in too_large:
        log.error("the cost on line %d is too large for the topic", rows[index].line)
    sent = len(rows) - len(too_large)
    return Counter(sent=sent, bad=len(batch) - sent)

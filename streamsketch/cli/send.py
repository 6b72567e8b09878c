"""`streamsketch send`: publishes a cost file to the worker's topic."""

from __future__ import annotations

import logging
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import SOME_ROWS_UNANSWERED, log_options, table_options
from streamsketch.cli.progress import reading_progress
from streamsketch.cli.report_text import counted
from streamsketch.cli.run import config_option

if TYPE_CHECKING:
    from streamsketch.client.sending import Parcel
    from streamsketch.files.costs.cost_file import BadRow, CostRow, TableOptions
    from streamsketch.messages.stamps import Stamp

log = logging.getLogger(__name__)


@click.command("send", short_help="Publish a file of costs to the worker's topic.")
@click.argument("costs", metavar="COSTS", default="-")
@config_option
@click.option("--binary", is_flag=True, help="Send float64 instead of JSON; the answers take the same form.")
@click.option(
    "--rows",
    type=click.IntRange(min=1),
    metavar="N",
    help="Pack up to N costs into each message, as far as the topics' limits allow.",
)
@click.option("--duals", is_flag=True, help="Ask for the duals in each answer.")
@click.option(
    "--stamp",
    type=click.Choice(["model", "names"]),
    default="model",
    help="Ask for exactly this model, or for any with the same names in the same order.  [default: model]",
)
@click.option("--wait", is_flag=True, help="Print the answers as JSON lines, in the order of the costs.")
@click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=60.0,
    metavar="SECONDS",
    help="How long --wait waits for a batch's answers.  [default: 60]",
)
@table_options
@log_options
def command(
    costs: str,
    config_path: Path | None,
    binary: bool,
    rows: int | None,
    duals: bool,
    stamp: Stamp,
    wait: bool,
    timeout: float,
    table: TableOptions,
) -> None:
    """Publish each cost in COSTS to the costs topic of the config.

    COSTS is any file that `solve` reads; - or nothing reads standard input. A row without an id gets its line number.
    A row that is bad or too large is left out, all the others are sent, and the exit status is 3. With --wait, it is
    also 3 if the worker has refused a request or could not solve it.
    """
    from streamsketch.client.sending import Form, Sender
    from streamsketch.config.loading import load_config
    from streamsketch.files.costs.batches import as_they_come, in_batches
    from streamsketch.files.costs.cost_file import read_costs
    from streamsketch.files.model_file import read_model
    from streamsketch.messages.batch_size import rows_within
    from streamsketch.transport.kafka import KafkaBroker
    from streamsketch.worker.poll_budget import BATCH_BYTES, batch_size

    if math.isnan(timeout):
        raise click.UsageError("--timeout must be a number")
    config = load_config(config_path)
    model = read_model(**config.model.model_dump())
    is_plain_file = costs != "-" and Path(costs).is_file()
    batched = in_batches if is_plain_file else as_they_come
    size = batch_size(config, model)
    if rows:  # a batch should fill whole messages, as far as memory allows
        size = min(rows * max(size // rows, 1), rows_within(BATCH_BYTES, model))
    outcomes: Counter[str] = Counter()
    with ExitStack() as stack:
        form = Form(binary, rows, duals, stamp)
        sender = stack.enter_context(Sender(KafkaBroker(config.kafka), config, model, form, timeout if wait else None))
        prints_to_terminal = wait and sys.stdout.isatty()  # a progress bar would garble the answers
        on_read = stack.enter_context(reading_progress(costs, wanted=not prints_to_terminal))
        try:
            for batch in batched(read_costs(costs, model, table, on_read=on_read), size):
                for parcel in sender.send(list(_good_rows(batch, outcomes))):
                    _report(parcel, outcomes)
        finally:
            log.info("sent %s costs to topic %r", f"{sender.sent:,}", config.kafka.costs_topic)
    if outcomes["bad"]:
        log.warning("bad rows, %s: %s", "not answered" if wait else "not sent", f"{outcomes['bad']:,}")
    if outcomes["bad"] or outcomes["failed"]:
        raise click.exceptions.Exit(SOME_ROWS_UNANSWERED)


def _good_rows(batch: Sequence[CostRow | BadRow], outcomes: Counter[str]) -> Iterator[CostRow]:
    from streamsketch.files.costs.cost_file import CostRow

    for row in batch:
        if isinstance(row, CostRow):
            yield row
        else:
            log.error("%s", row)
            outcomes["bad"] += 1


def _report(parcel: Parcel, outcomes: Counter[str]) -> None:
    if parcel.error:
        first = f"line {parcel.rows[0].line}"
        which = f"the cost on {first}" if len(parcel.rows) == 1 else f"{counted(len(parcel.rows), 'cost')} from {first}"
        log.error("%s: %s", which, parcel.error)
        outcomes["bad"] += len(parcel.rows)
    for status, line in parcel.answers:
        outcomes[status] += 1
        click.echo(line)

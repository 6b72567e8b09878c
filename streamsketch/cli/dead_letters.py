"""`streamsketch dead-letters`: shows the requests that the workers have refused, and sends them again."""

from __future__ import annotations

import json
import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamsketch.cli.options import SOME_ROWS_UNANSWERED, log_options
from streamsketch.cli.report_text import counted
from streamsketch.cli.run import config_option
from streamsketch.errors import BrokerError

if TYPE_CHECKING:
    from streamsketch.client.dead_letters import DeadLetters, Letter
    from streamsketch.config import Config
    from streamsketch.messages.records import Outgoing
    from streamsketch.messages.resending import CannotResend, Resender
    from streamsketch.model.model import Model
    from streamsketch.transport.broker import Producer

    Plan = list[tuple[Letter, Outgoing | CannotResend]]

log = logging.getLogger(__name__)


@click.command("dead-letters", short_help="Show the dead letters, and send them again.")
@config_option
@click.option("--resend", is_flag=True, help="Resend the letters that the config's model can take.")
@click.option("--reason", "reasons", metavar="REASON", multiple=True, help="Take only the letters with this reason.")
@click.option("--all", "everything", is_flag=True, help="Include the letters that were resent before.")
@click.option(
    "--old-model",
    "old_paths",
    metavar="PATH",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="A model that letters were written for: its file, or a state folder with its checkpoint.",
)
@click.option("--old-parameters", metavar="FILE", help="The old model's parameter file.  [default: the config's]")
@click.option(
    "--unstamped",
    type=click.Choice(["current", "old"]),
    help="Which model to assume for a request that has neither names nor a fingerprint.",
)
@click.option("--drop-unknown", is_flag=True, help="Leave out the values of names that the model no longer has.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each letter.")
@log_options
def command(
    config_path: Path | None,
    resend: bool,
    reasons: tuple[str, ...],
    everything: bool,
    old_paths: tuple[Path, ...],
    old_parameters: str | None,
    unstamped: str | None,
    drop_unknown: bool,
    as_json: bool,
) -> None:
    """Show each dead letter that has not been sent again, and whether it can be. Only --resend changes anything.

    Values are put into the order of the config's model by their names, and a letter whose order is not known is never
    sent. With --resend, the exit status is 3 if a letter was left.
    """
    from streamsketch.client.dead_letters import open_dead_letters
    from streamsketch.config.loading import load_config
    from streamsketch.files.model_file import read_model
    from streamsketch.messages.resending import Resender
    from streamsketch.transport.kafka import KafkaBroker
    from streamsketch.transport.topics import open_costs_producer

    _check_usage(reasons, unstamped, old_paths)
    config = load_config(config_path)
    model = read_model(**config.model.model_dump())
    old_models = [_old_model(path, old_parameters, config) for path in old_paths]
    assumed = None
    if unstamped is not None:
        assumed = model if unstamped == "current" else old_models[0]
    resender = Resender(model, config, old_models, assumed, drop_unknown)
    broker = KafkaBroker(config.kafka)
    outcomes: Counter[str] = Counter()
    with ExitStack() as stack:
        letters = stack.enter_context(open_dead_letters(broker, config.kafka, only_to_show=not resend))
        producer = stack.enter_context(open_costs_producer(broker, config.kafka)) if resend else None
        for batch in letters.batches():
            plan = _plan(_with_reasons(batch, reasons), resender, everything)
            if producer:
                plan = _send(plan, producer, letters)
            _show(plan, outcomes, resend, as_json)
        if not letters.are_marks_kept():
            log.warning("the broker could not store the whole list of resent letters, so another run will repeat some")
    _summarise(outcomes, resend)
    if resend and outcomes["left"]:
        raise click.exceptions.Exit(SOME_ROWS_UNANSWERED)


def _check_usage(reasons: tuple[str, ...], unstamped: str | None, old_paths: tuple[Path, ...]) -> None:
    from streamsketch.messages.faults import Fault

    if unstamped == "old" and len(old_paths) != 1:
        raise click.UsageError("--unstamped old needs exactly one --old-model")
    for reason in reasons:
        if reason not in set(Fault):
            raise click.UsageError(f"--reason must be one of {', '.join(Fault)}, not {reason!r}")


def _with_reasons(letters: Sequence[Letter], reasons: tuple[str, ...]) -> list[Letter]:
    """All of them, if no reason is given."""
    from streamsketch.cli.dead_letter_report import header_text

    return [letter for letter in letters if not reasons or header_text(letter.record, "reason") in reasons]


def _show(plan: Plan, outcomes: Counter[str], has_sent: bool, as_json: bool) -> None:
    """Print each letter, and count it in `outcomes`."""
    from streamsketch.cli.dead_letter_report import letter_facts, letter_text

    for letter, outcome in plan:
        problem = str(outcome) if isinstance(outcome, Exception) else None
        outcomes["sendable" if problem is None else "left"] += 1
        facts = letter_facts(letter, problem, has_sent)
        click.echo(json.dumps(facts) if as_json else letter_text(facts))


def _summarise(outcomes: Counter[str], has_sent: bool) -> None:
    done, left = ("sent again", "left") if has_sent else ("can be sent again with --resend", "cannot")
    total = counted(outcomes.total(), "dead letter")
    log.info("%s: %s %s, %s %s", total, outcomes["sendable"], done, outcomes["left"], left)


def _old_model(path: Path, parameters: str | None, config: Config) -> Model:
    from streamsketch.files.checkpoint import read_checkpoint
    from streamsketch.files.model_file import read_model

    if path.is_dir():
        return read_checkpoint(path, set_aside=False).model
    section = config.model.model_copy(update={"path": path, "parameters": parameters or config.model.parameters})
    return read_model(**dict(section))


def _plan(letters: Sequence[Letter], resender: Resender, everything: bool) -> Plan:
    """Each letter to show, with the request to send for it or the reason why there is none.

    A letter that no model can take is marked like one that was sent, but is still shown.
    """
    from streamsketch.messages.resending import CannotResend

    plan: Plan = []
    for letter in letters:
        outcome: Outgoing | CannotResend
        try:
            outcome = resender.request_for(letter.record, letter.was_resent)
        except CannotResend as error:
            outcome = error.with_traceback(None)
        is_hopeless = isinstance(outcome, CannotResend) and outcome.is_final
        if everything or not letter.was_resent or is_hopeless:
            plan.append((letter, outcome))
    return plan


def _send(plan: Plan, producer: Producer, letters: DeadLetters) -> Plan:
    """Send the requests, and mark the letters that are dealt with. Returns the plan with the broker's rejections."""
    from streamsketch.messages.resending import CannotResend

    requests = {place: outcome for place, (_, outcome) in enumerate(plan) if not isinstance(outcome, CannotResend)}
    places = list(requests)
    try:
        rejected = producer.deliver(list(requests.values()))
    except BrokerError as error:
        with suppress(BrokerError):  # the first failure says more
            letters.mark([plan[places[index]][0] for index in error.acknowledged])
        raise
    for index, why in rejected.items():
        letter, _ = plan[places[index]]
        plan[places[index]] = letter, CannotResend(f"the costs topic rejects it: {why.reason}")
    letters.mark([letter for letter, outcome in plan if not isinstance(outcome, CannotResend) or outcome.is_final])
    return plan

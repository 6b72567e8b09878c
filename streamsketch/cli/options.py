"""Options that several commands share. Each decorator says which keyword arguments it hands to the command."""

from __future__ import annotations

import functools
import io
import logging
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import click
from click.core import ParameterSource

from streamsketch.cli.report_text import printable
from streamsketch.settings import DECLARATIONS, Declaration

if TYPE_CHECKING:
    from streamsketch.model.model import Model, Sense

Command = Callable[..., Any]

SOME_ROWS_UNANSWERED = 3
"""The exit status of a command that has dealt with all rows but the bad ones."""

DECIMAL_MARKS: dict[str, Literal[".", ","]] = {"point": ".", "comma": ","}


class ModelOptions(NamedTuple):
    """The keywords of `read_model`."""

    sense: Sense | None
    relax_integrality: bool
    parameters: str | None

    def read(self, path: str | Path) -> Model:
        from streamsketch.files.model_file import read_model

        return read_model(path, **self._asdict())


def model_options(command: Command) -> Command:
    """Hands on `reading`, the `ModelOptions`."""

    @click.option(
        "--parameters", metavar="FILE", help="The model's parameter file; requests then hold parameters, not costs."
    )
    @click.option(
        "--sense", type=click.Choice(["min", "max"], case_sensitive=False), help="Override the model file's sense."
    )
    @click.option("--relax-integrality", is_flag=True, help="Treat integer columns as continuous.")
    @functools.wraps(command)
    def with_reading(sense: Sense | None, relax_integrality: bool, parameters: str | None, **arguments: Any) -> Any:
        return command(reading=ModelOptions(sense, relax_integrality, parameters), **arguments)

    return with_reading


def solver_options(command: Command, without: Collection[str] = ()) -> Command:
    """Hands on `settings`, a dict of those keywords of `Solver` that the user gave."""
    declarations = [setting for setting in DECLARATIONS if setting.name not in without]

    @functools.wraps(command)
    def with_settings(**arguments: Any) -> Any:
        source = click.get_current_context().get_parameter_source
        values = {setting.name: arguments.pop(setting.name) for setting in declarations}
        given = {name: value for name, value in values.items() if source(name) is not ParameterSource.DEFAULT}
        return command(settings=given, **arguments)

    for setting in reversed(declarations):
        flag = setting.name.replace("_", "-")
        spelling = f"--{flag}/--no-{flag}" if setting.kind is bool else f"--{flag}"
        click.option(spelling, type=_type_of(setting), default=None, help=setting.meaning)(with_settings)
    return with_settings


def _type_of(setting: Declaration) -> Any:
    def number(text: str) -> Any:
        try:
            return None if setting.is_optional and text.lower() == "none" else setting.kind(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a valid {'integer' if setting.kind is int else 'number'}.") from None

    if setting.choices:
        return click.Choice(setting.choices, case_sensitive=False)
    return bool if setting.kind is bool else number


def table_options(command: Command) -> Command:
    """Hands on `table`, the `TableOptions` for `read_costs`."""

    @click.option("--header/--no-header", default=None, help="Whether the table's first line names its columns.")
    @click.option("--id-column", metavar="NAME", multiple=True, help="A column that holds the ids, or a part of them.")
    @click.option("--ignore-column", metavar="NAME", multiple=True, help="A column that is to be left out.")
    @click.option("--value-column", metavar="NAME", help="The column of a long table that holds the values.")
    @click.option("--transposed/--no-transposed", default=None, help="Whether each cost is a column of the table.")
    @click.option("--decimal", type=click.Choice(list(DECIMAL_MARKS)), help="The table's decimal mark.")
    @click.option("--sheet", metavar="NAME", help="The workbook's sheet that holds the table.")
    @functools.wraps(command)
    def with_table(decimal: str | None, **arguments: Any) -> Any:
        from streamsketch.files.costs.table.options import TableOptions

        names = "header", "id_column", "ignore_column", "value_column", "transposed", "sheet"
        table = TableOptions(decimal=DECIMAL_MARKS.get(decimal or ""), **{name: arguments.pop(name) for name in names})
        return command(table=table, **arguments)

    return with_table


def log_options(command: Command) -> Command:
    """Shows the log on standard error while the command runs, and adds --quiet. Hands on nothing."""

    @click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors, and no progress bar.")
    @functools.wraps(command)
    def with_log(quiet: bool, **arguments: Any) -> Any:
        logger = logging.getLogger("streamsketch")
        handler = _StandardError()
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not be fatal where the locale cannot show it
            sys.stdout.reconfigure(errors="backslashreplace")
        level = logger.level
        logger.setLevel(logging.WARNING if quiet else logging.INFO)
        logger.addHandler(handler)
        try:
            return command(**arguments)
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)

    return with_log


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        print(level + printable(record.getMessage()), file=sys.stderr)  # a progress bar swaps sys.stderr

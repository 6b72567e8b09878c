"""The `streamsketch` command. Each subcommand imports the heavy modules only when it runs."""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

from streamsketch.errors import StreamsketchError

COMMANDS = ("demo", "run", "solve", "send", "dead-letters", "bench", "model", "cover", "inspect", "export", "compile")


class Commands(click.Group):
    """Finds `streamsketch NAME` as `command` in `cli/NAME.py`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"streamsketch.cli.{cmd_name.replace('-', '_')}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except StreamsketchError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:  # even asking whether a path exists can fail, and so can printing
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="streamsketch")
def main() -> None:
    """Solve one linear program for a stream of costs, with every answer proved optimal."""
    atexit.register(gc.freeze)  # spares the exit a walk over all of numba's and scipy's objects

"""`streamsketch compile`: pay for the first start ahead of time."""

import time

import click

from streamsketch.cli.options import log_options
from streamsketch.cli.progress import compilation_progress


@click.command("compile")
@log_options
def command() -> None:
    """Compile the solver now, so that later starts are quick.

    The result is cached beside the package, or in the folder that NUMBA_CACHE_DIR names.
    """
    from streamsketch.solver import Solver

    began = time.perf_counter()
    with compilation_progress():
        Solver.compile()
    click.echo(f"The solver is ready ({time.perf_counter() - began:.1f} s).")

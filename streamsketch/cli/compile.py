"""`streamsketch compile`"""

import time

import click

from streamsketch.cli.progress import compilation_progress


@click.command("compile")
def command() -> None:
    """Compile the solver now, so that later starts are quick.

    The result is cached beside the package, or in the folder that NUMBA_CACHE_DIR names.
    """
    import logging

    from streamsketch.solver import Solver

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    began = time.perf_counter()
    with compilation_progress():
        Solver.compile()
    click.echo(f"The solver is ready ({time.perf_counter() - began:.1f} s).")

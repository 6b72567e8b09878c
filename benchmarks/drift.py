"""What the certificate and the drift test do on real time series: python -m benchmarks.drift FOLDER [NAME ...]"""

from __future__ import annotations

import logging
from pathlib import Path

import click
import numpy as np
from scipy.special import bdtrc

from streamsketch import Solver, StreamsketchError, read_model
from streamsketch.arrays import FloatArray

REAL = ("dispatch", "deliveries", "battery", "portfolio")
WINDOW = 100
SURPRISE = 0.01
HEADER = ("workload", "run", "hard", "broken windows", "alarms at cost", "generations", "rank", "anytime bound")


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1)
def main(folder: Path, names: tuple[str, ...]) -> None:
    """Print a Markdown table for the workloads NAME.mps and NAME.npy in FOLDER."""
    logging.getLogger("streamsketch").setLevel(logging.ERROR)
    echo_row(*HEADER)
    echo_row(*["---"] * len(HEADER))
    for name in names or REAL:
        try:
            model, costs = read_model(folder / f"{name}.mps"), np.load(folder / f"{name}.npy")
        except (StreamsketchError, OSError) as error:
            raise click.ClickException(str(error)) from None
        echo_row(name, "in order", *follow(Solver(model), costs))
        echo_row("", "no detection", *follow(Solver(model, drift_detection=False, forgetting=False), costs))
        echo_row("", "shuffled", *follow(Solver(model), np.random.default_rng(0).permutation(costs)))
        echo_row("", "rho = 0.1", *follow(Solver(model, rho=0.1), costs))


def follow(solver: Solver, costs: FloatArray) -> tuple[object, ...]:
    """A window is broken if the bound read at its start gave so many misses a probability under 1%."""
    alarms: list[int] = []
    hard = broken = 0
    starts = range(0, len(costs), WINDOW)
    for start in starts:
        bound, window = solver.certificate.anytime_bound, costs[start : start + WINDOW]
        misses = 0
        for number, cost in enumerate(window, start + 1):
            prior, outliers = solver.prior, solver.prior.outliers if solver.prior else 0
            is_hard = solver.solve(cost).hard
            hard += is_hard
            misses += is_hard or (prior is not None and prior.outliers > outliers)
            alarms += [number] * (solver.drift_alarms - len(alarms))
        broken += misses > 0 and bdtrc(misses - 1, len(window), bound) < SURPRISE
    return (
        f"{hard} of {len(costs):,}",
        f"{broken} of {len(starts)}",
        ", ".join(map(str, alarms)) or "none",
        solver.generation + 1,
        solver.sketch.rank,
        f"{solver.certificate.anytime_bound:.2g}",
    )


def echo_row(*cells: object) -> None:
    click.echo(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()

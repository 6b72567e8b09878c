"""python -m benchmarks.paper [--quick] [--netlib FOLDER] [--out FOLDER] [--only accuracy|time]"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from benchmarks.paper.case import Case
from benchmarks.paper.experiments import all_experiments, table_row_only
from benchmarks.paper.figures import draw_charts, draw_times
from benchmarks.paper.instances import INSTANCES, Setting
from benchmarks.paper.plan import QUICK, Plan
from benchmarks.paper.region import Region
from benchmarks.paper.results import Point, Results
from benchmarks.paper.table import markdown_page
from benchmarks.paper.timing import time_summary, timings
from streamsketch import StreamsketchError


@click.command()
@click.option("--quick", is_flag=True, help="Two seeds and shorter sweeps.")
@click.option(
    "--netlib",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder with grow7, sc205, scagr25 and stair as .mps or .mps.gz. Without it they are left out.",
)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="build/paper", show_default=True)
@click.option("--only", type=click.Choice(["accuracy", "time"]), help="Run one of the two parts.")
@click.option("--network-steps", type=click.IntRange(min=1), help="Train the neural baseline for this many steps.")
def main(quick: bool, netlib: Path | None, out: Path, only: str | None, network_steps: int | None) -> None:
    """Rerun the paper's experiments, and write their figures and table."""
    plan = QUICK if quick else Plan()
    plan = replace(plan, network_steps=network_steps or plan.network_steps)
    # The sweep over few samples has pilots that are too small on purpose.
    logging.getLogger("streamsketch").setLevel(logging.ERROR)
    if netlib is None:
        click.echo("No --netlib folder: running the synthetic instances only.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        models = {instance: instance.model(netlib) for instance in INSTANCES if instance.build or netlib}
    except (StreamsketchError, OSError) as error:
        raise click.ClickException(str(error)) from None
    with threadpool_limits(1):
        cases = [Case(instance, model, Region.of(model), Setting.KNOWN) for instance, model in models.items()]
        if only != "time":
            report_accuracy(cases, plan, out)
        if only != "accuracy":
            report_time(cases, plan, out)
    click.echo(f"The figures and the table are in {out}.")


def report_accuracy(cases: list[Case], plan: Plan, out: Path) -> None:
    results = Results()
    for case in (replace(case, setting=setting) for case in cases for setting in Setting):
        moving = case.moving()
        if moving.scale != case.scale:
            run(table_row_only, case, plan, results)
        run(all_experiments, moving, plan, results)
        # After every case, so that an interrupted run leaves its numbers.
        results.write(out / "accuracy.csv")
        (out / "table.md").write_text(markdown_page(results, plan.seeds, max(plan.growth_samples)), encoding="utf-8")
    draw_charts(results, out)


def report_time(cases: list[Case], plan: Plan, out: Path) -> None:
    results = Results()
    for case in cases:
        run(timings, case.moving(), plan, results)
    results.write(out / "time.csv")
    draw_times(results, out)
    click.echo(time_summary(results))


def run(experiment: Callable[[Case, Plan, int], Iterator[Point]], case: Case, plan: Plan, results: Results) -> None:
    name = experiment.__name__.replace("_", " ")
    click.echo(f"{case.instance.name}, {case.setting} prior, {case.scale:,} times the table's radius: {name}")
    for seed in range(plan.seeds):
        results.add(case, experiment(case, plan, seed))


if __name__ == "__main__":
    main()

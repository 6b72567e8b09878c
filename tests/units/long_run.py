"""`make exactness`: every family against the rational judge, beside hot-started HiGHS on the same inputs."""

import logging
from collections import Counter

import click
import numpy as np

from streamsketch import InfeasibleModel
from streamsketch.cli.comparison.baseline import HotHighs
from tests.problems import solver_on
from tests.units.families import FAMILIES
from tests.units.judging import agrees, verdict_on
from tests.units.rational import RationalLP

STREAM = 100
FULL_ROUTE_EVERY = 10
_COLUMNS = ("costs", "right", "ill-posed", "failed", "wrong", "HiGHS: no answer", "HiGHS: differs")


def judge_stream(family, seed, route, length=STREAM, with_highs=False):
    """Counts of the verdicts. A model that is infeasible in rational numbers is left out."""
    model, costs = FAMILIES[family](np.random.default_rng(seed), length)
    judge = RationalLP(model)
    if not judge.is_feasible:
        return Counter()
    try:
        answers = solver_on(route, model).solve_many(costs)
    except InfeasibleModel:
        return Counter(costs=length, wrong=length)
    exact = [judge.solve(cost) for cost in costs]
    counts = Counter(verdict_on(model, *case) for case in zip(costs, answers, exact, strict=True))
    counts["costs"] = length
    for objective, truth in zip(HotHighs(model, "dual")(costs), exact, strict=True) if with_highs else ():
        if np.isnan(objective):
            counts["HiGHS: no answer"] += 1
        elif not agrees("unbounded" if np.isinf(objective) else "optimal", objective, truth):
            counts["HiGHS: differs"] += 1
    return counts


@click.command()
@click.option("--costs", default=1_050_000, show_default=True, help="Over all families.")
@click.option("--first-seed", default=1000, show_default=True)
@click.option("--only", multiple=True, type=click.Choice(list(FAMILIES)))
def main(costs, first_seed, only):
    """Print a table of counts, and exit with 1 if any answer is wrong."""
    logging.disable(logging.WARNING)
    click.echo(f"| Family | {' | '.join(_COLUMNS)} |\n|{' --- |' * (len(_COLUMNS) + 1)}")
    wrong = 0
    for family in only or FAMILIES:
        total = Counter()
        for seed in range(first_seed, first_seed + costs // len(FAMILIES) // STREAM):
            counts = judge_stream(family, seed, "reduced" if seed % FULL_ROUTE_EVERY else "full", with_highs=True)
            if counts["wrong"] or counts["failed"]:
                click.echo(f"{family}, seed {seed}: {counts['wrong']} wrong, {counts['failed']} failed", err=True)
            total += counts
        click.echo(f"| {family} | {' | '.join(f'{total[column]:,}' for column in _COLUMNS)} |")
        wrong += total["wrong"]
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()

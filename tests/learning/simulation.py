"""python -m tests.learning.simulation: the certificate and the drift test on many streams of known risk."""

import click
import numpy as np

from streamsketch.learning.certificate import Certificate
from streamsketch.settings import Settings
from tests.learning.known_risk import WEIGHTS, draw, first_alarm, jump, walk

LENGTH = 10_000


def bounds(weights, seed):
    """Whether the true risk ever passed the anytime bound, and the paper bound over it at the end."""
    hard, risks = draw(np.random.default_rng(seed), weights, LENGTH)
    certificate = Certificate(Settings())
    passed = [index and risks[index - 1] > certificate.anytime_bound for index in walk(certificate, hard)]
    return any(passed) or risks[-1] > certificate.anytime_bound, certificate.paper_bound / certificate.anytime_bound


@click.command(help=__doc__)
@click.option("--runs", default=1000, show_default=True)
def main(runs):
    for name, weights in WEIGHTS.items():
        passed, ratios = zip(*(bounds(weights, seed) for seed in range(runs)), strict=True)
        click.echo(f"{name}: exceeded in {np.mean(passed):.1%} of runs; {np.median(ratios):.0f} times tighter")
    for rate in 0.001, 0.005:
        alarms = sum(first_alarm(jump(seed, 1, LENGTH, rate, rate, tail=0)) is not None for seed in range(runs))
        click.echo(f"a constant risk of {rate:.1%}: {alarms} false alarms")
    for quiet in 300, 1000, LENGTH:
        alarms = [first_alarm(jump(seed, 1, quiet, 0.0049, 0.2)) for seed in range(runs)]
        delays = [alarm - quiet for alarm in alarms if alarm is not None and alarm > quiet]
        click.echo(f"a jump after {quiet:,}: noticed in {len(delays) / runs:.1%}; median delay {np.median(delays):.0f}")


if __name__ == "__main__":
    main()

"""`streamsketch demo`: the whole path on this machine."""

import math
import signal

import click

_POSITIVE = click.FloatRange(0, 1e6, min_open=True)


@click.command("demo", short_help="Run a broker, a producer and the worker on this machine.")
@click.option("--seconds", type=_POSITIVE, default=20, show_default=True, help="How long to send requests.")
@click.option("--rate", type=_POSITIVE, default=400, show_default=True, help="Requests a second.")
def command(seconds: float, rate: float) -> None:
    """Send a stream of freight prices and demands through a local broker and the real worker, with a live status.

    Needs the demo extra. Everything listens on 127.0.0.1, and nothing is left behind.
    """
    from streamsketch.cli.showcase.show import run_demo

    if math.isnan(seconds + rate):
        raise click.UsageError("--seconds and --rate must be numbers")
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)  # clean up as after Ctrl-C
    run_demo(seconds, rate)

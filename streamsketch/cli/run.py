"""`streamsketch run`: the worker."""

import logging
from pathlib import Path

import click

from streamsketch.cli.progress import compilation_progress
from streamsketch.errors import StreamsketchError

log = logging.getLogger(__name__)

config_option = click.option(
    "-c",
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    envvar="STREAMSKETCH_CONFIG",
    help="The config file.  [default: $STREAMSKETCH_CONFIG, or config.yaml if there is one]",
)


@click.command("run")
@config_option
def command(config_path: Path | None) -> None:
    """Answer the costs of a Kafka topic, until SIGTERM, SIGHUP or Ctrl-C.

    Any key of the config can be set from the environment: kafka.group_id is STREAMSKETCH_KAFKA__GROUP_ID.
    """
    from streamsketch.config.loading import load_config
    from streamsketch.worker.shutdown import Shutdown
    from streamsketch.worker.telemetry.logs import configure_logging

    config = load_config(config_path)
    configure_logging(config.logging)
    shutdown = Shutdown()
    shutdown.listen(config.worker.shutdown_seconds)

    from streamsketch.worker.daemon import run_worker  # slow, so only once signals are heard

    try:
        with compilation_progress():
            run_worker(config, shutdown)
    except StreamsketchError as error:
        log.error("%s", error)  # as a log line, so that JSON logs stay JSON
        raise SystemExit(1) from None
    except Exception:
        log.exception("Stopped by an unexpected error; the open batch will be read again")
        raise SystemExit(1) from None

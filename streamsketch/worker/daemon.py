"""Starts the worker: the health endpoints first, then the model, the kernels and the checkpoint, and Kafka last."""

import logging
import platform
from contextlib import ExitStack
from functools import partial
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from streamsketch.config import Config
from streamsketch.files.checkpoint.state_lock import lock_state
from streamsketch.files.model_file import read_model
from streamsketch.model.model import Model
from streamsketch.model.outputs import Outputs
from streamsketch.model.ranges import describe_ranges
from streamsketch.solver import Solver
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.worker.loop import Worker
from streamsketch.worker.memory import tune_memory
from streamsketch.worker.model_watch import watch_model_files
from streamsketch.worker.poll_budget import PollBudget
from streamsketch.worker.probe import find_outage_afresh
from streamsketch.worker.shutdown import Shutdown
from streamsketch.worker.state import State
from streamsketch.worker.telemetry.health import Health, serve_http
from streamsketch.worker.telemetry.metrics import Metrics
from streamsketch.worker.watchdog import Watchdog

log = logging.getLogger(__name__)


def run_worker(config: Config, shutdown: Shutdown) -> None:
    broker = KafkaBroker(config.kafka)  # a bad option should fail now, not once the broker is there
    budget = PollBudget.of(config)
    metrics = Metrics()
    health = Health(metrics, budget.stall_seconds)
    metrics.set("build_info", 1, version("streamsketch"), version("highspy"), platform.python_version())
    if budget.time_limit != config.solver.time_limit:
        log.info("The time limit for one cost is %g s, half of kafka.consumer.max_poll_interval_ms", budget.time_limit)
    with ExitStack() as stack:
        if config.checkpoint.directory:
            stack.enter_context(lock_state(config.checkpoint.directory))
        stack.enter_context(serve_http(config.metrics, health, metrics))
        stack.enter_context(threadpool_limits(config.worker.threads))
        health.not_ready("reading the model")
        files = [value for value in config.model.model_dump().values() if isinstance(value, Path)]
        watch_model_files(files, metrics, broker.clock)
        model = read_model(**config.model.model_dump())
        _log_model(model)
        Outputs(model, **config.outputs.model_dump())  # a misspelt name should fail before the compilation
        health.not_ready("compiling")
        Solver.compile()
        health.not_ready("restoring the checkpoint")
        state = State(model, config.solver.model_dump() | {"time_limit": budget.time_limit}, config.checkpoint, metrics)
        tune_memory()
        shutdown.needs_loop = True
        Watchdog(health, partial(find_outage_afresh, config.kafka), budget.stall_seconds, broker.clock).start()
        Worker(broker, config, state, metrics, health, shutdown).run()
    log.info("Stopped with rank %d and %d samples", state.solver.sketch.rank, state.solver.certificate.samples)


def _log_model(model: Model) -> None:
    log.info("The model has the fingerprint %s, and its names have %s", model.fingerprint, model.names_fingerprint)
    ranges = describe_ranges(model)
    log.info("The model has %s", ranges.summary)
    if ranges.warning:
        log.warning("In the model, %s", ranges.warning)

"""Starts the worker: probes first, then the model, the compiled kernels and the checkpoint, and Kafka last."""

import logging
import platform
from contextlib import ExitStack
from importlib.metadata import version

from threadpoolctl import threadpool_limits

from streamsketch.files.checkpoint.state_lock import lock_state
from streamsketch.files.model_file import read_model
from streamsketch.solver import Solver
from streamsketch.worker.client_options import producer_options
from streamsketch.worker.config import Config
from streamsketch.worker.health import Health, serve_http
from streamsketch.worker.loop import Worker
from streamsketch.worker.memory import tune_memory
from streamsketch.worker.metrics import Metrics
from streamsketch.worker.pace import Pace
from streamsketch.worker.shutdown import Shutdown
from streamsketch.worker.state import State

log = logging.getLogger(__name__)


def run_worker(config: Config, shutdown: Shutdown) -> None:
    producer_options(config.kafka)  # a bad option should fail now, not once the broker is there
    pace, metrics = Pace.of(config), Metrics()
    health = Health(metrics, pace.stall_seconds)
    metrics.set("build_info", 1, version("streamsketch"), version("highspy"), platform.python_version())
    if pace.time_limit != config.solver.time_limit:
        log.info("A cost may take %g s, half of kafka.consumer.max_poll_interval_ms", pace.time_limit)
    with ExitStack() as stack:
        if config.checkpoint.directory:
            stack.enter_context(lock_state(config.checkpoint.directory))
        stack.enter_context(serve_http(config.metrics, health, metrics))
        stack.enter_context(threadpool_limits(config.worker.threads))
        health.not_ready("reading the model")
        model = read_model(**config.model.model_dump())
        log.info("The model has the fingerprint %s", model.fingerprint)
        health.not_ready("compiling")
        Solver.compile()
        health.not_ready("restoring the checkpoint")
        state = State(model, config.solver.model_dump() | {"time_limit": pace.time_limit}, config.checkpoint, metrics)
        tune_memory()
        shutdown.needs_loop = True
        Worker(config, state, metrics, health, shutdown).run()
    log.info("Stopped with rank %d and %d samples", state.solver.sketch.rank, state.solver.certificate.samples)

"""Runs a broker, the real worker and a producer, and reads the answers back."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from http import HTTPStatus
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
import yaml
from rich.console import Console
from rich.live import Live

from streamsketch.cli.showcase import status
from streamsketch.cli.showcase.freight import Freight
from streamsketch.cli.showcase.processes import HOST, DemoError, broker, child, free_port, require_running
from streamsketch.config import Config
from streamsketch.config.loading import ENV_PREFIX, load_config
from streamsketch.files.costs.rows import CostRow
from streamsketch.files.model_file import read_model
from streamsketch.messages.requests import encode_request
from streamsketch.transport.broker import Consumer, Producer
from streamsketch.transport.kafka import KafkaBroker

MAX_UNANSWERED = 1000
"""The producer waits while so many requests have no answer, so that a slow machine builds up no backlog."""
PATIENCE_SECONDS = 60
"""The demo fails if no answer comes for so long."""
# How often the status is shown: as a line in a log, and as a live table on a terminal.
LINE_SECONDS = 2
TABLE_SECONDS = 0.2


class Traffic:
    """The requests that go in and the answers that come out."""

    def __init__(self, problem: Freight, config: Config, producer: Producer, reader: Consumer) -> None:
        self._days = problem.days()
        self._producer = producer
        self._reader = reader
        model = read_model(**config.model.model_dump())
        self._encode = partial(encode_request, model=model, topic=config.kafka.costs_topic)
        self.sent = 0
        self.proved: set[int] = set()
        self._waiting_since = time.monotonic()

    def send_up_to(self, total: int) -> None:
        count = max(min(total, len(self.proved) + MAX_UNANSWERED) - self.sent, 0)
        rows = [CostRow(None, values, line) for line, values in enumerate(islice(self._days, count), self.sent)]
        self.sent += count
        self._producer.deliver(list(map(self._encode, rows)))

    def read_answers(self) -> None:
        records = self._reader.poll(0.1)
        answers = [orjson.loads(record.value or b"") for record in records]
        self.proved.update(answer["id"] for answer in answers if answer["status"] == "optimal")
        if records or len(self.proved) == self.sent:
            self._waiting_since = time.monotonic()
        elif time.monotonic() - self._waiting_since > PATIENCE_SECONDS:
            raise DemoError(f"{self.sent - len(self.proved)} requests have no proved answer after {PATIENCE_SECONDS} s")


def run_demo(seconds: float, rate: float) -> None:
    console = Console(highlight=False, markup=False, soft_wrap=True)
    problem = Freight()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="streamsketch-demo-")))
        config_path = _write_config(folder, problem, stack.enter_context(broker(folder)))
        config = load_config(config_path, {})
        log = folder / "worker.log"
        # Settings meant for a real worker must not send this one to a real cluster.
        environment = {name: value for name, value in os.environ.items() if not name.startswith(ENV_PREFIX)}
        command = [sys.executable, "-m", "streamsketch", "run", "--config", str(config_path)]
        check_worker = partial(require_running, stack.enter_context(child(command, log, environment)), "worker", log)
        console.print(f"Problem: {problem}, with new prices and demands {rate:g} times a second for {seconds:g} s")
        console.print(f"Broker:  {config.kafka.bootstrap_servers[0]}")
        console.print(f"Metrics: http://{HOST}:{config.metrics.port}/metrics")
        _wait_until_ready(console, config.metrics.port, check_worker)
        kafka = KafkaBroker(config.kafka)
        producer = stack.enter_context(kafka.producer())
        reader = stack.enter_context(kafka.consumer(max_records=2000))
        with kafka.admin() as admin:
            [solutions] = admin.describe([config.kafka.solutions_topic]).values()
        reader.assign(solutions.partitions)
        traffic = Traffic(problem, config, producer, reader)
        with suppress(KeyboardInterrupt):
            _stream(console, traffic, config.metrics.port, check_worker, seconds, rate)
        console.print("\n" + status.summary(status.Scrape(config.metrics.port), traffic.sent, len(traffic.proved)))


def _write_config(folder: Path, problem: Freight, address: str) -> Path:
    problem.write(folder / "freight.lp")
    (folder / "freight.json").write_bytes(orjson.dumps(problem.parameters()))
    consumer = {"session_timeout_ms": 6000, "heartbeat_interval_ms": 500}  # Tansu's first join takes half the session
    config = {
        "model": {"path": "freight.lp", "parameters": "freight.json"},
        "kafka": {"bootstrap_servers": address, "create_topics": True, "consumer": consumer},
        "metrics": {"port": free_port()},
    }
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(config))
    return path


def _wait_until_ready(console: Console, port: int, check_worker: Callable[[], None]) -> None:
    shown = None
    began = time.monotonic()
    with console.status("") as spinner:  # it shows only on a terminal
        while True:
            code, stage = status.fetch(port, "/readyz")
            if code == HTTPStatus.OK:
                break
            check_worker()
            if stage != shown:
                shown = stage
                console.print(f"Worker:  {shown}" + (" (slow only the first time)" if shown == "compiling" else ""))
            spinner.update(f"{time.monotonic() - began:.0f} s")
            time.sleep(0.2)
    console.print("Worker:  ready\n")


def _stream(
    console: Console, traffic: Traffic, port: int, check_worker: Callable[[], None], seconds: float, rate: float
) -> None:
    started = time.monotonic()
    next_update = 0.0
    with Live(console=console, auto_refresh=False, transient=not console.is_terminal) as live:
        is_over = False
        while not is_over:
            check_worker()
            elapsed = time.monotonic() - started
            traffic.send_up_to(math.ceil(rate * min(elapsed, seconds)))
            traffic.read_answers()
            is_over = elapsed >= seconds and len(traffic.proved) == traffic.sent
            if elapsed >= next_update or is_over:
                if console.is_terminal:
                    live.update(status.as_table(status.Scrape(port)), refresh=True)
                else:
                    console.print(status.as_line(status.Scrape(port)))
                next_update = elapsed + (TABLE_SECONDS if console.is_terminal else LINE_SECONDS)

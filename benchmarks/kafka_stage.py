"""What the Kafka benchmarks share: a workload, a local broker, topics, and processes to measure."""

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.resources import files
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import yaml

from benchmarks.freight_quotes import quotes
from benchmarks.workload_files import parameter_file, read_requests, read_workload_model
from streamsketch.arrays import FloatArray
from streamsketch.cli.showcase.freight import Freight
from streamsketch.cli.showcase.processes import HOST, child, free_port, is_listening, require_running, tansu_command
from streamsketch.config.loading import load_config
from streamsketch.files.costs.cost_file import CostRow
from streamsketch.messages.requests import encode_request, encode_rows
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.kafka.clients import open_admin
from streamsketch.transport.kafka.options import admin_options

workload_argument = click.argument("workload", nargs=-1, metavar="[MODEL COSTS]", type=click.Path(exists=True))


@dataclass
class Running:
    process: subprocess.Popen[bytes]
    log: Path
    port: int

    def wait_until(self, condition: Callable[[], bool], interval: float = 0.05) -> None:
        while not condition():
            require_running(self.process, "process", self.log)
            time.sleep(interval)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Lets a backlog build up. It must not take as long as the group's session."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def cpu_seconds(self) -> float:
        """Of all its threads, user and system. Linux only."""
        clock = ctypes.c_int()  # /proc counts in ticks of 10 ms, which is all that a backlog may take
        ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)


class Stage:
    def __init__(
        self, folder: Path, address: str, model_path: Path, partitions: int, outputs: list[str] | None, stack: ExitStack
    ) -> None:
        self.folder = folder
        self._address = address
        self._model_path = model_path
        self._outputs = outputs
        self.sent = 0
        self.model = read_workload_model(model_path)
        self.config = load_config(self._write_config("stage", 0), {})
        self.kafka = self.config.kafka
        self._admin = stack.enter_context(open_admin(admin_options(self.kafka)))
        for topic in self.kafka.topics.values():
            self._admin.create_topics({topic: {"num_partitions": partitions if topic == self.kafka.costs_topic else 1}})
        self._producer = stack.enter_context(KafkaBroker(self.kafka).producer())

    def send(self, costs: FloatArray, binary: bool, rows: int | None = None) -> None:
        topic = self.kafka.costs_topic
        if rows:
            messages = (encode_rows(costs[at : at + rows], self.model, topic) for at in range(0, len(costs), rows))
        else:
            lines = (CostRow(None, cost, line) for line, cost in enumerate(costs))
            messages = (encode_request(row, self.model, topic, binary=binary) for row in lines)
        while batch := list(islice(messages, 500)):
            self._producer.deliver(batch)
            self.sent += len(batch)

    def committed(self, group: str) -> int:
        return sum(max(each.offset, 0) for each in self._admin.list_group_offsets(group)[group].values())

    @contextmanager
    def run(self, group: str, *arguments: str, **kafka: Any) -> Iterator[Running]:
        """A worker, unless the group is "relay" or "plain"."""
        port = free_port()
        config = self._write_config(group, port, **kafka)
        module = [f"benchmarks.kafka_{group}"] if group in ("relay", "plain") else ["streamsketch", "run", "--config"]
        log = config.with_suffix(".log")
        with child([sys.executable, "-m", *module, str(config), *arguments], log) as process:
            yield Running(process, log, port)

    def _write_config(self, group: str, port: int, **kafka: Any) -> Path:
        consumer = {"session_timeout_ms": 6000, "heartbeat_interval_ms": 1000}
        parameters = parameter_file(self._model_path)
        config = {
            "model": {"path": str(self._model_path), "parameters": parameters and str(parameters)},
            "outputs": {"columns": self._outputs},
            "kafka": {"bootstrap_servers": self._address, "group_id": group, "consumer": consumer, **kafka},
            "checkpoint": {"directory": None if "sketch_topic" in kafka else "state"},
            "metrics": {"port": port},
        }
        path = self.folder / f"{group}-{port}.yaml"
        path.write_text(yaml.safe_dump(config))
        return path


@contextmanager
def open_stage(
    model_path: Path, partitions: int = 1, low_latency: bool = False, outputs: list[str] | None = None
) -> Iterator[Stage]:
    """On Tansu, or for low latency on noida, which answers a waiting fetch at once."""
    with ExitStack() as stack:
        folder, port = Path(stack.enter_context(TemporaryDirectory())), free_port()
        command = _noida_command(folder, port) if low_latency else tansu_command(port)
        broker = Running(stack.enter_context(child(command, folder / "broker.log")), folder / "broker.log", port)
        broker.wait_until(lambda: is_listening(port))
        yield Stage(folder, f"{HOST}:{port}", model_path, partitions, outputs, stack)


@contextmanager
def open_workload(paths: tuple[str, ...], problem: Freight, spread: float) -> Iterator[tuple[Path, FloatArray]]:
    """The user's model and costs, or else 4,000 generated ones."""
    if len(paths) not in (0, 2):
        raise click.UsageError("give both MODEL and COSTS, or neither")
    if paths:
        model_path, costs_path = (Path(path).absolute() for path in paths)
        yield model_path, read_requests(costs_path, read_workload_model(model_path))
        return
    with TemporaryDirectory() as folder:
        problem.write(Path(folder, "freight.lp"))
        yield Path(folder, "freight.lp"), quotes(problem, 4000, spread=spread)


def _noida_command(folder: Path, port: int) -> list[str]:
    place = ["--host", HOST, "--kafka-port", str(port), "--data-dir", str(folder / "noida")]
    return [str(files("noida_db") / "noida-db"), "start", "--only", "kafka", *place]

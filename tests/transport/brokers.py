"""Brokers for the tests, on loopback. Each is a context manager.

Tansu evicts dead members, but forgets its data, ignores size limits, and never again forms a group whose leader has
left during a rebalance. noida keeps its data over a restart and enforces limits, but never evicts a dead member.
"""

import os
import signal
from importlib.resources import files

from streamsketch.cli.showcase.processes import HOST, free_port, is_listening, start_child, tansu_command
from tests.waiting import wait_for

OTHER_KAFKA = "STREAMSKETCH_TEST_KAFKA"
PATIENT_CONSUMER = {"bootstrap_timeout_ms": 60_000}
PATIENT_PRODUCER = {"bootstrap_timeout_ms": 60_000, "max_block_ms": 60_000, "linger_ms": 60_000}
"""With the long linger, only the flush ends a batch, and no pause between two sends does."""
PATIENT = {"consumer": PATIENT_CONSUMER, "producer": PATIENT_PRODUCER}
"""Keys of the kafka section, for a client that makes one attempt. On a busy machine the defaults may run out."""


class LocalBroker:
    def __init__(self, folder, advertised_port=None):
        self.folder, self.port, self.advertised_port = folder, free_port(), advertised_port
        self.address = f"{HOST}:{advertised_port or self.port}"
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.kill()

    def start(self):
        log = self.folder / f"broker-{self.port}.log"
        self.process = start_child(self.command(), log)
        wait_for(lambda: is_listening(self.port), log.read_text)
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait(30)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


class Tansu(LocalBroker):
    session_timeout_ms = 3000  # a first join takes half of it

    def command(self):
        return tansu_command(self.port, self.advertised_port)


class Noida(LocalBroker):
    session_timeout_ms = 6000  # the least that it allows

    def command(self):
        program, data = files("noida_db") / "noida-db", self.folder / f"noida-{self.port}"
        place = ["--host", HOST, "--kafka-port", str(self.port), "--data-dir", str(data)]
        return [str(program), "start", "--only", "kafka", *place]


class OtherKafka:
    session_timeout_ms = 6000  # the least that Apache Kafka allows by default

    def __init__(self, address):
        self.address = address

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass


def any_broker(folder, kind=Tansu):
    """For tests that never disturb the broker: the Kafka at $STREAMSKETCH_TEST_KAFKA if that is set."""
    return OtherKafka(os.environ[OTHER_KAFKA]) if os.environ.get(OTHER_KAFKA) else kind(folder)

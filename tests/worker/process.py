"""A real `streamsketch run` process, seen from outside."""

import os
import re
import signal
import sys
from contextlib import contextmanager

from streamsketch.cli.showcase.processes import start_child
from streamsketch.cli.showcase.status import Scrape, fetch
from tests.waiting import wait_for

STREAMSKETCH = [sys.executable, "-m", "streamsketch"]
HEAR_HANGUPS = "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)"  # the tests may run under nohup


def clean_environment(**extra):
    return {name: value for name, value in os.environ.items() if not name.startswith("STREAMSKETCH_")} | extra


class WorkerProcess:
    """Starts at once. The metrics port is read from the log, so the config may say 0."""

    def __init__(self, arguments, log_path, env=None, program=STREAMSKETCH):
        self.log_path = log_path
        log_path.write_bytes(b"")
        self.process = start_child([*program, *map(str, arguments)], log_path, clean_environment(**env or {}))
        self._port = None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    @property
    def log(self):
        return self.log_path.read_text()

    @property
    def port(self):
        self._port = self._port or int(self.wait_for_log(r"Serving http://\S+:(\d+)/metrics")[1])
        return self._port

    def get(self, path):
        """The status and the body."""
        return fetch(self.port, path)

    def metric(self, name, **labels):
        """The sum over the series with these labels. The name needs no prefix."""
        scrape = Scrape(self.port)
        assert any(sample.name.endswith(name) for sample in scrape.samples), f"no metric {name}\n{self.log}"
        return scrape(name, **labels)

    def wait_until(self, condition, what, seconds=90):
        def holds():
            is_running = self.process.poll() is None
            value = condition()
            assert value or is_running, f"the worker ended before {what}\n{self.log}"
            return value

        return wait_for(holds, lambda: f"{what}\n{self.log}", seconds, interval=0.1)

    def wait_for_log(self, pattern):
        return self.wait_until(lambda: re.search(pattern, self.log), f"a log line like {pattern}")

    def wait_for_metric(self, name, least, **labels):
        self.wait_until(lambda: self.metric(name, **labels) >= least, f"{name} to reach {least}")

    def wait_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "readiness", seconds=240)  # it may have to compile
        return self

    def wait_not_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 503, "/readyz to fail")

    def wait_exit(self, seconds=90):
        wait_for(lambda: self.process.poll() is not None, lambda: f"the worker to end\n{self.log}", seconds)
        return self.process.returncode

    def stop(self, seconds=30, number=signal.SIGTERM):
        """The signal must end it cleanly within Kubernetes' default grace period."""
        self.process.send_signal(number)
        assert self.wait_exit(seconds) == 0, self.log
        assert "Traceback" not in self.log, self.log

    @contextmanager
    def frozen(self):
        """What happens meanwhile is, to the worker, over in an instant."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()

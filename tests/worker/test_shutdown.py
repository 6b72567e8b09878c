import re
import signal
import sys
from pathlib import Path

from tests.worker.process import WorkerProcess

STUCK_LOOP = """
import time
from streamsketch.worker.shutdown import Shutdown
shutdown = Shutdown()
shutdown.listen(deadline_seconds=0.2)
shutdown.needs_loop = True
print("stuck", flush=True)
time.sleep(300)
"""


def test_a_stuck_loop_is_ended_at_the_deadline(tmp_path):
    with WorkerProcess([], tmp_path / "log", program=[sys.executable, "-c", STUCK_LOOP]) as worker:
        worker.wait_for_log("stuck")
        worker.process.terminate()
        assert worker.wait_exit() == 1
        assert "worker.shutdown_seconds" in worker.log


def test_under_nohup_a_hangup_is_still_ignored(tmp_path):
    program = "import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN)" + STUCK_LOOP
    with WorkerProcess([], tmp_path / "log", program=[sys.executable, "-c", program]) as worker:
        worker.wait_for_log("stuck")
        status = Path(f"/proc/{worker.process.pid}/status").read_text()
    assert int(re.search(r"SigIgn:\s*(\w+)", status)[1], 16) >> (signal.SIGHUP - 1) & 1

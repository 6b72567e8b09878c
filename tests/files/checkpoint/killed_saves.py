"""Run as a script: for each line that saving executes, save into a copy of a state folder and SIGKILL there."""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from streamsketch.files.checkpoint import read_checkpoint, save_checkpoint

WRITING = ("encode", "_write", "set_damaged_aside", "_sync_folder")


def save_until(last_step, solver, folder):
    steps = itertools.count()

    def trace(frame, event, _):
        if event == "line" and next(steps) == last_step:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace if frame.f_code.co_name in WRITING and "streamsketch" in frame.f_code.co_filename else None

    sys.settrace(trace)
    save_checkpoint(solver, folder, extra={"save": "new"})


def main(state, copies):
    checkpoint = read_checkpoint(state, set_aside=False)
    ballast = np.zeros(10_000)  # more than the write buffer, so that parts of the file reach the disk early
    solver = SimpleNamespace(model=checkpoint.model, snapshot=lambda: checkpoint.snapshot | {"ballast": ballast})
    for step in itertools.count():
        folder = shutil.copytree(state, copies / f"{step:04}")
        if os.fork() == 0:
            save_until(step, solver, folder)
            os._exit(0)
        if not os.WIFSIGNALED(os.wait()[1]):
            return


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

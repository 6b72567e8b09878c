import os
import pty
import subprocess
import sys
from contextlib import suppress

from tests.cli.invoke import json_lines
from tests.files.samples import FARM_LP

# The kernels are in the cache, so a small function stands in for them.
WITH_COMPILATION = """
import numba
from streamsketch import solver
from streamsketch.cli.main import main

inner = numba.njit(lambda: 1)
solver.warm_up = lambda *_: numba.njit(lambda: inner())()
main()
"""


def solve_on_a_terminal(folder, *arguments):
    (folder / "farm.lp").write_bytes(FARM_LP.encode())
    (folder / "costs.csv").write_text("corn\n2\n5\n")
    command = [sys.executable, "-c", WITH_COMPILATION, "solve", folder / "farm.lp", folder / "costs.csv", *arguments]
    terminal, device = pty.openpty()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=device, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(device)
        shown = b""
        with open(terminal, "rb", buffering=0) as screen, suppress(OSError):  # noqa: PTH123
            while piece := screen.read(4096):
                shown += piece
        assert len(json_lines(process.stdout.read())) == 2
    return shown.decode()


def test_the_bar_of_the_costs_gives_way_to_compilation_and_comes_back(tmp_path):
    assert "100%" in solve_on_a_terminal(tmp_path).rpartition("compiling the solver")[2].partition("functions")[2]


def test_quiet_shows_compilation_alone(tmp_path):
    shown = solve_on_a_terminal(tmp_path, "--quiet")
    assert "compiling the solver" in shown
    assert "100%" not in shown

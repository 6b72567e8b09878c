"""New processes that have to compile: what they say, and which of them does the work."""

import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.jit.sample import SOURCE

START = """
import sys
from cached_sample import Pair, apart, outer
from streamsketch.jit import compilation

{setup}
with compilation.one_compilation():
    apart(1)
    {midway}
    answer = outer(Pair(10, 20))
print(answer, [each.__name__ for each in (apart, outer) if each.stats.cache_misses])
"""
PAUSE = 'print("paused", flush=True); sys.stdin.readline()'
COMPILED_BOTH = "12 ['apart', 'outer']\n"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "cached_sample.py").write_text(SOURCE)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with ExitStack() as running:

        def start(setup="", midway=""):
            command = [sys.executable, "-c", START.format(setup=setup, midway=midway)]
            process = running.enter_context(
                subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes)
            )
            running.callback(process.kill)
            return process

        yield start


@pytest.fixture
def holder(start):
    """A process that has compiled one entry, and goes on when its input ends."""
    process = start(midway=PAUSE)
    assert process.stdout.readline() == "paused\n"
    return process


def test_with_no_logging_set_up_one_line_is_shown_and_a_later_start_is_silent(start):
    output, errors = start().communicate()
    [line] = errors.splitlines()
    assert (output, line.startswith("compiling the solver")) == (COMPILED_BOTH, True)
    assert start().communicate() == ("12 []\n", "")


@pytest.mark.parametrize("level", ["INFO", "WARNING"])
def test_with_logging_set_up_the_line_goes_through_it(level, start):
    _, errors = start(f"import logging; logging.basicConfig(level='{level}', format='%(levelname)s')").communicate()
    assert errors == f"{level}\n"


def test_a_second_process_waits_and_compiles_nothing(holder, start):
    second = start()
    assert second.stderr.readline().startswith("waiting for another process to compile the solver")
    assert holder.communicate()[0] == COMPILED_BOTH
    assert second.communicate() == ("12 []\n", "")


def test_it_takes_over_from_one_that_is_killed(holder, start):
    second = start()
    assert second.stderr.readline().startswith("waiting")
    holder.kill()
    assert second.communicate() == ("12 ['outer']\n", "")


def test_it_does_not_wait_for_ever(holder, start):
    output, errors = start("compilation.LONGEST_WAIT_SECONDS = 0.2").communicate()
    assert (output, "has not finished" in errors) == ("12 ['outer']\n", True)


def test_where_files_cannot_be_locked_it_still_compiles(start):
    assert start("sys.modules['fcntl'] = None").communicate()[0] == COMPILED_BOTH
